"""Reads and writes bytes at a local path, a URL, or any object that acts as a path."""

import os
import re
from pathlib import Path, PurePosixPath
from typing import Any, Protocol, TypeAlias

from airflow_schedopt.model.document import MAX_BYTES
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import show


class Readable(Protocol):
    def read_bytes(self) -> bytes: ...


Location: TypeAlias = str | os.PathLike[str] | Readable

TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods")

_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")


def describe(path: object) -> str:
    """The path for messages, without a URL's password or its query, which may hold a token."""
    if isinstance(path, os.PathLike) and not hasattr(path, "read_bytes"):
        path = os.fspath(path)
    text = str(path)
    if not _URL.match(text):
        return text
    text = re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", text)
    return text.partition("?")[0] if text.startswith("http") else text


def suffix(path: Location) -> str:
    return PurePosixPath(describe(path)).suffix.lower()


def stem(path: Location) -> str:
    return PurePosixPath(describe(path)).stem


def read_bytes(path: Location, limit: int = MAX_BYTES) -> bytes:
    """Storage errors pass through, since they may be gone on a retry. A missing file does not."""
    target = resolve(path)
    try:
        if hasattr(target, "open"):
            with target.open("rb") as file:
                data: bytes = file.read(limit + 1)
        else:
            data = target.read_bytes()
    except (FileNotFoundError, NotADirectoryError) as error:
        # fsspec reports any failure to reach a web server as a missing file.
        cause = error.__cause__
        if describe(path).startswith("http") and cause and getattr(cause, "status", 0) != 404:
            raise ConnectionError(
                f"cannot fetch {describe(path)}: {type(cause).__name__}"
            ) from error
        raise MissingFileError("no such file", source=describe(path)) from None
    except IsADirectoryError:
        raise InputError("is a folder, not a file", source=describe(path)) from None
    if len(data) > limit:
        raise InputError(f"is larger than the limit of {limit // 2**20} MiB", source=describe(path))
    return data


def write_bytes(path: Location, data: bytes) -> None:
    """Replace a file in one step, so that no reader sees half of it. Folders are created."""
    target = resolve(path)
    if getattr(target, "protocol", None) in ("", "file", "local"):
        target = Path(target.path)
    if not isinstance(target, Path) or hasattr(target, "protocol"):
        target.write_bytes(data)
    elif target.exists() and not target.is_file():
        target.write_bytes(data)  # A pipe or a device, such as /dev/stdout.
    else:
        _replace(target.resolve(), data)


def _replace(target: Path, data: bytes) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".schedopt-{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(data)
        if target.exists():
            draft.chmod(target.stat().st_mode)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def resolve(path: object) -> Any:
    """A Path, or an object that acts as one for a URL."""
    if hasattr(path, "read_bytes"):
        return path
    if isinstance(path, os.PathLike):
        path = os.fspath(path)
    if not isinstance(path, str) or not path or "\0" in path:
        raise InputError(f"expected a path or a URL, not {show(path)}")
    if "\n" in path:
        raise InputError("expected a path or a URL, not the text of a file")
    if not _URL.match(path):
        return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's raises for an unknown user)
    from upath import UPath

    try:
        target = UPath(path)
        target.fs  # noqa: B018 (finds the storage library now, while its errors can be told apart)
    except (ImportError, ValueError) as error:
        raise InputError(f"cannot use this kind of URL: {error}", source=describe(path)) from None
    return target
