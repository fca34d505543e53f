"""Collects all of a document's problems, each with its place."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, TypeVar

from airflow_schedopt.model.document import Placed
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.words import listing

T = TypeVar("T")
D = TypeVar("D")

_MAX_PROBLEMS = 200
_MAX_HINTS = 20
_MAX_SHOWN = 120
_MAX_COMPARED = 500
_SYNONYMS = {
    "tasks": "jobs",
    "depends_on": "after",
    "dependencies": "after",
    "predecessors": "after",
    "needs": "after",
    "upstream": "after",
    "workers": "performers",
    "machines": "performers",
    "optimistic": "min",
    "low": "min",
    "mode": "likely",
    "pessimistic": "max",
    "high": "max",
    "unit": "time_unit",
}


class BadValueError(ValueError):
    """The cause of a problem with one value. Whoever catches it knows the place."""


def show(value: object) -> str:
    """A user's value, short enough for a message."""
    if isinstance(value, Mapping | list):
        return "a mapping" if isinstance(value, Mapping) else "a list"
    if value is None or isinstance(value, bool):
        return "nothing" if value is None else str(value).lower()
    if isinstance(value, int) and value.bit_length() > 256:
        return "a huge number"
    text = repr(value)
    return text if len(text) <= _MAX_SHOWN else f"{text[:_MAX_SHOWN]}..."


def listed(names: Iterable[str], most: int = 8) -> str:
    """Users' names for a message, each in quotes."""
    return listing([show(name) for name in names], most)


def suggestion(word: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, or all of a few."""
    from difflib import get_close_matches

    word = word[:_MAX_SHOWN].casefold()
    if _SYNONYMS.get(word) in known:
        return f"; did you mean {_SYNONYMS[word]!r}?"
    names = list(known)
    if len(names) > _MAX_COMPARED:
        # Comparing is slow, and a misspelt name sorts near the right one more often than not.
        from bisect import bisect

        names.sort()
        first = max(0, bisect(names, word) - _MAX_COMPARED // 2)
        names = names[first : first + _MAX_COMPARED]
    folded = {name[:_MAX_SHOWN].casefold(): name for name in names}
    if near := get_close_matches(word, folded, n=1):
        return f"; did you mean {show(folded[near[0]])}?"
    return f"; expected one of {listed(names, 12)}" if 0 < len(names) <= 12 else ""


class Problems:
    def __init__(self, source: str | None) -> None:
        self.source = source
        self.errors: list[str] = []
        self.warnings: list[str] = []

    def add(self, message: str) -> None:
        if len(self.errors) == _MAX_PROBLEMS:
            raise InputError(*self.errors, "and more; reading stopped here", source=self.source)
        self.errors.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(f"{self.source}: {message}" if self.source else message)

    def hint(self, word: str, known: Collection[str]) -> str:
        """A suggestion, for the first problems only, since each compares many names."""
        return suggestion(word, known) if len(self.errors) < _MAX_HINTS else ""

    def raise_any(self) -> None:
        if self.errors:
            raise InputError(*self.errors, source=self.source)

    def root(self, document: object, what: str) -> "Fields":
        if not isinstance(document, Mapping):
            found = "is empty" if document is None else f"holds {show(document)}"
            raise InputError(f"{found}; expected {what}", source=self.source)
        return Fields(self, document, "")


class Fields:
    """One mapping of a document. Reading a bad value records a problem and carries on."""

    __slots__ = ("outer_place", "problems", "values", "where")

    def __init__(
        self, problems: Problems, values: Mapping[str, Any], where: str, outer_place: str = ""
    ) -> None:
        self.problems = problems
        self.values = values
        self.where = where
        self.outer_place = outer_place

    def has(self, key: str) -> bool:
        return self.values.get(key) is not None

    def only(self, known: Collection[str] | None) -> "Fields":
        if known is not None:
            for key in self.values:
                if key not in known and key != "$schema":
                    self.fail(f"unknown key {show(key)}{suggestion(key, known)}", at=key)
        return self

    def get(self, key: str, read: Callable[[Any], T], default: D) -> T | D:
        value = self.values.get(key)
        if value is None:
            return default
        try:
            return read(value)
        except BadValueError as error:
            self.fail(f"{key}: {error}", at=key)
            return default

    def require(self, key: str, read: Callable[[Any], T]) -> T | None:
        if not self.has(key):
            self.fail(f"{key} is missing", at=key)
        return self.get(key, read, None)

    def inner(self, values: object, where: str, at: str | None = None) -> "Fields | None":
        """A mapping inside this one. `where` names it in messages."""
        found = Fields(self.problems, {}, where, self.place(at))
        if not isinstance(values, Mapping):
            found.fail(f"expected a mapping of keys to values, not {show(values)}")
            return None
        found.values = values
        return found

    def section(self, key: str) -> "Fields | None":
        where = f"{self.where}: {key}" if self.where else key
        return self.inner(self.values[key], where, key) if self.has(key) else None

    def part(self, key: str) -> "Fields":
        """A section, or an empty one if it is absent or bad."""
        return self.section(key) or Fields(self.problems, {}, self.where)

    def place(self, at: str | None = None) -> str:
        return self.values.place(at) if isinstance(self.values, Placed) else self.outer_place

    def fail(self, cause: str, at: str | None = None) -> None:
        self.problems.add(": ".join(filter(None, (self.place(at), self.where, cause))))

    def warn(self, cause: str) -> None:
        self.problems.warnings.append(": ".join(filter(None, (self.where, cause))))
