"""Finds the table in a file: its delimiter or sheet, its header row, and its rows of data."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from airflow_schedopt.formats.tables.grids import Grid, delimited_grids, is_workbook, sheet_grids
from airflow_schedopt.formats.tables.headers import (
    TIME_FIELDS,
    Column,
    Vocabulary,
    find_columns,
    missing_fields,
)
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, listed, show, suggestion

_MAX_TITLE_ROWS = 50
_MAX_COLUMNS = 1000
_MAX_ROWS = 1_000_000
_TOTALS = ("total", "totals", "grand total", "subtotal", "sum")


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: Mapping[str, str]
    """By field; empty ones are left out."""


@dataclass(frozen=True, slots=True)
class Table:
    columns: Mapping[str, Column]
    rows: list[Row]


@dataclass(frozen=True, slots=True)
class _Header:
    name: str
    grid: Grid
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
    """`named` gives fields' headers, which must all be there if `strict`."""
    try:
        header = _find_header(data, problems, vocabulary, named, strict)
        rows = list(islice(_rows(header, problems), _MAX_ROWS + 1))
    except InputError as error:
        raise InputError(*error.problems, source=problems.source) from None
    if len(rows) > _MAX_ROWS:
        raise InputError(f"has more than {_MAX_ROWS:,} rows", source=problems.source)
    # A job may be called "total" too, but as the last of a task list it would have predecessors.
    last = rows[-1].cells if rows and "after" in header.found else {}
    if _is_total(last.get("id", "")) and last.keys() <= {"id", *TIME_FIELDS}:
        problems.warnings.append(
            f"{problems.source}: passed over as a total: row {rows.pop().number}"
        )
    return Table({field: found[0] for field, found in header.found.items()}, rows)


def _find_header(
    data: bytes,
    problems: Problems,
    vocabulary: Vocabulary,
    named: Mapping[str, str],
    strict: bool,
) -> _Header:
    grids = (
        list(sheet_grids(data).items())
        if is_workbook(data)
        else [("", grid) for grid in delimited_grids(data, problems)]
    )
    complete: list[_Header] = []
    partial: list[_Header] = []
    for name, grid in grids:
        # A wrong delimiter can look like broken quoting.
        with suppress(InputError):
            for number, cells in islice(filter(lambda row: row[1], grid), _MAX_TITLE_ROWS):
                found = find_columns(cells[:_MAX_COLUMNS], vocabulary, named)
                header = _Header(name, grid, number, cells, found)
                if not missing_fields(found, vocabulary):
                    complete.append(header)
                    break
                partial.append(header)
    if not complete:
        if not partial:
            raise InputError("is empty; expected a table with a header row")
        nearest = max(partial, key=lambda header: (len(header.found), len(header.cells)))
        fields = missing_fields(nearest.found, vocabulary)
        how = f"; name it with --column {fields[0]}=HEADER" if "duration" in vocabulary else ""
        raise InputError(
            f"row {nearest.number}: found no column for {' or '.join(fields)} "
            f"among {listed(filter(None, nearest.cells), 12)}{how}"
        )
    header = max(complete, key=lambda header: len(header.found))
    for field, wanted in named.items():
        if wanted.strip().casefold() not in map(str.casefold, header.cells) and strict:
            hint = suggestion(wanted, [cell for cell in header.cells if cell])
            raise InputError(f"row {header.number}: has no column {show(wanted)} for {field}{hint}")
    if header.name and len(complete) > 1:
        others = listed(other.name for other in complete if other is not header)
        problems.warnings.append(
            f"{problems.source}: read the sheet {show(header.name)}, and not {others}"
        )
    for field, columns in header.found.items():
        if len(columns) > 1 and field != "after":
            raise InputError(
                f"row {header.number}: the columns {listed(column.header for column in columns)} "
                f"could each be the {field}; rename or remove all but one"
            )
    return header


def _rows(header: _Header, problems: Problems) -> Iterator[Row]:
    notes: list[int] = []
    after_blank = False
    for number, cells in header.grid:
        if not cells or cells == header.cells:
            after_blank = not cells
            continue
        values = {
            field: text
            for field, columns in header.found.items()
            if (text := ";".join(filter(None, (_cell(cells, c.index) for c in columns))))
        }
        if _is_note(cells, values, after_blank):
            notes.append(number)
            continue
        after_blank = False
        if len(cells) > len(header.cells) and not header.name:
            problems.add(
                f"row {number}: has {len(cells)} cells under {len(header.cells)} headers; "
                "put quotes around a cell that holds the delimiter"
            )
        if "id" in values:
            yield Row(number, values)
        else:
            problems.add(f"row {number}: {show(header.found['id'][0].header)} is empty")
    if notes:
        rows = ", ".join(map(str, notes[:10])) + (" and more" if len(notes) > 10 else "")
        problems.warnings.append(
            f"{problems.source}: passed over as headings, notes or totals: row {rows}"
        )


def _cell(cells: list[str], index: int) -> str:
    return cells[index] if index < len(cells) else ""


def _is_note(cells: list[str], values: Mapping[str, str], after_blank: bool) -> bool:
    filled = list(filter(None, cells))
    if values.keys() <= {"name"}:
        return True
    if len(filled) == 1 and "id" in values:
        return filled[0].startswith("#") or (after_blank and " " in filled[0])
    return "id" not in values and _is_total(filled[0])


def _is_total(label: str) -> bool:
    return label.casefold().rstrip(": ") in _TOTALS
