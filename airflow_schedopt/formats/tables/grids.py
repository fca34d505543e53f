"""Turns a file into rows of text: one grid for each sheet, or for each possible delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from typing import TypeAlias

from airflow_schedopt.formats.text import decode
from airflow_schedopt.model.document import MAX_BYTES, TOO_LARGE
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems

Grid: TypeAlias = Iterator[tuple[int, list[str]]]
"""Rows with their numbers, as a spreadsheet shows them."""

_DELIMITERS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,9})([0-9]{1,9})["'][^<>]*(?<!/)>"""
)
_MAX_SHEET_CELLS = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def delimited_grids(data: bytes, problems: Problems) -> list[Grid]:
    text = decode(data, problems)
    # Excel takes the delimiter from such a first line, and does not count it as a row.
    if declared := re.match(r'"?sep=(.)"?[,; \t]*\n', text, re.IGNORECASE):
        return [_delimited(text[declared.end() :], declared[1])]
    return [_delimited(text, delimiter) for delimiter in _DELIMITERS]


def _delimited(text: str, delimiter: str) -> Grid:
    # An open quote swallows the added last line. The csv module's strict mode would notice that
    # too, but it refuses spaces after a closing quote.
    lines = (line + "\n" for line in f"{text}\n\0".split("\n"))
    number = 0
    try:
        for number, row in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        ):
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0\n"):
                raise InputError(f"row {number}: a quote is opened and never closed")
            yield number, _cleaned(row)
    except csv.Error:
        raise InputError(
            f"row {number + 1}: a cell is far too long; is a quote left open?"
        ) from None


def sheet_grids(data: bytes) -> dict[str, Grid]:
    """The visible sheets, by name."""
    from zipfile import BadZipFile
    from zlib import error as ZlibError

    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            sheet.name: _sheet(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        }
    except (BadZipFile, CalamineError, ZlibError, RuntimeError, EOFError) as error:
        raise InputError(f"is not a readable xlsx workbook: {error}") from None


def _check_size(data: bytes) -> None:
    """Calamine fills the whole rectangle up to a sheet's last cell, and aborts without memory."""
    from zipfile import ZipFile

    with ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{TOO_LARGE} once it is unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("is not an xlsx workbook; save it as xlsx or CSV")
        area = 0
        for member in archive.infolist():
            if cells := _FILLED_CELL.findall(archive.read(member)):
                column = max({letters for letters, _ in cells}, key=lambda c: (len(c), c))
                width = sum((c - 64) * 26**place for place, c in enumerate(reversed(column)))
                height = max(int(row) for _, row in cells)
                if (area := area + width * height) > _MAX_SHEET_CELLS:
                    raise InputError(
                        f"a sheet reaches column {column.decode()} and row {height:,}; "
                        "clear the stray cells far from the table"
                    )


def _sheet(rows: Iterable[Iterable[object]]) -> Grid:
    for number, row in enumerate(rows, start=1):
        yield number, _cleaned(map(_text, row))


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date) else str(cell)


def _cleaned(cells: Iterable[str]) -> list[str]:
    row = [(cell if cell.isascii() else cell.translate(_INVISIBLE)).strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    # Some exports write ="007" to keep a spreadsheet from dropping the zeros.
    return [
        cell[2:-1] if cell[:2] == '="' and cell.count('"') == 2 and cell[-1] == '"' else cell
        for cell in row
    ]
