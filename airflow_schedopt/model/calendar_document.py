"""Reads a working calendar."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from itertools import pairwise

from airflow_schedopt.model import dates, values
from airflow_schedopt.model.calendar import DAY, WEEKDAYS, Calendar
from airflow_schedopt.model.problems import BadValueError, Fields, show

CALENDAR_KEYS = ("days", "hours", "holidays")
STANDARD = "standard"
SHIFT = r"(\d\d?)(?::([0-5]\d))?\s*(?:[-\u2013]|to)\s*(\d\d?)(?::([0-5]\d))?"
_MAX_BREAK_DAYS = 366


def read_calendar(root: Fields) -> Calendar | None:
    """The `calendar` of a project or of a schedule."""
    written = root.values.get("calendar")
    if written is None:
        return None
    if isinstance(written, Mapping):
        return calendar_of(root.part("calendar"))
    if str(written).strip().lower() != STANDARD:
        expected = "expected standard, or days, hours and holidays"
        root.fail(f"calendar: {expected}, not {show(written)}", "calendar")
    return Calendar()


def calendar_of(fields: Fields) -> Calendar:
    standard = Calendar()
    return Calendar(
        fields.only(CALENDAR_KEYS).get("days", _days, standard.days),
        fields.get("hours", _shifts, standard.shifts),
        fields.get("holidays", _holidays, standard.holidays),
    )


def _days(value: object) -> tuple[int, ...]:
    days = set()
    for entry in values.one_or_more(value):
        if (day := dates.weekday(str(entry).strip())) is None:
            raise BadValueError(f"expected a list of {', '.join(WEEKDAYS)}, not {show(entry)}")
        days.add(day)
    if not days:
        raise BadValueError("is empty, so no work would ever be done")
    return tuple(sorted(days))


def _shifts(value: object) -> tuple[tuple[int, int], ...]:
    shifts = sorted(map(_shift, values.one_or_more(value)))
    if not shifts:
        raise BadValueError("is empty, so no work would ever be done")
    tomorrow = shifts[0][0] + DAY, shifts[0][1] + DAY
    if any(end > start for (_, end), (start, _) in pairwise([*shifts, tomorrow])):
        raise BadValueError("two shifts overlap")
    return tuple(shifts)


def _shift(value: object) -> tuple[int, int]:
    if found := re.fullmatch(SHIFT, str(value).strip()):
        start, end = (int(found[n]) * 3600 + int(found[n + 1] or 0) * 60 for n in (1, 3))
        # "9-5" is an office's day more often than a shift of twenty hours.
        if start < DAY and end <= DAY and (start < end or len(found[3]) == 2):
            return start, end if start < end else end + DAY
    raise BadValueError(f"expected a shift on the 24-hour clock, as 08:00-17:00, not {show(value)}")


def _holidays(value: object) -> frozenset[date]:
    days: set[date] = set()
    for entry in values.one_or_more(value):
        ends = [dates.read(part).date() for part in str(entry).split(" to ", 1)]
        length = (ends[-1] - ends[0]).days
        if not 0 <= length <= _MAX_BREAK_DAYS:
            raise BadValueError(f"{show(entry)} must run forward, and for a year at most")
        days.update(ends[0] + timedelta(n) for n in range(length + 1))
    return frozenset(days)
