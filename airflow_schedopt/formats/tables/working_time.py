"""Decides whether a task list counts working time, and in which week."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from airflow_schedopt.formats.settings import CalendarChoice
from airflow_schedopt.formats.tables.file_dates import Dates, possible_dates
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.times import Times, is_elapsed, row_units, unit_words
from airflow_schedopt.formats.tables.vocabulary import TIME_FIELDS, TRANSLATED_EXPORTS
from airflow_schedopt.model import values
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.problems import BadValueError, Problems, show

_EXPORTED = {
    "taskmode",
    "outlinelevel",
    "outlinenumber",
    "resourcenames",
    "begindate coordinator",
    "begindate completion",
    "activityid originalduration",
    "issuekey",
    *TRANSLATED_EXPORTS,
}
"""Headers, alone or in pairs, that only planning tools write."""
_WEEKS = [Calendar(days) for days in ((0, 1, 2, 3, 4), (0, 1, 2, 3, 4, 5), (0, 1, 2, 3, 6))]
_EVERY_DAY = Calendar(tuple(range(7)))
_MAX_COMPARED = 200


@dataclass(frozen=True, slots=True)
class WorkingTime:
    calendar: Calendar | None
    reason: str
    default_unit: str | None
    """Of numbers that have none, where the kind of file tells."""
    dates: Dates | None
    ambiguous: str | None
    """What to say about dates that could be read in two ways."""


def is_from_jira(table: Table) -> bool:
    return any(column.key == "issuekey" for column in table.all_columns)


def choose_working_time(table: Table, given: CalendarChoice) -> WorkingTime:
    sign = _sign_of_export(table)
    weeks: list[Calendar | None] = [given] if isinstance(given, Calendar) else []
    weeks += [*_WEEKS, _EVERY_DAY, None]
    readings = list(possible_dates(table))
    fits = [{week: _fit(table, dates, week) for week in weeks} for dates in readings]
    if fits and "deadline" not in table.columns and _best(fits) <= 0.5:
        # Some lists end a task on the day after its last, which is to say at that day's midnight.
        at_midnight = [replace(dates, are_days=False) for dates in readings]
        other_fits = [{week: _fit(table, dates, week) for week in weeks} for dates in at_midnight]
        if _best(other_fits) > 0.8:
            readings, fits = at_midnight, other_fits
    scores = [max(fit.values()) for fit in fits]
    dates, ambiguous, fit = None, None, dict.fromkeys(weeks, 0.0)
    if scores and scores.count(max(scores)) == 1:
        best = scores.index(max(scores))
        dates, fit = readings[best], fits[best]
    elif scores:
        ambiguous = _two_meanings(*readings[:2])

    week = max([*_WEEKS, _EVERY_DAY], key=lambda week: fit[week])
    # Few rows prove little, so another week than the usual one has to fit clearly better.
    if fit[week] < 0.5 or fit[week] < fit[_WEEKS[0]] + 0.1:
        week = _WEEKS[0]
    telling = _has_days(table) if dates and dates.are_days else fit[week] > fit[None]
    shown = fit[week] > 0.5 and week != _EVERY_DAY and telling
    calendar: Calendar | None
    if given is not None:
        calendar, reason = None if given == "none" else given, "as asked"
    elif not (sign or shown) and _says_working_days(table):
        calendar, reason = week, "as its durations say"
    elif sign or shown:
        calendar = week
        reason = f"since {sign} marks a planning tool's export" if sign else "as its dates show"
        reason += ", and its dates show that week" * bool(sign and week != _WEEKS[0])
    else:
        calendar, reason = None, "since nothing marks a planning tool's export"
    unit = None
    if is_from_jira(table):
        unit = "seconds"
    elif (calendar or sign or max(fit.values()) > 0.5) and not any(_unit_words(table, TIME_FIELDS)):
        unit = "days"
    return WorkingTime(calendar, reason, unit, dates, ambiguous)


def _best(fits: list[dict[Calendar | None, float]]) -> float:
    return max(share for fit in fits for share in fit.values())


def _sign_of_export(table: Table) -> str | None:
    headers = {column.key: column.header for column in table.all_columns}
    for keys in sorted(_EXPORTED, reverse=True):
        if headers.keys() >= set(keys.split()):
            return show(headers[keys.split()[-1]])
    for word in _unit_words(table, (*TIME_FIELDS, "after", "lag")):
        if is_elapsed(word) and len(word) > 1 and word != "ee":
            return f"the unit {show(word)}"
    marked = (cell for row in table.rows if (cell := row.cells.get("duration", "")).endswith("?"))
    return next((show(cell) for cell in marked if unit_words(cell)), None)


def _says_working_days(table: Table) -> bool:
    cells = (row.cells.get("duration", "").casefold() for row in table.rows)
    return any(re.search(r"[0-9] (working|business|work) day|工作日", cell) for cell in cells)


def _unit_words(table: Table, fields: tuple[str, ...]) -> Iterator[str]:
    yield from row_units(table).values()
    for row in table.rows:
        for field in row.cells.keys() & fields:
            yield from unit_words(row.cells[field])


def _has_days(table: Table) -> bool:
    """Whether durations are in days or weeks, or have no unit."""
    stated = [table.columns[field].unit for field in TIME_FIELDS if field in table.columns]
    words = [*filter(None, stated), *_unit_words(table, TIME_FIELDS)]
    return not words or any(word[0] in "dw" for word in words)


def _fit(table: Table, dates: Dates, calendar: Calendar | None) -> float:
    """The share of rows whose duration is the time between their dates."""
    times = Times(table, Problems(None), calendar, "days")
    agreed = []
    for row in table.rows[:: math.ceil(len(table.rows) / _MAX_COMPARED)]:
        start, finish = dates.start(row.cells.get("start")), dates.finish(row.cells.get("finish"))
        if start is None or finish is None:
            continue
        clock = Clock("days", start, calendar)
        times.problems.errors.clear()
        with suppress(BadValueError):
            if length := values.duration(times.duration(row), clock).mean:
                taken = math.ceil(length - 1e-6) if dates.are_days and length < math.inf else length
                agreed.append(math.isclose(taken, clock.offset(finish), rel_tol=0.01))
    return sum(agreed) / len(agreed) if agreed else 0.0


def _two_meanings(first: Dates, second: Dates) -> str:
    cell = min(cell for cell, moment in first.moments.items() if moment != second.moments.get(cell))
    meanings = (dates.moments[cell] for dates in (first, second))
    choices = " or ".join(f"{moment.day} {moment:%B %Y}" for moment in meanings)
    return f"{show(cell)} could be {choices}; write the dates as 2027-05-13 or 13 May 2027"
