"""Reads a table's numbers and durations, in the notation and units that the table uses."""

import re
from collections.abc import Iterable, Mapping
from typing import Any
from unicodedata import normalize

from airflow_schedopt.formats.json_reader import as_typed
from airflow_schedopt.formats.tables.headers import CALENDAR_UNITS, TIME_FIELDS
from airflow_schedopt.formats.tables.table import Row, Table
from airflow_schedopt.model import values
from airflow_schedopt.model.problems import BadValueError, Problems, show

BLANKS = ("-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nil", "nan")

_NUMERAL = re.compile(r"[0-9]+(?:[.,][0-9]+|[ '\u2019][0-9]{3}(?![0-9]))+")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}([., '\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]([0-9]+))?"
)
_ELAPSED = re.compile(r"(?<![a-z])e(?=[mhdw][a-z]*\b)", re.IGNORECASE)
_WORD = re.compile(r"[0-9.]\s*([a-z]+)")


class Notation:
    """Whether the point or the comma marks decimals, going by the numbers that leave no doubt."""

    def __init__(self, table: Table, fields: Iterable[str]) -> None:
        self.semicolons = table.delimiter == ";"
        self.marks: set[str] = set()
        for cell in (row.cells.get(field, "") for field in fields for row in table.rows):
            for numeral in _NUMERAL.findall(cell[:100]):
                marks = re.findall("[.,]", numeral)
                if marks and marks.count(marks[-1]) == 1 and not _EITHER.fullmatch(numeral):
                    self.marks.add(marks[-1])

    def plain(self, cell: str) -> str:
        """The cell with decimal points and no grouping of digits."""
        return _NUMERAL.sub(lambda found: self._numeral(found[0]), cell)

    def _numeral(self, numeral: str) -> str:
        if _EITHER.fullmatch(numeral):
            mark = numeral[-4]
            # Semicolons are the delimiter where the comma marks decimals.
            if (self.marks or {"," if self.semicolons else "."}) == {mark} or (
                mark == "." and mark in self.marks
            ):
                return numeral.replace(",", ".")
            if len(self.marks) != 1:
                whole, fraction = numeral.split(mark)
                raise BadValueError(
                    f"{show(numeral)} could have decimals or thousands; "
                    f"write {whole}.{fraction}0 or {whole}{fraction}"
                )
        if grouped := _GROUPED.fullmatch(numeral):
            return re.sub("[.,]", ".", numeral.replace(grouped[1], ""))
        return numeral.replace(",", ".")


class Times:
    """Rewrites a table's durations as a project file would hold them."""

    def __init__(self, table: Table, problems: Problems) -> None:
        self.problems = problems
        self.columns = table.columns
        fields = [field for field in TIME_FIELDS if field in table.columns]
        self.notation = Notation(table, fields)
        stated = [unit for field in fields if (unit := table.columns[field].unit)]
        self.header_unit = stated[0] if stated else None
        self.units: set[float] = set()
        """The seconds in each unit that was met."""
        self.first_bare: tuple[int, str] | None = None
        """The row and text of the first number that has no unit."""
        for column in table.columns.values():
            if column.unit in CALENDAR_UNITS:
                problems.add(f"the unit of {show(column.header)} has no fixed length; use days")
                problems.raise_any()

    def duration(self, row: Row) -> Any:
        """A value, a range, or None. A three-point estimate goes before a single value."""
        given = {
            field: text
            for field in TIME_FIELDS
            if (text := row.cells.get(field)) and text.casefold() not in BLANKS
        }
        single = given.get("duration")
        if "min" in given or "max" in given:
            if single and "likely" not in self.columns:
                # Risk registers put the most likely duration between a minimum and a maximum.
                return self._points(row, given, {"min": "min", "likely": "duration", "max": "max"})
            return self._points(row, given, {key: key for key in values.RANGE_KEYS})
        field = "duration" if single else "likely"
        return self.span(row, given[field], field) if field in given else None

    def span(self, row: Row, cell: str, field: str) -> Any:
        try:
            # Project marks an estimated duration with `?`, and elapsed time with `e`.
            text = (
                self.notation.plain(_ELAPSED.sub("", normalize("NFKC", cell).rstrip("?. "))) or cell
            )
        except BadValueError as error:
            self.problems.add(f"row {row.number}: {error}")
            return 0
        if not values.is_number(text):
            words = _WORD.findall(text.lower())
            self.units.update(values.UNIT_WORDS[w] for w in words if w in values.UNIT_WORDS)
            if ":" in text:
                self.units.add(values.UNIT_WORDS["minutes"])
            return text
        own = self.columns[field].unit if field in self.columns else None
        if unit := own or self.header_unit:
            self.units.add(values.UNIT_WORDS[unit])
            return f"{text if 'e' not in text.lower() else format(float(text), 'f')} {unit}"
        if self.first_bare is None and float(text):
            self.first_bare = row.number, cell
        return as_typed(text)

    def _points(self, row: Row, given: Mapping[str, str], fields: Mapping[str, str]) -> Any:
        return {key: self.span(row, given[f], f) for key, f in fields.items() if f in given}

    def warn_of_day_length(self) -> None:
        units = self.units
        day, week = values.UNIT_WORDS["day"], values.UNIT_WORDS["week"]
        if week in units or (day in units and len(units) > 1):
            self.problems.warn(
                "a day is taken as 24 hours and a week as 7 days; "
                "for working time, write all durations in one unit"
            )
