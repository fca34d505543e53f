"""Settles each row's id, and what the links go by: ids, another column, or row numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from airflow_schedopt.formats.tables.headers import ROW_NUMBERS, Column
from airflow_schedopt.formats.tables.predecessors import Predecessors, Reference
from airflow_schedopt.formats.tables.table import Row, Table
from airflow_schedopt.formats.tables.vocabulary import NAMES, TASK_LIST
from airflow_schedopt.model.problems import Problems, listed, show

_MAX_TRIED = 300
"""Cells of links that each way of reading them is tried on."""
_FREE = ("name", "outline", "kind", "summary")
"""Fields whose column may turn out to hold the keys."""


@dataclass(frozen=True, slots=True)
class Keys:
    table: Table
    """With the rows' final ids."""
    predecessors: Predecessors
    note: str | None = None
    advice: str | None = None
    """The likely cause, for when many links lead nowhere."""


@dataclass(frozen=True, slots=True)
class _Trial:
    """One way to read the links."""

    predecessors: Predecessors
    column: Column | None
    links: list[tuple[Row, Reference]]

    @property
    def failures(self) -> int:
        return sum(len(link.jobs) != 1 or row.cells["id"] in link.jobs for row, link in self.links)

    @property
    def meaning(self) -> list[tuple[str, ...]]:
        return [link.jobs for _, link in self.links]


def has_names_for_ids(table: Table) -> bool:
    return table.columns["id"].key in NAMES.split()


def settle_keys(table: Table, named: Mapping[str, str], problems: Problems) -> Keys:
    ids = table.columns["id"]
    written = table
    table = replace(table, rows=list(_told_apart(table)))
    own = _trial(table, lambda row: row.under(ids), ids, names=True)
    asked = named.get("id", "").casefold()
    if not asked and (keyed := _named_by_links(table)):
        trial = _trial(table, lambda row: row.under(keyed), keyed)
        if not trial.failures:
            return Keys(table, trial.predecessors, f"links go by {show(keyed.header)}")
    by_rows = asked == ROW_NUMBERS != ids.header.casefold()
    # Beside an outline's numbers, tools still write links by row.
    is_outline = ids.key in TASK_LIST.headers["outline"]
    doubtful = not asked and is_outline and any("." in row.cells["id"] for row in table.rows)
    if not (own.failures or by_rows or doubtful):
        return _warn_of_twins(written, Keys(table, own.predecessors), problems)

    numbered = _row_numbers(table, problems)
    if by_rows:
        return Keys(table, numbered.predecessors, "links go by row numbers")
    if not own.failures:
        if not numbered.failures and numbered.meaning != own.meaning:
            _refuse_two_readings(own, numbered, problems)
        return Keys(table, own.predecessors)
    best = min([*_other_columns(table), numbered], key=lambda trial: trial.failures)
    # A slip in one link must not change what all the others mean.
    mostly = 2 * own.failures > len(own.links) or doubtful or has_names_for_ids(table)
    are_numbers = all(row.cells["id"].isdigit() for row in table.rows) and not doubtful
    if best.failures or asked or not mostly or (are_numbers and len(own.links) < 3):
        advice = _advice(table, best) if 2 * best.failures < own.failures else None
        return Keys(table, own.predecessors, advice=advice)
    if best.column is None:
        keys = Keys(table, best.predecessors, "links go by row numbers")
        return _warn_of_twins(written, keys, problems)
    if has_names_for_ids(table) and all(row.under(best.column) for row in table.rows):
        return settle_keys(_with_ids(written, best.column), {"id": best.column.header}, problems)
    return Keys(table, best.predecessors, f"links go by {show(best.column.header)}")


def _named_by_links(table: Table) -> Column | None:
    """Project's "Unique ID Predecessors" go by "Unique ID", whose numbers may be ids as well."""
    links = table.columns.get("after") or table.columns.get("before")
    key = re.sub("(predecessors|successors)$", "", links.key) if links else ""
    if key not in ("uniqueid", "wbs") or key == table.columns["id"].key:
        return None
    return next((column for column in table.all_columns if column.key == key), None)


def _trial(
    table: Table, key: Callable[[Row], str], column: Column | None, *, names: bool = False
) -> _Trial:
    predecessors = Predecessors(
        (row.cells["id"], key(row), row.cells.get("name") if names else None) for row in table.rows
    )
    field = "after" if any("after" in row.cells for row in table.rows) else "before"
    rows = [row for row in table.rows if field in row.cells][:_MAX_TRIED]
    links = [(row, link) for row in rows for link in predecessors.read(row.cells[field])]
    return _Trial(predecessors, column, links)


def _row_numbers(table: Table, problems: Problems) -> _Trial:
    """Planning tools count from the first task, empty rows included. People count other ways."""
    first = table.rows[0]
    skipped = first.number - first.position
    counted = _trial(table, lambda row: str(row.number - skipped), None)
    filled = _trial(table, lambda row: str(row.position), None)
    if not counted.failures and not filled.failures and counted.meaning != filled.meaning:
        problems.warn("row numbers in links are taken to count the empty rows too")
    in_sheet = _trial(table, lambda row: str(row.number), None)
    return min(counted, filled, in_sheet, key=lambda trial: trial.failures)


def _other_columns(table: Table) -> Iterator[_Trial]:
    found = table.header.found
    taken = {column.index for field in found.keys() - _FREE for column in found[field]}
    for column in table.all_columns:
        cells = [cell for row in table.rows if (cell := row.under(column))]
        if column.index not in taken and len(set(cells)) == len(cells) > len(table.rows) / 2:
            yield _trial(table, lambda row: row.under(column), column)  # noqa: B023 (used at once)


def _advice(table: Table, best: _Trial) -> str:
    if best.column is None:
        return f"they look like row numbers, which --column id={ROW_NUMBERS} reads"
    header = best.column.header
    return (
        f"they look like the values of {show(header)}, which --column {show(f'id={header}')} reads"
    )


def _refuse_two_readings(own: _Trial, numbered: _Trial, problems: Problems) -> None:
    assert own.column is not None
    pairs = zip(own.links, numbered.links, strict=False)
    row, link, other = next((row, a, b) for (row, a), (_, b) in pairs if a.jobs != b.jobs)
    header = own.column.header
    problems.add(
        f"row {row.number}: the link {show(link.text)} could be {header} {link.jobs[0]}, or row "
        f"number {link.text}, which is {header} {other.jobs[0]}; say which with "
        f"--column {show(f'id={header}')} or --column id={ROW_NUMBERS}"
    )
    problems.raise_any()


def _with_ids(table: Table, column: Column) -> Table:
    """The table with this column's cells as ids, and its former ids as names."""
    found = {f: c for f, c in table.header.found.items() if c[0].index != column.index}
    found |= {"id": [column], "name": table.header.found["id"]}
    rows = [
        replace(row, cells={**row.cells, "id": row.under(column), "name": row.cells["id"]})
        for row in table.rows
    ]
    return replace(table, header=replace(table.header, found=found), rows=rows)


def _told_apart(table: Table) -> Iterator[Row]:
    """Names may repeat, as may the titles that Primavera puts in its column of ids."""
    times = Counter(row.cells["id"] for row in table.rows)
    are_names = has_names_for_ids(table) and "performer" not in table.columns
    is_primavera = table.columns["id"].key == "activityid" and "name" in table.columns
    for row in table.rows:
        if times[row.cells["id"]] > 1 and (are_names or (is_primavera and "name" not in row.cells)):
            yield replace(row, cells={**row.cells, "id": f"{row.cells['id']} (row {row.number})"})
        else:
            yield row


def _warn_of_twins(written: Table, keys: Keys, problems: Problems) -> Keys:
    pairs = zip(written.rows, keys.table.rows, strict=True)
    if twins := dict.fromkeys(a.cells["id"] for a, b in pairs if a.cells["id"] != b.cells["id"]):
        problems.warn(f"rows with the same name are separate jobs: {listed(twins, 4)}")
    return keys
