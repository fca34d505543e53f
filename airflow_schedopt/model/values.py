"""Reads single values. Each function raises BadValueError with the cause."""

import math
import re
from collections.abc import Mapping
from typing import Any, TypeAlias, TypeVar

from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.clock import SECONDS_PER_UNIT, Clock
from airflow_schedopt.model.duration import NEVER, Duration
from airflow_schedopt.model.problems import BadValueError, show, suggestion
from airflow_schedopt.model.schedule import FORMAT_VERSION

Word = TypeVar("Word", bound=str)
Unit: TypeAlias = Clock | str
"""A project's clock, which knows its working day, or the bare name of a time unit."""

LARGEST = 1e15
"""Sums, squares and reciprocals of times within this factor of 1 stay finite."""
RANGE_KEYS = ("min", "likely", "max")
UNIT_WORDS = {
    word: seconds
    for seconds, words in {
        0.001: "ms msec millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "m min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        86400.0: "d dy dys day days",
        604800.0: "w wk wks week weeks",
    }.items()
    for word in words.split()
}

_DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:[eE][+-]?[0-9]+)?")
_CLOCK = re.compile(r"([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")
_PART = re.compile(rf"({_DECIMAL})\s*([a-z]+)\s*(?:,\s+)?")
_ISO = re.compile(
    rf"p(?:({_DECIMAL})w)?(?:({_DECIMAL})d)?"
    rf"(?:t(?:({_DECIMAL})h)?(?:({_DECIMAL})m)?(?:({_DECIMAL})s)?)?"
)
_MAX_TEXT = 100
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def identifier(value: object) -> str:
    if type(value) is not str:
        if type(value) not in (int, float) or show(value) == "a huge number":
            raise BadValueError(f"expected text, not {show(value)}")
        return str(value)
    if not value.strip():
        raise BadValueError("is empty")
    if not value.isprintable() and re.search("[\0\ud800-\udfff]", value):
        raise BadValueError(f"{show(value)} holds a character that is not text")
    return value


def items(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise BadValueError(f"expected a list, not {show(value)}")
    return value


def one_or_more(value: object) -> list[Any]:
    return value if isinstance(value, list) else [value]


def identifiers(value: object) -> tuple[str, ...]:
    found: dict[str, None] = {}
    for name in map(identifier, one_or_more(value)):
        if name in found:
            raise BadValueError(f"{show(name)} is listed twice")
        found[name] = None
    return tuple(found)


def flag(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in _FLAGS:
        return _FLAGS[value.strip().lower()]
    raise BadValueError(f"expected true or false, not {show(value)}")


def is_number(value: object) -> bool:
    if isinstance(value, str):
        return len(value) <= _MAX_TEXT and _NUMBER.fullmatch(value.strip()) is not None
    return type(value) in (int, float)


def number(value: Any) -> float:
    """A finite number, 0 or more."""
    if not is_number(value):
        raise BadValueError(f"expected a number, not {show(value)}{_comma_hint(value)}")
    amount = float(value) if isinstance(value, str) else value
    if amount < 0:
        raise BadValueError(f"cannot be negative, and is {show(value)}")
    if not amount <= LARGEST:
        raise BadValueError(f"{show(value)} is too large; the limit is {LARGEST:g}")
    return abs(float(amount))


def positive(value: object) -> float:
    if (amount := number(value)) < 1 / LARGEST:
        raise BadValueError(f"must be more than 0, and is {show(value)}")
    return amount


def count(value: object) -> int:
    if not is_number(value) or (amount := number(value)) < 1 or not amount.is_integer():
        raise BadValueError(f"expected a whole number, 1 or more, not {show(value)}")
    return int(amount)


def count_from_zero(value: object) -> int:
    if not is_number(value) or not (amount := number(value)).is_integer():
        raise BadValueError(f"expected a whole number, 0 or more, not {show(value)}")
    return int(amount)


def whole_number(value: Any) -> int:
    """Of either sign."""
    amount = float(value) if isinstance(value, str) and is_number(value) else value
    if not is_number(amount) or not abs(amount) <= LARGEST or amount != int(amount):
        raise BadValueError(f"expected a whole number, not {show(value)}")
    return int(amount)


def choice(value: object, words: tuple[Word, ...]) -> Word:
    written = identifier(value).strip().lower()
    for word in words:
        if word == written:
            return word
    raise BadValueError(f"expected {' or '.join(words)}, not {show(value)}")


def probability(value: object) -> float:
    """Read `0.25`, `1/4` or `25%`."""
    if isinstance(value, str) and "/" in value:
        above, _, below = value.partition("/")
        amount = number(above) / positive(below)
    elif isinstance(value, str) and value.rstrip().endswith("%"):
        amount = number(value.rstrip()[:-1]) / 100
    else:
        amount = number(value)
    if amount > 1:
        raise BadValueError(f"cannot be more than 1, and is {show(value)}")
    return amount


def time_unit(value: object) -> str:
    word = identifier(value).strip().lower()
    if word not in SECONDS_PER_UNIT:
        raise BadValueError(f"unknown unit {show(value)}{suggestion(word, SECONDS_PER_UNIT)}")
    return word


def format_version(value: object) -> int:
    if (version := count(value)) > FORMAT_VERSION:
        raise BadValueError(
            f"{version} is newer than this release reads ({FORMAT_VERSION}); "
            "upgrade airflow-schedopt"
        )
    return version


def span(value: object, unit: Unit) -> float:
    """A length of time in `unit`, from a number or from text such as `1h 30m`."""
    if is_number(value):
        return number(value)
    clock = Clock(unit) if isinstance(unit, str) else unit
    if isinstance(value, str) and len(value) <= _MAX_TEXT:
        text = value.strip().lower()
        if (seconds := _seconds(text, clock.calendar)) is not None:
            return number(seconds / clock.unit_seconds)
        if text.startswith("-") and _seconds(text[1:], None) is not None:
            raise BadValueError(f"cannot be negative, and is {show(value)}")
    expected = f"; expected a number of {clock.time_unit}, or text such as 90m or 1:30"
    hint = _comma_hint(value) or expected
    raise BadValueError(f"{show(value)} is not a length of time{hint}")


def duration(value: object, unit: Unit) -> Duration:
    if type(value) is float and 1 / LARGEST <= value <= LARGEST:
        return Duration(value, value)  # Nearly all of a large matrix.
    if isinstance(value, Mapping):
        return _range(value, unit)
    if isinstance(value, str) and value.strip().lower() == "never":
        return NEVER
    return Duration.fixed(_work(value, unit))


def _work(value: object, unit: Unit) -> float:
    if 0 < (amount := span(value, unit)) < 1 / LARGEST:
        raise BadValueError(f"{show(value)} is too small; use 0, or a finer time_unit")
    return amount


def _range(value: Mapping[str, Any], unit: Unit) -> Duration:
    points: dict[str, float] = {}
    for key, point in value.items():
        if key not in RANGE_KEYS:
            raise BadValueError(f"unknown key {show(key)} in a range{suggestion(key, RANGE_KEYS)}")
        try:
            points[key] = _work(point, unit)
        except BadValueError as error:
            raise BadValueError(f"{key}: {error}") from None
    if "min" not in points or "max" not in points:
        raise BadValueError("a range needs both min and max")
    low, high, likely = points["min"], points["max"], points.get("likely")
    if low > high:
        raise BadValueError(f"min ({low:g}) is more than max ({high:g})")
    if likely is not None and not low <= likely <= high:
        raise BadValueError(f"likely ({likely:g}) is not between min ({low:g}) and max ({high:g})")
    return Duration.fixed(low) if low == high else Duration(low, high, likely)


def _seconds(text: str, calendar: Calendar | None) -> float | None:
    if match := _CLOCK.fullmatch(text):
        return _total(match.groups(), "hms", calendar)
    if (match := _ISO.fullmatch(text)) and any(match.groups()):
        return _total(match.groups(), "wdhms", calendar)
    seconds, position = 0.0, 0
    while (match := _PART.match(text, position)) and match[2] in UNIT_WORDS:
        seconds += float(match[1]) * seconds_in(match[2], calendar)
        position = match.end()
    return seconds if 0 < position == len(text) else None


def _total(amounts: tuple[str | None, ...], units: str, calendar: Calendar | None) -> float:
    parts = zip(amounts, units, strict=True)
    return math.fsum(float(amount or 0) * seconds_in(word, calendar) for amount, word in parts)


def seconds_in(word: str, calendar: Calendar | None) -> float:
    """The length of a unit. Under a calendar, days and weeks are working ones."""
    if calendar is not None and word[0] in "dw":
        return calendar.day if word[0] == "d" else calendar.week
    return UNIT_WORDS[word]


def _comma_hint(value: object) -> str:
    comma = isinstance(value, str) and re.match(r"\s*[0-9]+,[0-9]", value[:_MAX_TEXT])
    return "; write numbers with a decimal point and no commas" if comma else ""
