"""Says how a task list's columns and times were read, and which columns were not."""

import re
from collections.abc import Collection, Iterator

from airflow_schedopt.formats.tables.headers import Column
from airflow_schedopt.formats.tables.keys import Keys
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.times import is_blank
from airflow_schedopt.formats.tables.vocabulary import LINK_LIST, RESOURCE_LIST
from airflow_schedopt.formats.tables.working_time import WorkingTime
from airflow_schedopt.model import values
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.words import listing

_IMPORTANT = {
    "after": r"predec|preced|depend|prereq|blocked|issue link",
    "resources": r"resource|assign|owner|respons|verantwort|^r ?[0-9]+$|"
    r"\b(crew|team|who|staff|worker|machine|member)",
    "duration": r"duration|effort|estimate|optimis|pessimis|^work$",
    "deadline": r"deadline|\bdue\b",
    "release": r"^(start|begin|earliest start)( date)?$",
    "": r"complet|progress|actual|calendar|constraint|allocation|\b(lag|lead|status)\b",
}
"""Headers that suggest a field, or something else that would change a plan."""
_AMOUNTS = ("units", "assignmentunits", "quantity", "qty", "count")
"""Right after the resources, these say how many are needed. Elsewhere they count materials."""
_HARMLESS = ("cost", "variance", "baseline", "bl", "id", "σ")  # noqa: RUF001
_IDLE = re.compile(r"0+([.,]0+)?\s*(%|[a-z]*)|not started|to do|open|standard|as soon as possible")
_SAMPLE = 500


def columns_line(table: Table, used: Collection[str]) -> str:
    parts = [
        f"{show(columns[0].header)} as {field}"
        for field, columns in table.header.found.items()
        if field in used
    ]
    for side in table.beside:
        kind = "links" if side.vocabulary is LINK_LIST else "assignments"
        kind = "resources" if side.vocabulary is RESOURCE_LIST else kind
        own_sheet = side.sheet != table.sheet
        place = (
            f"the sheet {show(side.sheet)}"
            if own_sheet
            else f"the table at row {side.header.number}"
        )
        parts.append(f"{kind} from {place}")
    source = f"In the sheet {show(table.sheet)}, read" if table.sheet else "Read"
    return f"{source} {', '.join(parts)}."


def time_line(time: WorkingTime, unit: str | None) -> str:
    bare = f" Numbers without a unit are {unit}." if unit else ""
    if time.calendar is None:
        how = "" if time.reason == "as asked" else "; --calendar standard counts working time"
        return f"Time runs round the clock, {time.reason}{how}.{bare}"
    how = "" if time.reason == "as asked" else "; --calendar FILE or --calendar none changes that"
    return f"Time is working time ({time.calendar.describe()}), {time.reason}{how}.{bare}"


def no_links(keys: Keys) -> str:
    """A warning, which names a column whose cells would all be good links."""
    table, header = keys.table, "HEADER"
    taken = {
        column.index for f, found in table.header.found.items() if f != "parent" for column in found
    }
    for column in (column for column in table.all_columns if column.index not in taken):
        rows = [row for row in table.rows[:_SAMPLE] if not is_blank(row.under(column))]
        links = ((row, link) for row in rows for link in keys.predecessors.read(row.under(column)))
        starts_free = 0 < len(rows) < len(table.rows)
        if starts_free and all(
            link.jobs and row.cells["id"] not in link.jobs for row, link in links
        ):
            header = column.header
            break
    flag = "after=HEADER" if header == "HEADER" else show(f"after={header}")
    return (
        "has no column of predecessors, so no job waits for another; "
        f"if it has, name it with --column {flag}"
    )


def unused_columns(table: Table, used: Collection[Column], covered: Collection[str]) -> str | None:
    """A warning of those that look important. A field in `covered` needs no further column."""
    found = dict(_important(table, {column.index for column in used}, covered))
    if not found:
        return None
    parts = [f"{show(header)}{how}" for header, how in found.items()]
    return f"columns that look important and are not used: {listing(parts, 8)}"


def _important(
    table: Table, used: Collection[int], covered: Collection[str]
) -> Iterator[tuple[str, str]]:
    for column in table.all_columns:
        text = " ".join(column.words)
        field = next((f for f, pattern in _IMPORTANT.items() if re.search(pattern, text)), None)
        named = table.columns.get("resources")
        if named and column.index == named.index + 1 and column.key in _AMOUNTS:
            field = ""
        if field is None or column.index in used or set(column.words) & set(_HARMLESS):
            continue
        cells = [row.under(column).casefold() for row in table.rows[:_SAMPLE]]
        cells = [cell for cell in cells if not is_blank(cell) and not _IDLE.fullmatch(cell)]
        durations = (row.cells.get("duration", "") for row in table.rows)
        if not cells or all(map(str.__eq__, durations, (row.under(column) for row in table.rows))):
            continue
        if field == "resources" and all(map(values.is_number, cells)):
            yield column.header, f" (--resource {show(column.header + '=COUNT')} uses it)"
        elif field and field not in covered:
            yield column.header, f" (--column {show(f'{field}={column.header}')} uses it)"
        elif field != "release":
            yield column.header, ""
