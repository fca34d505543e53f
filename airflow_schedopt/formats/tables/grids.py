"""Turns a file into rows of text: one grid for each sheet, or for each possible delimiter."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import date, time, timedelta
from itertools import chain
from typing import TypeAlias

from airflow_schedopt.formats.text import decode
from airflow_schedopt.model.document import MAX_BYTES, TOO_LARGE
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems

Grid: TypeAlias = Iterator[tuple[int, list[str]]]
"""Rows with their numbers, as a spreadsheet shows them."""

_DELIMITERS = ",;\t|"
_LINE = re.compile("^.*$", re.MULTILINE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,9})([0-9]{1,9})["'][^<>]*(?<!/)>"""
)
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c [^<>]*?\bt=["'])e(["'])""")
_MAX_SHEET_CELLS = 20_000_000


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def delimited_grids(data: bytes, problems: Problems) -> dict[str, Grid]:
    """A grid for each delimiter that the text may have."""
    text = decode(data, problems)
    # Excel takes the delimiter from such a first line, and does not count it as a row.
    if declared := re.match(r'"?sep=(.)"?[,; \t]*\n', text, re.IGNORECASE):
        return {declared[1]: _delimited(text[declared.end() :], declared[1])}
    return {delimiter: _delimited(text, delimiter) for delimiter in _DELIMITERS}


def _delimited(text: str, delimiter: str) -> Grid:
    # An open quote swallows the added last line. The csv module's strict mode would notice that
    # too, but it refuses spaces after a closing quote.
    lines = chain((f"{line[0]}\n" for line in _LINE.finditer(text)), ["\0\n"])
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
        book = CalamineWorkbook.from_filelike(_repacked(data))
        return {
            sheet.name: _sheet(book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False))
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        }
    except (BadZipFile, CalamineError, ZlibError, RuntimeError, EOFError) as error:
        raise InputError(f"is not a readable xlsx workbook: {error}") from None


def _repacked(data: bytes) -> io.BytesIO:
    """The workbook, with errors such as #REF! as text, which calamine would read as empty."""
    from zipfile import ZipFile

    repacked = io.BytesIO()
    with ZipFile(io.BytesIO(data)) as archive, ZipFile(repacked, "w") as copy:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(f"{TOO_LARGE} once it is unpacked")
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("is not an xlsx workbook; save it as xlsx or CSV")
        area = 0
        for name in dict.fromkeys(archive.namelist()):
            content = archive.read(name)
            # Calamine fills the rectangle up to a sheet's last cell, and aborts without memory.
            if (area := area + _area(content)) > _MAX_SHEET_CELLS:
                raise InputError("has cells far beyond its table; clear them, or save it as CSV")
            copy.writestr(name, _ERROR_TYPE.sub(rb"\1str\2", content))
    repacked.seek(0)
    return repacked


def _area(sheet: bytes) -> int:
    cells = _FILLED_CELL.findall(sheet)
    last = max({letters for letters, _ in cells}, key=lambda c: (len(c), c), default=b"")
    width = sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(last)))
    return width * max((int(row) for _, row in cells), default=0)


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
