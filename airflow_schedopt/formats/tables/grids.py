"""Turns a file into rows of text: one grid for each delimiter that it may have."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeAlias

from airflow_schedopt.formats.text import decode
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems

Grid: TypeAlias = Iterator[tuple[int, list[str]]]
"""Rows with their numbers, as a spreadsheet shows them."""

_DELIMITERS = ",;\t|"
_LINE = re.compile("^.*$", re.MULTILINE)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff")) | {0xA0: " ", 0x202F: " "}


class Indented(str):
    """A cell's text without the spaces before it, which may show its place in an outline."""

    indent = 0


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
    # Spaces before a quote must be skipped, but others are indentation, so they are made hard.
    indent = re.compile(rf'(?<![^{re.escape(delimiter)}]) (?= *[^ "])')
    lines = chain((indent.sub("\xa0", line[0]) + "\n" for line in _LINE.finditer(text)), ["\0\n"])
    number = 0
    try:
        for number, row in enumerate(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
        ):
            if row == ["\0"]:
                return
            if row and row[-1].endswith("\0\n"):
                raise InputError(f"row {number}: a quote is opened and never closed")
            yield number, cleaned(row)
    except csv.Error:
        raise InputError(
            f"row {number + 1}: a cell is far too long; is a quote left open?"
        ) from None


def cleaned(cells: Iterable[str]) -> list[str]:
    row = list(map(_cleaned, cells))
    while row and not row[-1]:
        row.pop()
    return row


def _cleaned(cell: str) -> str:
    cell = (cell if cell.isascii() else cell.translate(_INVISIBLE)).rstrip()
    text = cell.lstrip()
    # Some exports write ="007" to keep a spreadsheet from dropping the zeros.
    if text[:2] == '="' and text.count('"') == 2 and text[-1] == '"':
        return text[2:-1]
    if len(text) == len(cell):
        return text
    indented = Indented(text)
    indented.indent = len(cell[: -len(text)].expandtabs(4))
    return indented
