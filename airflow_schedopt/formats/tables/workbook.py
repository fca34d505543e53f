"""Turns an xlsx workbook into one grid for each visible sheet."""

import io
import re
from collections.abc import Iterable, Mapping
from datetime import date, time, timedelta
from typing import TypeAlias
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from airflow_schedopt.formats.tables.grids import Grid, cleaned
from airflow_schedopt.model.document import MAX_BYTES, TOO_LARGE
from airflow_schedopt.model.errors import InputError

Indents: TypeAlias = Mapping[tuple[int, int | None], int]
"""By row and column, or by row and None for a row in a group."""

_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c [^<>]*?\br=["']([A-Z]{1,9})([0-9]{1,9})["'][^<>]*(?<!/)>"""
)
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c [^<>]*?\bt=["'])e(["'])""")
_MAX_SHEET_CELLS = 20_000_000
_MAX_INDENT = 250
_STYLED_CELL = re.compile(
    rb"""<(?:\w+:)?c (?=[^<>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["'])[^<>]*?\bs=["']([0-9]{1,9})"""
)
_GROUPED_ROW = re.compile(
    rb"""<(?:\w+:)?row (?=[^<>]*?\br=["']([0-9]{1,9}))[^<>]*?\boutlineLevel=["']([0-9])"""
)
_SUMMARIES_ABOVE = re.compile(rb"""summaryBelow=["'](?:0|false)""")


def sheet_grids(data: bytes, *, hidden: bool) -> dict[str, Grid]:
    """The sheets by name, with the hidden ones only if asked."""
    try:
        book = CalamineWorkbook.from_filelike(_repacked(data))
        indents = _indents(data)
        return {
            sheet.name: _sheet(
                book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False),
                indents.get(sheet.name, {}),
            )
            for sheet in book.sheets_metadata
            if hidden or sheet.visible == SheetVisibleEnum.Visible
        }
    except (BadZipFile, CalamineError, ZlibError, RuntimeError, EOFError) as error:
        raise InputError(f"is not a readable xlsx workbook: {error}") from None


def _repacked(data: bytes) -> io.BytesIO:
    """The workbook, with errors such as #REF! as text, which calamine would read as empty."""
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
    width = max(map(_column_number, {letters for letters, _ in cells}), default=0)
    return width * max((int(row) for _, row in cells), default=0)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters[::-1]))


def _indents(data: bytes) -> dict[str, Indents]:
    """By sheet. Some tools show an outline by formatting alone, which calamine does not read."""
    with ZipFile(io.BytesIO(data)) as archive:

        def elements(part: str, path: str) -> list[ElementTree.Element]:
            if f"xl/{part}" not in archive.namelist():
                return []
            return ElementTree.fromstring(archive.read(f"xl/{part}")).findall(path)

        try:
            styles = [
                max((int(aligned.get("indent", 0)) for aligned in style), default=0)
                for style in elements("styles.xml", "{*}cellXfs/{*}xf")
            ]
            targets = {
                link.get("Id"): link.get("Target", "").removeprefix("/xl/")
                for link in elements("_rels/workbook.xml.rels", "*")
            }
            return {
                sheet.get("name", ""): _sheet_indents(archive.read(f"xl/{targets[link]}"), styles)
                for sheet in elements("workbook.xml", "{*}sheets/*")
                for key, link in sheet.items()
                if key.endswith("}id")
            }
        except (ElementTree.ParseError, KeyError, ValueError):
            return {}  # Calamine has read the cells, so only their formatting is odd.


def _sheet_indents(sheet: bytes, styles: list[int]) -> Indents:
    indents: dict[tuple[int, int | None], int] = {}
    for letters, row, style in _STYLED_CELL.findall(sheet) if any(styles) else ():
        if int(style) < len(styles) and styles[int(style)]:
            indents[int(row), _column_number(letters)] = min(styles[int(style)], _MAX_INDENT)
    if not indents and _SUMMARIES_ABOVE.search(sheet):
        indents.update({(int(row), None): int(n) for row, n in _GROUPED_ROW.findall(sheet)})
    return indents


def _sheet(rows: Iterable[Iterable[object]], indents: Indents) -> Grid:
    for number, row in enumerate(rows, start=1):
        grouped = indents.get((number, None), 0)
        cells = enumerate(map(_text, row), start=1)
        yield number, cleaned("  " * indents.get((number, n), grouped) + text for n, text in cells)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return cell.isoformat() if isinstance(cell, date) else str(cell)
