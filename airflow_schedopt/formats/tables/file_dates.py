"""Reads a table's columns of dates, in the one order of day and month that fits them all."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta

from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.times import is_blank
from airflow_schedopt.model import dates

DATE_FIELDS = ("start", "finish", "constraint_date", "release", "deadline")
_ORDERS = ("dmy", "mdy", "ymd")
_SHOWS_ITS_ORDER = re.compile(r"\D*[0-9]{4}")
_SERIAL = re.compile(r"[345][0-9]{4}([.,][0-9]+)?")
_SERIAL_ZERO = datetime(1899, 12, 30)
"""A spreadsheet's date that has lost its format is the number of days since this one."""
_YEARS = range(1950, 2140)
"""Outside these, a date is a tool's way to say "none"."""


@dataclass(frozen=True, slots=True)
class Dates:
    moments: dict[str, datetime]
    """By the cell's text. They are on the wall clock, which is given as UTC."""
    are_days: bool
    """Whether none has a time of day."""

    def start(self, cell: str | None) -> datetime | None:
        return self.moments.get(cell or "")

    def finish(self, cell: str | None) -> datetime | None:
        """Work that finishes on a day, with no time given, takes that day too."""
        moment = self.start(cell)
        return moment + timedelta(days=1) if moment and self.are_days else moment


def possible_dates(table: Table) -> Iterator[Dates]:
    """Each different way to read the dates. There is none if the cells contradict one another."""
    cells = {row.cells[f] for row in table.rows for f in DATE_FIELDS if f in row.cells}
    # Primavera marks an actual date with A, and a constrained one with a star.
    readings = {cell: dates.readings(re.sub(r"( A|\*)+$", "", cell[:100])) for cell in cells}
    if all(map(_SERIAL.fullmatch, filled := [cell for cell in cells if not is_blank(cell)])):
        minutes = {cell: round(float(cell.replace(",", ".")) * 24 * 60) for cell in filled}
        readings = {c: {"ymd": _SERIAL_ZERO + timedelta(minutes=n)} for c, n in minutes.items()}
    readings = {cell: found for cell, found in readings.items() if found}
    bound = [
        found
        for cell, found in readings.items()
        if not _SHOWS_ITS_ORDER.match(cell) and re.search(r"[0-9][-/.][0-9]+[-/.][0-9]", cell)
    ]
    orders = [order for order in _ORDERS if all(order in found for found in bound)]
    seen: list[dict[str, datetime]] = []
    # Hardly anyone puts a year of two digits first, so that is a last resort.
    for order in [order for order in orders if order != "ymd"] or orders:
        chosen = {
            c: found.get(order) or next(iter(found.values())) for c, found in readings.items()
        }
        moments = {c: m.replace(tzinfo=UTC) for c, m in chosen.items() if m.year in _YEARS}
        if moments and moments not in seen:
            seen.append(moments)
            yield Dates(moments, all(moment.time() == time() for moment in moments.values()))
