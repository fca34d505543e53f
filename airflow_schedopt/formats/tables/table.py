"""A table's rows and columns, once its header is known."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from airflow_schedopt.formats.tables.headers import (
    Column,
    columns_of,
)
from airflow_schedopt.formats.tables.search import (
    Header,
)
from airflow_schedopt.formats.tables.vocabulary import (
    Vocabulary,
)
from airflow_schedopt.model.words import listing

_MAX_ROWS_NAMED = 12


@dataclass(frozen=True, slots=True)
class Row:
    number: int
    cells: Mapping[str, str]
    """By field; empty ones are left out. The main table's rows always have an `id`."""
    written: list[str]
    position: int
    """Among the rows under the header that are not empty, from 1."""

    def under(self, column: Column) -> str:
        return self.written[column.index] if column.index < len(self.written) else ""


@dataclass(frozen=True)
class Table:
    vocabulary: Vocabulary
    header: Header
    rows: list[Row]
    sheet: str | None
    delimiter: str | None
    beside: list["Table"] = field(default_factory=list)
    """Lists of links, assignments and resources."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        return {name: found[0] for name, found in self.header.found.items()}

    @cached_property
    def all_columns(self) -> list[Column]:
        return columns_of(self.header.cells)

    def side_lists(self, vocabulary: Vocabulary) -> list["Table"]:
        return [table for table in self.beside if table.vocabulary is vocabulary]


def row_list(numbers: Iterable[int]) -> str:
    """Such as `rows 2 and 7`."""
    rows = [str(number) for number in sorted(set(numbers))]
    return f"row{'s' * (len(rows) > 1)} {listing(rows, _MAX_ROWS_NAMED, last=' and ')}"
