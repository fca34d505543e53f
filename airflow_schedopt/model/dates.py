"""Reads dates as people and planning tools type them, and never guesses between two."""

import re
from contextlib import suppress
from datetime import datetime

from airflow_schedopt.model.problems import BadValueError, show

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_FOREIGN_MONTHS = [
    "enero janeiro janvier januar gennaio",
    "febrero fevereiro février februar febbraio",
    "marzo março mars märz mrz",
    "abril avril aprile",
    "mayo maio mai maggio",
    "junio junho juin juni giugno",
    "julio julho juillet juli luglio",
    "agosto août",
    "septiembre setembro septembre settembre",
    "octubre outubro octobre oktober ottobre",
    "noviembre novembro novembre",
    "diciembre dezembro décembre dezember dicembre",
]
"""In Spanish, Portuguese, French, German and Italian."""
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_PART = r"([0-9]{1,4}(?![0-9])|[^\W\d_]{3,10}(?![^\W\d_]))(?:st|nd|rd|th)?"
_DATE = re.compile(
    rf"(?:(?P<weekday>[^\W\d_]{{2,10}})\.?,?\s+)??"
    rf"{_PART}(?P<mark>[-/.,\s]+(?:of |de )?){_PART}[-/.,\s]+(?:de )?'?{_PART}\.?"
    r"(?:(?:,?\s+(?:at )?|t)(?P<hour>[0-9]{1,2})(?::(?P<minute>[0-9]{2})(?::(?P<second>[0-9]{2}))?"
    r"|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<offset>z|utc|[+-][0-9:]{2,5})?)?"
)
_MAX_TEXT = 100
_LAST_CENTURY_FROM = 70


def weekday(word: str) -> int | None:
    """Monday is 0."""
    return _place(word.lower(), _WEEKDAYS)


def is_date(text: str) -> bool:
    """Whether it has the form of one, so that it is no length of time."""
    if re.match(r"\D{0,12}[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}", text):
        return True
    words = re.findall("[a-z]{3,}", text[:_MAX_TEXT].lower())
    return any(_place(word, _MONTHS) is not None for word in words)


def read(value: object) -> datetime:
    """It is naive unless the text has a UTC offset."""
    found = sorted(set(readings(value).values())) if isinstance(value, str) else []
    if not found:
        raise BadValueError(
            f"{show(value)} is not a timestamp such as 2027-03-01T02:00:00+01:00 or 13 May 2027"
        )
    if len(found) > 1:
        choices = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in found)
        raise BadValueError(f"{show(value)} could be {choices}; write the one that you mean")
    if not 1 < found[0].year < 9999:
        raise BadValueError(f"the year of {show(value)} is out of range")
    return found[0]


def readings(text: str) -> dict[str, datetime]:
    """What the text may mean, by the order of its parts: `dmy`, `mdy` or `ymd`."""
    text = " ".join(text[:_MAX_TEXT].split())
    text = re.sub(r"(?<= [ap]\.) (?=m\.?$)", "", text)  # Spanish has "p. m.".
    text = re.sub(r"^([0-9]{4})年([0-9]{1,2})月([0-9]{1,2})日", r"\1/\2/\3", text)
    with suppress(ValueError):
        iso = re.sub(r" (?=[+-][0-9]|Z$)", "", text.upper().replace("UTC", "Z"))
        return {"ymd": datetime.fromisoformat(iso)}
    if (match := _DATE.fullmatch(text.lower())) is None:
        return {}
    parts = match[2], match[4], match[5]
    orders = ["dmy", "mdy", "ymd"]
    if match["mark"].strip() == "." and parts[0].isdigit():
        orders.remove("mdy")  # Nobody who writes dots puts the month first.
    if len(parts[0]) < 4 and not parts[1].isdigit():
        orders.remove("ymd")
    found = {}
    for order in orders:
        with suppress(ValueError):
            found[order] = _moment(dict(zip(order, parts, strict=True)), match)
    if (day := weekday(match["weekday"] or "")) is not None:
        return {order: moment for order, moment in found.items() if moment.weekday() == day}
    return found


def _moment(parts: dict[str, str], match: re.Match[str]) -> datetime:
    if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        raise ValueError
    year, named = int(parts["y"]), _month(parts["m"])
    if len(parts["y"]) == 2:
        year += 1900 if year >= _LAST_CENTURY_FROM else 2000
    month = int(parts["m"]) if named is None else named + 1
    hour, minute, second = (int(match[key] or 0) for key in ("hour", "minute", "second"))
    if match["half"]:
        if hour > 12:
            raise ValueError
        hour = hour % 12 + 12 * (match["half"] == "p")
    moment = datetime(year, month, int(parts["d"]), hour, minute, second)
    offset = (match["offset"] or "").upper().replace("UTC", "Z")
    return datetime.fromisoformat(moment.isoformat() + offset)


def _month(word: str) -> int | None:
    """January is 0. The start of a name will do, unless it fits two, as `jui` does."""
    names = (
        f"{own} {foreign}".split() for own, foreign in zip(_MONTHS, _FOREIGN_MONTHS, strict=True)
    )
    fitting = [n for n, alike in enumerate(names) if _place(word, alike) is not None]
    return fitting[0] if len(fitting) == 1 else None


def _place(word: str, names: list[str]) -> int | None:
    return next(
        (n for n, name in enumerate(names) if len(word) > 2 and name.startswith(word)), None
    )
