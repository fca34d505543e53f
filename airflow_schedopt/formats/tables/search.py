"""Finds where a table begins: its delimiter or sheet, and its header."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import chain, zip_longest

from airflow_schedopt.formats.tables.grids import Grid
from airflow_schedopt.formats.tables.headers import (
    NO_COLUMN,
    ROW_NUMBERS,
    Found,
    find_columns,
    merged,
    missing_fields,
)
from airflow_schedopt.formats.tables.vocabulary import TIME_FIELDS, Vocabulary
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import listed, show, suggestion

_MAX_TITLE_ROWS = 50
_MAX_COLUMNS = 1000
_AMOUNT = re.compile(r"[0-9][0-9.,:]*\s*[a-z]{0,7}\??")
_DECISIVE = ("id", *TIME_FIELDS, "performer", "team", "end")
"""Fields for which the first of two like columns will not do."""


@dataclass(frozen=True, slots=True)
class Header:
    number: int
    """Of its last row."""
    cells: list[str]
    found: Found
    written: list[list[str]]
    """Its one or two rows as they stand, which a long table may repeat."""


@dataclass(slots=True)
class Sheet:
    """A grid whose first rows can be read again and again."""

    name: str
    """The sheet's name, or the delimiter."""
    rest: Grid
    head: list[tuple[int, list[str]]] = field(default_factory=list)
    error: InputError | None = None

    def __post_init__(self) -> None:
        try:
            for row in filter(lambda row: row[1], self.rest):
                self.head.append(row)
                if len(self.head) == _MAX_TITLE_ROWS:
                    break
        except InputError as error:
            self.error = error  # It may only mean that the delimiter is another.

    def rows_after(self, number: int) -> Grid:
        """Those that are not empty."""
        yield from (row for row in chain(self.head, self.rest) if row[1] and row[0] > number)
        if self.error is not None:
            raise self.error

    def headers(self, vocabulary: Vocabulary, named: Mapping[str, str]) -> list[Header]:
        """Each of the first rows, taken as a header alone or with the row under it."""
        headers = []
        for (number, cells), below in zip_longest(self.head, self.head[1:]):
            found = find_columns(cells[:_MAX_COLUMNS], vocabulary, named)
            header = Header(number, cells, found, [cells])
            if found and below and not any(map(_AMOUNT.fullmatch, below[1])):
                header = _with_second_row(header, below[0], below[1], vocabulary, named)
            headers.append(header)
        return headers


def _with_second_row(
    header: Header, number: int, cells: list[str], vocabulary: Vocabulary, named: Mapping[str, str]
) -> Header:
    row = merged(header.cells[:_MAX_COLUMNS], cells[:_MAX_COLUMNS])
    both = Header(number, row, find_columns(row, vocabulary, named), [header.cells, cells])

    def worth(found: Found) -> int:
        return len(found) + sum(bool(found[f][0].unit) for f in TIME_FIELDS if f in found)

    # A first job that has no duration must not pass for a header.
    kept = header.found.keys() - {"duration", "name"} <= both.found.keys()
    times = both.found.keys() & TIME_FIELDS and any(
        cells[column.index : column.index + 1] not in ([], [""])
        for name in both.found.keys() & TIME_FIELDS
        for column in both.found[name]
    )
    lacking = missing_fields(header.found, vocabulary)
    better = kept and (times or lacking) and worth(both.found) > worth(header.found)
    return both if better else header


def best_header(sheet: Sheet, vocabulary: Vocabulary, named: Mapping[str, str]) -> Header | None:
    """The row with most known fields, since a block of titles or a job can look like a header."""
    headers = sheet.headers(vocabulary, named)
    complete = [header for header in headers if not missing_fields(header.found, vocabulary)]
    if not complete:
        return None
    best = max(complete, key=lambda header: len(header.found))
    outdone = any(h.number < best.number and len(h.found) > len(best.found) + 1 for h in headers)
    return None if outdone else best


def no_header(sheets: list[Sheet], vocabulary: Vocabulary, named: Mapping[str, str]) -> InputError:
    headers = [header for sheet in sheets for header in sheet.headers(vocabulary, named)]
    if not headers:
        return InputError("is empty; expected a table with a header row")
    nearest = max(headers, key=lambda header: (len(header.found), len(header.cells)))
    has_jobs = "duration" in vocabulary.needed
    if len(nearest.found) < 2 and any(map(_AMOUNT.fullmatch, nearest.cells)):
        example = "ID,Duration (days),Predecessors" if has_jobs else ",".join(vocabulary.needed)
        return InputError(f"has no header row; add a first row that names the columns: {example}")
    fields = missing_fields(nearest.found, vocabulary) or ["id"]
    how = f"; name it with --column {fields[0]}=HEADER" if has_jobs else ""
    return InputError(
        f"row {nearest.number}: found no column for {' or '.join(fields)} "
        f"among {listed(filter(None, nearest.cells), 12)}{how}"
    )


def check_header(header: Header, named: Mapping[str, str]) -> None:
    for name, wanted in named.items():
        allowed = [*map(str.casefold, header.cells), ROW_NUMBERS if name == "id" else NO_COLUMN]
        if wanted.strip().casefold() not in allowed:
            hint = suggestion(wanted, [cell for cell in header.cells if cell])
            raise InputError(f"row {header.number}: has no column {show(wanted)} for {name}{hint}")
    for name, columns in header.found.items():
        if len(columns) > 1 and name in _DECISIVE:
            alike = len({column.header.casefold() for column in columns}) == 1
            how = "rename or remove all but one" if alike else f"choose with --column {name}=HEADER"
            raise InputError(
                f"row {header.number}: the columns {listed(column.header for column in columns)} "
                f"could each be the {name}; {how}"
            )
