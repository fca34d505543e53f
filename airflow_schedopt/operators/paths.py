"""Turns a task's path and connection into something to read or write."""

import os
from dataclasses import dataclass, field
from typing import IO, Any, cast
from urllib.parse import urlsplit

from airflow_schedopt.compat import (
    ObjectStoragePath,
    attach,
    conf,
    get_connection,
    get_fs,
    has_fs,
)
from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.store import ProjectStore
from airflow_schedopt.store.records import digest
from airflow_schedopt.store.retention import RESULTS_KEPT

PathArgument = str | os.PathLike[str] | ObjectStoragePath

_AZURE = ("abfs", "abfss", "az", "wasb", "wasbs")
_LOGIN = ("conn_type", "host", "port", "schema", "login", "password", "extra")

_file_systems: dict[tuple[str, str], tuple[str, Any]] = {}
"""By scheme and connection: a digest of the login that each was opened with, and itself."""


@dataclass(frozen=True)
class RemotePath:
    """In place of `ObjectStoragePath`, which keeps a connection's first key until its process ends,
    and on any failure to sign in reads with the machine's own credentials instead."""

    name: str
    protocol: str
    path: str
    fs: Any = field(repr=False)

    def open(self, mode: str) -> IO[bytes]:
        self.fs.invalidate_cache()  # An old listing would give the file's old length.
        return cast(IO[bytes], self.fs.open(self.path, mode))

    def read_bytes(self) -> bytes:
        with self.open("rb") as file:
            return file.read()

    def write_bytes(self, data: bytes) -> None:
        self.fs.pipe_file(self.path, data)

    def __str__(self) -> str:
        return self.name


def locate(path: PathArgument, conn_id: str | None) -> Location:
    """A connection in the URL, as in `s3://conn@bucket/key`, comes before `conn_id`.

    This may block, so a trigger both calls it and uses its result with `in_thread`.
    """
    if not isinstance(path, str | os.PathLike | ObjectStoragePath) or not str(path):
        raise InputError(f"expected a path or a URL, not {show(path)}")
    text = str(path)
    try:
        scheme = urlsplit(text).scheme
    except ValueError as error:
        raise InputError(f"is not a URL: {error}", source=describe(text)) from None
    if "://" not in text or scheme in ("file", "local", "http", "https"):
        return text
    named, place = _split(text)
    conn_id = named or conn_id or None
    if conn_id is None and (not has_fs(scheme) or _container(scheme, place)):
        return text
    try:
        fs = attach(scheme).fs if conn_id is None else _file_system(scheme, conn_id)
    except InputError as error:
        raise InputError(*error.problems, source=describe(text)) from None
    name = f"{scheme}://{conn_id}@{place}" if conn_id else text
    if container := _container(scheme, place):
        account, _, key = place.partition("@")[2].partition("/")
        _require_account(fs, account.partition(".")[0], name)
        place = f"{container}/{key}"
    return RemotePath(name, scheme, place, fs)


def open_store(store: PathArgument, conn_id: str | None, project: str) -> ProjectStore:
    kept = str(conf.get("schedopt", "results_kept", fallback=str(RESULTS_KEPT))).strip()
    if kept != "all" and not kept.isdecimal():
        raise InputError(f"[schedopt] results_kept must be a whole number or all, not {show(kept)}")
    return ProjectStore(locate(store, conn_id), project, None if kept == "all" else int(kept))


def identify(name: str) -> str:
    """One name for a file, whether it is given as a path or a URL, with a connection or without."""
    scheme, _, rest = name.partition("://")
    if not rest or scheme in ("file", "local"):
        # Links stay as they are, since pointing one elsewhere is a way to replace a file.
        return os.path.abspath(os.path.expanduser(rest or name))  # noqa: PTH100, PTH111
    return f"{scheme}://{_split(name)[1]}"


def _split(url: str) -> tuple[str, str]:
    """The connection that a URL names, if any, and the rest of it after the scheme."""
    scheme, _, rest = url.partition("://")
    authority, slash, key = rest.partition("/")
    parts = authority.split("@")
    # Azure's own form is container@account.dfs.core.windows.net. No container's name has a dot.
    own = 2 if scheme.lower() in _AZURE and "." in parts[-1] else 1
    return "@".join(parts[:-own]), "@".join(parts[-own:]) + slash + key


def _container(scheme: str, place: str) -> str:
    return place.partition("/")[0].rpartition("@")[0] if scheme in _AZURE else ""


def _require_account(fs: Any, account: str, name: str) -> None:
    """The file system would take the container from the connection's account, unasked."""
    if (theirs := getattr(fs, "account_name", None)) and theirs != account:
        raise InputError(f"the connection is for another account, {show(theirs)}", source=name)


def _file_system(scheme: str, conn_id: str) -> Any:
    if not has_fs(scheme):
        raise InputError(f"no installed Airflow provider can use a connection for {scheme}:// URLs")
    # Given an unknown connection, the AWS provider would use the machine's own credentials.
    connection = get_connection(conn_id)
    login = digest([str(getattr(connection, name)) for name in _LOGIN])
    known = _file_systems.get((scheme, conn_id))
    if known is None or known[0] != login:
        known = _file_systems[scheme, conn_id] = login, get_fs(scheme, conn_id)
    return known[1]
