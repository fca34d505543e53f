"""Turns a task's path and connection into something to read or write."""

import os
from urllib.parse import urlsplit

from airflow.sdk import Connection, ObjectStoragePath
from airflow.sdk.exceptions import AirflowNotFoundException
from airflow.sdk.io import attach, has_fs

from airflow_schedopt.formats.files import Location, describe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

PathArgument = str | os.PathLike[str] | ObjectStoragePath


def locate(path: PathArgument, conn_id: str | None) -> Location:
    """A connection in the URL, as in `s3://conn@bucket/key`, comes before `conn_id`.

    This may block, so on an event loop both call it and use its result in a thread.
    """
    if not isinstance(path, str | os.PathLike | ObjectStoragePath) or not str(path):
        raise InputError(f"expected a path or a URL, not {show(path)}")
    text = str(path)
    try:
        url = urlsplit(text)
    except ValueError as error:
        raise InputError(f"is not a URL: {error}", source=describe(text)) from None
    if "://" not in text or url.scheme in ("file", "local", "http", "https"):
        return text
    conn_id = url.netloc.rpartition("@")[0] or conn_id or None
    if not has_fs(url.scheme):
        if conn_id is None:
            return text
        problem = f"no installed Airflow provider can use a connection for {url.scheme}:// URLs"
        raise InputError(problem, source=describe(text))
    if conn_id is not None:
        # Given an unknown connection, the AWS provider would use the machine's own credentials.
        try:
            Connection.get(conn_id)
        except AirflowNotFoundException:
            problem = f"Airflow has no connection {show(conn_id)}"
            raise InputError(problem, source=describe(text)) from None
    # A path would hide a failure to sign in, and read with the machine's credentials instead.
    attach(url.scheme, conn_id).fs  # noqa: B018
    return ObjectStoragePath(text, conn_id=conn_id)


def identify(name: str) -> str:
    """One name for a file, whether it is given as a path or a URL, with a connection or without."""
    scheme, _, rest = name.partition("://")
    if not rest or scheme in ("file", "local"):
        # Links stay as they are, since pointing one elsewhere is a way to replace a file.
        return os.path.abspath(os.path.expanduser(rest or name))  # noqa: PTH100, PTH111
    host, slash, key = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{key}"
