"""Sealed JSON documents, and the numbered series that they are appended to."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, Generic, TypeVar

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.store.folders import Folder

T = TypeVar("T")
OnError = Callable[[InputError], None]

_NUMBERED = re.compile(r"([0-9]{8})\.json")
_STEPS_BEFORE_LISTING = 8


def digest(value: object) -> str:
    """Of JSON data, whatever the order of its keys."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def seal(document: Mapping[str, Any]) -> bytes:
    content = {"format_version": FORMAT_VERSION, **document}
    sealed = {**content, "checksum": digest(content)}
    return (json.dumps(sealed, indent=1, allow_nan=False) + "\n").encode()


def unseal(data: bytes, url: str) -> dict[str, Any]:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError):
        raise _damaged("it is not whole JSON", url) from None
    if not isinstance(document, dict) or not isinstance(document.get("format_version"), int):
        raise _damaged("it has no format_version", url)
    if document["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"has format_version {document['format_version']}, newer than the {FORMAT_VERSION} "
            "that this release reads; upgrade airflow-schedopt",
            source=url,
        )
    if document.pop("checksum", None) != digest(document):
        raise _damaged("its content does not match its checksum", url)
    return document


def _damaged(cause: str, url: str) -> InputError:
    return InputError(
        f"is damaged: {cause}. Restore it, or delete it to go back to the one before", source=url
    )


class Series(Generic[T]):
    """Files numbered from 1. Creating the next number is the only lock that writers need."""

    def __init__(
        self, folder: Folder, name: str, parse: Callable[[dict[str, Any], int, str], T]
    ) -> None:
        self._folder = folder
        self._name = name
        self._parse = parse

    def _file(self, number: int) -> str:
        return f"{self._name}/{number:08}.json"

    def get(self, number: int) -> T | None:
        data = self._folder.read(self._file(number))
        return None if data is None else self._read(data, number)

    def _read(self, data: bytes, number: int) -> T:
        url = self._folder.url(self._file(number))
        try:
            return self._parse(unseal(data, url), number, url)
        except (KeyError, TypeError) as error:
            raise _damaged(f"a field is missing or wrong ({error})", url) from None

    def last(self) -> T | None:
        number = self.last_number()
        return self.get(number) if number else None

    def last_number(self) -> int:
        """0 if there is none. The `latest` file only saves a listing: it may lag, or be lost."""
        with suppress(ValueError):
            number = int((self._folder.read(f"{self._name}/latest") or b"")[:9])
            if self._folder.exists(self._file(number)):
                for step in range(_STEPS_BEFORE_LISTING):
                    if not self._folder.exists(self._file(number + step + 1)):
                        return number + step
        return max(self._numbers(), default=0)

    def _numbers(self) -> list[int]:
        matches = map(_NUMBERED.fullmatch, self._folder.names(self._name))
        return [int(match[1]) for match in matches if match]

    def newest_first(self, on_error: OnError | None = None) -> Iterator[T]:
        """Read lazily, across any gaps that pruning left. `on_error` takes unreadable files."""
        number = self.last_number()
        listed = None
        while number > 0:
            data = self._folder.read(self._file(number))
            if data is None:
                listed = listed or self._numbers()
                number = max((other for other in listed if other < number), default=0)
                continue
            try:
                yield self._read(data, number)
            except InputError as error:
                if on_error is None:
                    raise
                on_error(error)
            number -= 1

    def append(self, number: int, document: Mapping[str, Any]) -> T | None:
        """None if another writer took the number first."""
        data = seal(document)
        record = self._read(data, number)  # What could not be read back is never written.
        if not self._folder.create(self._file(number), data):
            return None
        self._folder.replace(f"{self._name}/latest", f"{number}\n".encode())
        return record
