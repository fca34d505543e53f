"""Finds the table in a file: its delimiter or sheet, its header row, and its rows of data."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice

from airflow_schedopt.formats.tables.grids import Grid, delimited_grids, is_workbook, sheet_grids
from airflow_schedopt.formats.tables.headers import (
    TIME_FIELDS,
    Column,
    Vocabulary,
    find_columns,
    missing_fields,
)
from airflow_schedopt.model.document import TOO_MANY_JOBS
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, listed, show, suggestion
from airflow_schedopt.model.project import MAX_JOBS
from airflow_schedopt.model.values import UNIT_WORDS
from airflow_schedopt.model.words import listing

_MAX_TITLE_ROWS = 50
_MAX_COLUMNS = 1000
_TOTALS = ("total", "totals", "grand total", "subtotal", "sum")
_SUMMED = (*TIME_FIELDS, "start", "end")


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: Mapping[str, str]
    """By field; empty ones are left out, and `id` is always there."""


@dataclass(frozen=True, slots=True)
class Table:
    columns: Mapping[str, Column]
    rows: list[Row]
    delimiter: str | None
    """None for a workbook."""


@dataclass(frozen=True, slots=True)
class _Header:
    grid_name: str
    """The sheet's name, or the delimiter."""
    rest: Grid
    number: int
    cells: list[str]
    found: dict[str, list[Column]]


def read_table(
    data: bytes,
    problems: Problems,
    vocabulary: Vocabulary,
    named: Mapping[str, str],
    *,
    strict: bool = True,
) -> Table:
    """`named` gives the headers of some fields, which must all be there if `strict`."""
    workbook = is_workbook(data)
    try:
        grids = sheet_grids(data) if workbook else delimited_grids(data, problems)
        header, *others = _headers(grids, vocabulary, named)
        _check_header(header, named if strict else {})
        rows = list(_rows(header, problems, ragged=workbook))
    except InputError as error:
        raise InputError(*error.problems, source=problems.source) from None
    if workbook and others:
        unread = listed(other.grid_name for other in others)
        problems.warn(f"read the sheet {show(header.grid_name)}, and not {unread}")
    if len(rows) > 1 and _is_total(rows[-1], rows[:-1]):
        problems.warn(f"passed over as a total: row {rows.pop().number}")
    columns = {field: found[0] for field, found in header.found.items()}
    return Table(columns, rows, None if workbook else header.grid_name)


def _headers(
    grids: Mapping[str, Grid], vocabulary: Vocabulary, named: Mapping[str, str]
) -> list[_Header]:
    """Each grid's first row that can serve as its header, the one with most known fields first."""
    complete: list[_Header] = []
    partial: list[_Header] = []
    for name, grid in grids.items():
        # A wrong delimiter can look like broken quoting.
        with suppress(InputError):
            for number, cells in islice(filter(lambda row: row[1], grid), _MAX_TITLE_ROWS):
                found = find_columns(cells[:_MAX_COLUMNS], vocabulary, named)
                header = _Header(name, grid, number, cells, found)
                if not missing_fields(found, vocabulary):
                    complete.append(header)
                    break
                partial.append(header)
    if complete:
        return sorted(complete, key=lambda header: -len(header.found))
    if not partial:
        raise InputError("is empty; expected a table with a header row")
    nearest = max(partial, key=lambda header: (len(header.found), len(header.cells)))
    fields = missing_fields(nearest.found, vocabulary)
    how = f"; name it with --column {fields[0]}=HEADER" if "duration" in vocabulary else ""
    raise InputError(
        f"row {nearest.number}: found no column for {' or '.join(fields)} "
        f"among {listed(filter(None, nearest.cells), 12)}{how}"
    )


def _check_header(header: _Header, named: Mapping[str, str]) -> None:
    for field, wanted in named.items():
        if wanted.strip().casefold() not in map(str.casefold, header.cells):
            hint = suggestion(wanted, [cell for cell in header.cells if cell])
            raise InputError(f"row {header.number}: has no column {show(wanted)} for {field}{hint}")
    for field, columns in header.found.items():
        if len(columns) > 1 and field != "after":
            raise InputError(
                f"row {header.number}: the columns {listed(column.header for column in columns)} "
                f"could each be the {field}; rename or remove all but one"
            )


def _rows(header: _Header, problems: Problems, *, ragged: bool) -> Iterator[Row]:
    """`ragged` allows cells beyond the last header, which in text mean that cells have shifted."""
    notes: list[int] = []
    jobs: set[str] = set()
    after_blank = False
    for number, cells in header.rest:
        if not cells or cells == header.cells:
            after_blank = not cells
            continue
        values = {
            field: text
            for field, columns in header.found.items()
            if (text := ";".join(filter(None, (_cell(cells, c.index) for c in columns))))
        }
        if not jobs and "id" not in values and _take_units(header, values):
            continue
        if _is_note(cells, values, after_blank):
            notes.append(number)
            continue
        after_blank = False
        if len(cells) > len(header.cells) and not ragged:
            problems.add(
                f"row {number}: has {len(cells)} cells under {len(header.cells)} headers; "
                "put quotes around a cell that holds the delimiter"
            )
        if "id" not in values:
            problems.add(f"row {number}: {show(header.found['id'][0].header)} is empty")
            continue
        jobs.add(values["id"])
        if len(jobs) > MAX_JOBS:
            raise InputError(TOO_MANY_JOBS)
        yield Row(number, values)
    if notes:
        rows = listing([str(row) for row in notes], 10)
        problems.warn(f"passed over as headings, notes or totals: row {rows}")


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _take_units(header: _Header, values: Mapping[str, str]) -> bool:
    """Give the columns their units from a second header row, if this is one."""
    units = {f: values[f].strip("()[]").casefold() for f in TIME_FIELDS if f in values}
    if not units or not all(unit in UNIT_WORDS for unit in units.values()):
        return False
    for field, unit in units.items():
        header.found[field] = [replace(header.found[field][0], unit=unit)]
    return True


def _is_note(cells: list[str], values: Mapping[str, str], after_blank: bool) -> bool:
    first, *others = filter(None, cells)
    if "id" not in values:
        return values.keys() <= {"name"} or _says_total(first)
    return not others and (first.startswith(("#", "```")) or (after_blank and " " in first))


def _says_total(label: str) -> bool:
    return label.casefold().rstrip(": ") in _TOTALS


def _is_total(last: Row, above: list[Row]) -> bool:
    """A job may be called "total" too, but its times would not be the sum of all others."""
    if not _says_total(last.cells["id"]):
        return False

    def amount(row: Row, field: str) -> float:
        return float(row.cells.get(field, "0").replace(",", "."))

    fields = [field for field in _SUMMED if field in last.cells]
    try:
        sums = [(amount(last, f), sum(amount(row, f) for row in above)) for f in fields]
    except ValueError:
        return last.cells.keys() <= {"id", *_SUMMED}
    return last.cells.keys().isdisjoint(("after", "state", "name")) and all(
        math.isclose(stated, summed, rel_tol=0.01) for stated, summed in sums
    )
