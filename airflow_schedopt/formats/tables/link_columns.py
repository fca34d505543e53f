"""Finds the columns that give links their types and lags, and which links each belongs to."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from airflow_schedopt.formats.tables.headers import Column
from airflow_schedopt.formats.tables.predecessors import link_type
from airflow_schedopt.formats.tables.table import Row, Table
from airflow_schedopt.formats.tables.times import is_blank

_TYPE = r"(?:(?:pr_)?(?:fs|ss|ff|sf)|(?:start|finish|end)[ _-]*(?:to)?[ _-]*(?:start|finish|end))"
_TYPE_FIRST = re.compile(rf"{_TYPE}(?![a-z])", re.IGNORECASE)
_NUMBERED_LAG = re.compile(r"lag[0-9]+")


@dataclass(frozen=True, slots=True)
class LinkCells:
    links: str
    types: str = ""
    lags: str = ""
    lag_unit: str | None = None


def with_link_columns(table: Table, named: Mapping[str, str]) -> Table:
    """A column of types goes by many headers, such as Type or Link, but its cells give it away."""
    found = dict(table.header.found)
    if found.keys().isdisjoint(("after", "before")):
        return table
    taken = {c.index for field in found.keys() - {"kind", "link_type"} for c in found[field]}
    free = [column for column in table.all_columns if column.index not in taken]
    types = [column for column in free if _holds_types(table, column)]
    if types and "link_type" not in named:
        found["link_type"] = types
    lags = [column for column in free if _NUMBERED_LAG.fullmatch(column.key)]
    if lags and "lag" not in named:
        found["lag"] = found.get("lag", []) + lags
    return replace(table, header=replace(table.header, found=found))


def _holds_types(table: Table, column: Column) -> bool:
    cells = [cell for row in table.rows if not is_blank(cell := row.under(column))]
    # The header must not rule it out, since SS may be somebody's initials.
    is_named = bool(re.search("type|link|rel|dep|pred|logic", column.key))
    return bool(cells) and is_named and all(_TYPE_FIRST.match(c) and link_type(c) for c in cells)


def link_cells(table: Table, row: Row, field: str) -> Iterator[LinkCells]:
    """Where types or lags have several columns, each is for the column of links to its left."""
    found = table.header.found
    if field not in row.cells:
        return
    if field == "before" and "after" in found:
        yield LinkCells(row.cells[field])
        return
    types, lags = found.get("link_type", []), found.get("lag", [])

    def cells(links: str, first: int, last: int) -> LinkCells:
        kind, lag = (next((c for c in d if first < c.index < last), None) for d in (types, lags))
        texts = (row.under(column) if column else "" for column in (kind, lag))
        return LinkCells(links, next(texts), next(texts), lag.unit if lag else None)

    width = len(table.header.cells)
    if len(found[field]) == 1 or max(len(types), len(lags)) < 2:
        yield cells(row.cells[field], -1, width)
        return
    ends = [column.index for column in found[field][1:]] + [width]
    for column, end in zip(found[field], ends, strict=True):
        yield cells(row.under(column), column.index, end)
