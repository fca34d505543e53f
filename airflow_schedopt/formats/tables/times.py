"""Reads a table's numbers and durations, in the notation and units that the table uses."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from airflow_schedopt.formats.json_reader import as_typed
from airflow_schedopt.formats.tables.table import Row, Table, row_list
from airflow_schedopt.formats.tables.vocabulary import (
    FOREIGN_UNITS,
    MONTHS,
    TIME_FIELDS,
    YEARS,
    folded,
)
from airflow_schedopt.model import values
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.clock import SECONDS_PER_UNIT
from airflow_schedopt.model.problems import BadValueError, Problems, show

BLANKS = ("-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nil", "nan", "n.a.")

_NUMERAL = re.compile(r"[0-9]+(?:[.,][0-9]+|[ '\u2019][0-9]{3}(?![0-9]))+")
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}([., '\u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,]([0-9]+))?"
)
_PART = re.compile(r"(?P<amount>[0-9.]+)\s*(?P<word>[^\W\d_]+)")
_POINT = r"[0-9]+(?:\.[0-9]+)?\s*[a-z]*"
_THREE_POINTS = re.compile(
    rf"[(\[{{]?\s*({_POINT})\s*([,;/|\u2013-])\s*({_POINT})\s*\2\s*({_POINT})\s*[)\]}}]?\s*([a-z]*)"
)
_TWO_POINTS = re.compile(r"([0-9]+(?:[.,][0-9]+)?\s*[a-z]*?)\s*(?:[\u2013-]|\.\.|to)\s*([0-9].*)")
_HALF = re.compile(r"^(?:([0-9]+) )?1/2(?=\s*[a-z])")
_WORKING = re.compile(r"(?<=[0-9] )(?:working|business|work) (?=[dhw])", re.IGNORECASE)
_UNIT_AT_END = re.compile(r"[a-z]*$")
_WEEKS_IN_MONTH = 4
_MAX_TEXT = 100


def is_blank(cell: str | None) -> bool:
    return not cell or cell.casefold() in BLANKS


def is_elapsed(word: str) -> bool:
    """Project writes `3 edays` for time that runs through nights and weekends."""
    return word[0] == "e" and (word[1:] in values.UNIT_WORDS or word[1:] in MONTHS)


def unit_words(cell: str) -> list[str]:
    return [
        part["word"] for part in _PART.finditer(_in_plain_words(folded(cell[: 10 * _MAX_TEXT])))
    ]


def row_units(table: Table) -> dict[int, str]:
    """By row, from a column of units. One that holds `m` or `t` is about quantities instead."""
    stated = any(table.columns[field].unit for field in TIME_FIELDS if field in table.columns)
    if stated or "unit" not in table.columns:
        return {}
    cells = {row.number: row.cells.get("unit") for row in table.rows}
    words = {number: folded(cell) for number, cell in cells.items() if cell and not is_blank(cell)}
    known = {*values.UNIT_WORDS, *FOREIGN_UNITS, *MONTHS, *YEARS} - {"m"}
    return words if known.issuperset(words.values()) else {}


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

    def __init__(
        self,
        table: Table,
        problems: Problems,
        calendar: Calendar | None = None,
        default_unit: str | None = None,
    ) -> None:
        """`default_unit` is that of bare numbers, where no header gives one."""
        self.problems = problems
        self.calendar = calendar
        self.columns = table.columns
        fields = [field for field in TIME_FIELDS if field in table.columns]
        self.notation = Notation(table, fields)
        stated = [unit for field in fields if (unit := table.columns[field].unit)]
        self.header_unit = stated[0] if stated else default_unit
        self.row_units = row_units(table)
        self.units: set[float] = set()
        """The seconds in each unit that was met."""
        self.first_bare: tuple[int, str] | None = None
        """The row and text of the first number that has no unit."""
        self.elapsed: dict[int, None] = {}
        """The rows whose elapsed time is no whole number of weeks."""
        self.has_months = False

    def check_headers(self) -> None:
        for column in (self.columns[f] for f in (*TIME_FIELDS, "lag") if f in self.columns):
            if column.unit in YEARS or (column.unit in MONTHS and self.calendar is None):
                how = "" if column.unit in YEARS else ", or --calendar standard for 20 working days"
                self.problems.add(
                    f"the unit of {show(column.header)} has no fixed length; use days{how}"
                )
                self.problems.raise_any()

    def duration(self, row: Row) -> Any:
        """A value, a range, or None. A three-point estimate goes before a single value."""
        given = {f: row.cells[f] for f in TIME_FIELDS if not is_blank(row.cells.get(f))}
        single = given.get("duration")
        if "min" in given or "max" in given:
            if single and "likely" not in self.columns:
                # Risk registers put the most likely duration between a minimum and a maximum.
                return self._points(row, given, {"min": "min", "likely": "duration", "max": "max"})
            return self._points(row, given, {key: key for key in values.RANGE_KEYS})
        field = "duration" if single else "likely"
        if field not in given:
            return None
        if points := _points_in_one(given[field]):
            return {key: self.span(row, point, field) for key, point in points.items()}
        return self.span(row, given[field], field)

    def span(self, row: Row, cell: str, field: str, unit: str | None = None) -> Any:
        """`unit` goes before that of the field's header."""
        try:
            # Project marks an estimate with `?`, and Smartsheet a milestone as `~0`.
            text = (
                self.notation.plain(cell if cell.isascii() else folded(cell))
                .strip("~")
                .rstrip("?. ")
                or cell
            )
        except BadValueError as error:
            self.problems.add(f"row {row.number}: {error}")
            return 0
        text = _in_plain_words(text)
        if values.is_number(text):
            own = self.columns[field].unit if field in self.columns else None
            if not (unit := unit or own or self.row_units.get(row.number) or self.header_unit):
                if self.first_bare is None and float(text):
                    self.first_bare = row.number, cell
                return as_typed(text)
            text = f"{text if 'e' not in text.lower() else format(float(text), 'f')} {unit}"
        if text[:1] == "e" and text[1:2].isdigit():  # Smartsheet's e3d is Project's 3ed.
            text = _PART.sub(r"\g<amount> e\g<word>", text[1:])
        if ":" in text:
            self.units.add(values.UNIT_WORDS["minutes"])
        return _PART.sub(lambda part: self._part(row, part), text)

    def _part(self, row: Row, part: re.Match[str]) -> str:
        """An amount with its unit, in one that the model knows."""
        word = FOREIGN_UNITS.get(part["word"].lower(), part["word"].lower())
        if elapsed := is_elapsed(word):
            word = word[1:]
        if not values.is_number(part["amount"]):
            return part[0]
        amount = float(part["amount"])
        if word in MONTHS and self.calendar is not None:
            self.has_months |= not elapsed
            amount, word = (30 * amount, "d") if elapsed else (_WEEKS_IN_MONTH * amount, "w")
        elif word not in values.UNIT_WORDS:
            return part[0]
        self.units.add(values.UNIT_WORDS[word])
        if elapsed and self.calendar is not None:
            amount, word = amount * values.UNIT_WORDS[word] / values.UNIT_WORDS["w"], "w"
            if not amount.is_integer():
                self.elapsed[row.number] = None
        if word == part["word"].lower() and amount == float(part["amount"]):
            return part[0]
        return f"{amount:.15f}".rstrip("0").rstrip(".") + f" {word}"

    def _points(self, row: Row, given: Mapping[str, str], fields: Mapping[str, str]) -> Any:
        return {key: self.span(row, given[f], f) for key, f in fields.items() if f in given}

    def time_unit(self) -> str:
        """The largest unit in use that a project can have."""
        stated = values.UNIT_WORDS.get(self.header_unit or "")
        largest = stated or max(self.units, default=SECONDS_PER_UNIT["minutes"])
        fitting = [unit for unit, seconds in SECONDS_PER_UNIT.items() if seconds <= largest]
        return fitting[-1] if fitting else "seconds"

    def check_bare_numbers(self, unit: str) -> None:
        """They are in the project's unit, which must then be the only one."""
        if self.first_bare is None:
            return
        row, cell = self.first_bare
        advice = "give the unit in the header, as in 'Duration (days)'"
        if self.units - {SECONDS_PER_UNIT[unit]}:
            self.problems.add(
                f"row {row}: {show(cell)} has no unit, while other cells do; {advice}"
            )
        else:
            self.problems.warn(f"numbers without a unit are read as {unit}; {advice}")

    def warn_of_assumptions(self) -> None:
        day, week = values.UNIT_WORDS["day"], values.UNIT_WORDS["week"]
        mixed = week in self.units or (day in self.units and len(self.units) > 1)
        if mixed and self.calendar is None:
            self.problems.warn(
                "a day is taken as 24 hours and a week as 7 days; "
                "--calendar standard makes them 8 hours and 5 days"
            )
        if self.has_months:
            self.problems.warn(f"a month is taken as {_WEEKS_IN_MONTH} working weeks")
        if self.elapsed:
            self.problems.warn(
                "elapsed time counts as the working time that it holds on average, which may be "
                f"off by a night or a weekend: {row_list(self.elapsed)}"
            )


def _in_plain_words(text: str) -> str:
    """Without the flourishes of `3 working days`, `2 day(s)` and `1/2 day`."""
    if text.casefold() == "milestone":
        return "0"
    text = _HALF.sub(lambda found: f"{found[1] or 0}.5", text.replace("(s)", ""))
    return _WORKING.sub("", text)


def _points_in_one(cell: str) -> dict[str, str]:
    """A range such as `(1, 2, 9)` or `3-5 days`. A unit at the end holds for each point."""
    text = cell[:_MAX_TEXT].lower()
    if (three := _THREE_POINTS.fullmatch(text)) and not _GROUPED.match(text):
        points = dict(zip(values.RANGE_KEYS, three.group(1, 3, 4), strict=True))
    elif (two := _TWO_POINTS.fullmatch(text)) and not values.is_number(text):
        points = {"min": two[1], "max": two[2]}
    else:
        return {}
    unit = _UNIT_AT_END.findall(text)[0]
    return {
        key: f"{p} {unit}".strip() if p.strip()[-1].isdigit() else p for key, p in points.items()
    }
