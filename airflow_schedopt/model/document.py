"""Documents as readers hand them over: plain data that remembers where it stood."""

import math
from collections.abc import Mapping, Sequence, Set
from datetime import date, timedelta
from numbers import Integral, Real
from typing import Any

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import MAX_JOBS

MAX_BYTES = 64 * 2**20
MAX_DEPTH = 32
TOO_DEEP = f"is nested more than {MAX_DEPTH} levels deep"
TOO_LARGE = f"is larger than the limit of {MAX_BYTES // 2**20} MiB"
TOO_MANY_JOBS = f"has more jobs than the limit of {MAX_JOBS:,}"


class Placed(dict[str, Any]):
    """A mapping that knows its line in a file, or its row in a table."""

    __slots__ = ("key_lines", "line", "unit")

    def __init__(self, line: int = 0, unit: str = "line") -> None:
        self.line = line
        self.unit = unit
        self.key_lines: dict[str, int] = {}

    def place(self, key: str | None = None) -> str:
        line = self.key_lines.get(key or "", self.line)
        return f"{self.unit} {line}" if line else ""


def json_safe(document: object, source: str | None, *, keep_placed: bool = False) -> Any:
    """A copy with text keys, in which Python's dates, spans and numbers are JSON's.

    `keep_placed` leaves what came from a file as it is, since its reader has done all this.
    """
    room = MAX_BYTES // 2

    def copy(value: object, depth: int) -> Any:
        nonlocal room
        if value is None or type(value) in (str, int, bool):
            return value
        if type(value) is float:
            return value if math.isfinite(value) else str(value)
        if keep_placed and isinstance(value, Placed):
            return value
        if isinstance(value, Set):
            value = sorted(value, key=str)
        if isinstance(value, str | bytes) or not isinstance(value, Mapping | Sequence):
            return _scalar(value)
        room -= len(value)
        if depth > MAX_DEPTH or room < 0:
            raise InputError(TOO_LARGE if room < 0 else TOO_DEEP, source=source)
        if isinstance(value, Sequence):
            return [copy(item, depth + 1) for item in value]
        copied = {str(key): copy(item, depth + 1) for key, item in value.items()}
        if len(copied) < len(value):
            twice = next(str(k) for k in value if sum(str(o) == str(k) for o in value) > 1)
            raise InputError(f"the key {twice!r} is repeated", source=source)
        return copied

    return copy(document, 0)


def _scalar(value: object) -> object:
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else str(value)
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    return str(value)
