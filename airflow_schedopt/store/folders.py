"""The few things that the store asks of its storage. No reader ever sees half a file."""

import errno
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from airflow_schedopt.formats import files
from airflow_schedopt.model.errors import InputError


class Folder(ABC):
    """Names are relative and use `/`."""

    @abstractmethod
    def url(self, name: str) -> str: ...

    @abstractmethod
    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def exists(self, name: str) -> bool: ...

    @abstractmethod
    def names(self, name: str) -> list[str]:
        """What a folder holds; nothing if it does not exist."""

    @abstractmethod
    def times(self, name: str) -> dict[str, datetime]:
        """When each file in a folder was written, where the storage tells."""

    @abstractmethod
    def create(self, name: str, data: bytes) -> bool:
        """Write a file unless it exists. Of concurrent writers, exactly one gets True."""

    @abstractmethod
    def replace(self, name: str, data: bytes) -> None: ...

    @abstractmethod
    def remove(self, name: str) -> None: ...


def open_folder(location: files.Location) -> Folder:
    path = files.resolve(location)
    if not hasattr(path, "protocol"):
        return _LocalFolder(Path(path))
    if path.protocol in ("", "file", "local"):
        return _LocalFolder(Path(path.path))
    return _ObjectFolder(path)


class _LocalFolder(Folder):
    def __init__(self, root: Path) -> None:
        self._root = root.absolute()
        if self._root.is_file():
            raise InputError("is a file, and a store is a folder", source=str(root))

    def url(self, name: str) -> str:
        return str(self._root / name)

    def read(self, name: str) -> bytes | None:
        try:
            return (self._root / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def exists(self, name: str) -> bool:
        return (self._root / name).exists()

    def names(self, name: str) -> list[str]:
        try:
            return [path.name for path in (self._root / name).iterdir()]
        except (FileNotFoundError, NotADirectoryError):
            return []

    def times(self, name: str) -> dict[str, datetime]:
        times = {}
        for file in self.names(name):
            with suppress(FileNotFoundError):  # Another task has just deleted it.
                seconds = (self._root / name / file).stat().st_mtime
                times[file] = datetime.fromtimestamp(seconds, UTC)
        return times

    def create(self, name: str, data: bytes) -> bool:
        with _written_beside(self._root / name, data) as draft:
            try:
                # A rename would be as atomic, but would overwrite another writer's file.
                os.link(draft, self._root / name)
            except FileExistsError:
                return False
            except OSError as error:
                if error.errno not in (errno.EPERM, errno.ENOTSUP, errno.ENOSYS):
                    raise
                raise InputError(
                    "this file system has no hard links, which keep concurrent runs apart; "
                    "use another disk, or an object store by its URL",
                    source=str(self._root),
                ) from error
        return True

    def replace(self, name: str, data: bytes) -> None:
        with _written_beside(self._root / name, data) as draft:
            draft.replace(self._root / name)

    def remove(self, name: str) -> None:
        (self._root / name).unlink(missing_ok=True)


@contextmanager
def _written_beside(target: Path, data: bytes) -> Iterator[Path]:
    """A complete file under a passing name. Both it and its new name survive a power cut."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        yield draft
    finally:
        draft.unlink(missing_ok=True)
    with suppress(OSError):  # Not every file system can flush a folder.
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class _ObjectFolder(Folder):
    """Any fsspec file system that writes an object whole, and can refuse to overwrite one."""

    def __init__(self, root: Any) -> None:
        self._fs = root.fs
        self._root = root.path.rstrip("/")
        self._scheme = root.protocol
        self._creates_atomically = False

    def _path(self, name: str) -> str:
        return f"{self._root}/{name}".rstrip("/")

    def url(self, name: str) -> str:
        return f"{self._scheme}://{self._path(name)}"

    def read(self, name: str) -> bytes | None:
        try:
            return bytes(self._fs.cat_file(self._path(name)))
        except FileNotFoundError:
            return None

    def exists(self, name: str) -> bool:
        # fsspec's own `exists` answers from old listings, and may take an outage for a no.
        self._fs.invalidate_cache()
        try:
            self._fs.info(self._path(name))
        except FileNotFoundError:
            return False
        return True

    def names(self, name: str) -> list[str]:
        return list(self._listing(name))

    def times(self, name: str) -> dict[str, datetime]:
        times = {file: _time_in(entry) for file, entry in self._listing(name).items()}
        return {file: time for file, time in times.items() if time is not None}

    def _listing(self, name: str) -> dict[str, dict[str, Any]]:
        self._fs.invalidate_cache()
        try:
            entries = self._fs.ls(self._path(name), detail=True)
        except FileNotFoundError:
            return {}
        return {entry["name"].rstrip("/").rpartition("/")[2]: entry for entry in entries}

    def create(self, name: str, data: bytes) -> bool:
        if not self._creates_atomically:
            # Within the project's folder, which may be all that this login can write to.
            self._require_atomic_create(f"{name.partition('/')[0]}/notes/create-probe")
            self._creates_atomically = True
        return self._create(name, data)

    def _require_atomic_create(self, probe: str) -> None:
        from fsspec import AbstractFileSystem

        if getattr(self._fs.pipe_file, "__func__", None) is AbstractFileSystem.pipe_file:
            cause = "it looks for a file and writes it in two steps"
        else:
            try:
                if not (self._create(probe, b"") and self._create(probe, b"")):
                    return
                cause = "asked to create a file that exists, it overwrote it"
            except (TypeError, NotImplementedError):
                cause = "it cannot be told not to overwrite a file"
        raise InputError(
            f"this storage has no atomic create ({cause}), so concurrent runs could overwrite "
            "each other's plans; use a disk, or an object store with conditional writes",
            source=self.url(""),
        )

    def _create(self, name: str, data: bytes) -> bool:
        try:
            self._fs.pipe_file(self._path(name), data, mode="create")
        except OSError as error:
            # Services word the refusal in different ways.
            if isinstance(error, FileExistsError) or self.exists(name):
                return False
            raise
        return True

    def replace(self, name: str, data: bytes) -> None:
        self._fs.pipe_file(self._path(name), data)

    def remove(self, name: str) -> None:
        with suppress(FileNotFoundError):
            self._fs.rm_file(self._path(name))


def _time_in(entry: dict[str, Any]) -> datetime | None:
    """S3, Azure, Google and the rest each have their own name for it."""
    names = ("LastModified", "last_modified", "mtime", "created")
    time = next((entry[name] for name in names if entry.get(name)), None)
    if isinstance(time, int | float):
        return datetime.fromtimestamp(time, UTC)
    return time.astimezone(UTC) if isinstance(time, datetime) else None
