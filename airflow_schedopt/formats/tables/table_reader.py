"""Reads the table in a file, and the lists of resources or links that are saved beside it."""

import math
import re
from collections.abc import Mapping

from airflow_schedopt.formats.tables.grids import Grid, delimited_grids, is_workbook
from airflow_schedopt.formats.tables.headers import (
    Found,
    find_columns,
    missing_fields,
)
from airflow_schedopt.formats.tables.search import (
    Header,
    Sheet,
    best_header,
    check_header,
    no_header,
)
from airflow_schedopt.formats.tables.table import Row, Table, row_list
from airflow_schedopt.formats.tables.vocabulary import (
    LIST_FIELDS,
    SIDE_LISTS,
    TASK_LIST,
    TIME_FIELDS,
    Vocabulary,
)
from airflow_schedopt.model.document import TOO_MANY_JOBS
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, listed, show, suggestion
from airflow_schedopt.model.project import MAX_JOBS

_TOTAL = re.compile(
    r"sum|(grand |sub-?|project )?totals?( project)?( (duration|time|days|hours|weeks|effort))?"
)
_SUMMED = (*TIME_FIELDS, "start", "end")
_OF_WORK = (*TIME_FIELDS, "after", "before", "performer", "team", "end")
"""A row that has none of these, and no id, is no job."""


def read_table(
    data: bytes,
    problems: Problems,
    vocabulary: Vocabulary,
    named: Mapping[str, str],
    *,
    strict: bool = True,
    sheet: str | None = None,
) -> Table:
    """`named` gives the headers of some fields, which must all be there if `strict`."""
    try:
        sheets = _sheets(data, problems, sheet)
        wanted = [s for s in sheets if sheet is None or s.name.casefold() == sheet.casefold()]
        headed = [(s, header) for s in wanted if (header := best_header(s, vocabulary, named))]
        if not headed:
            raise no_header(wanted, vocabulary, named)
        chosen, header = max(headed, key=lambda pair: _worth(pair[1].found))
        check_header(header, named if strict else {})
        place = (chosen.name, None) if is_workbook(data) else (None, chosen.name)
        table = Table(vocabulary, header, [], *place)
        _read_rows(table, chosen.rows_after(header.number), problems)
        if is_workbook(data):
            others = [other for other in sheets if other is not chosen]
            unread = [other.name for other in others if not _read_side_sheet(table, other)]
            if rivals := [s.name for s, _ in headed if s.name in unread]:
                problems.warn(
                    f"read the sheet {show(chosen.name)}, and not {listed(rivals)}; "
                    "--sheet NAME chooses another"
                )
            for other in others:
                if other.name in unread and other.name not in rivals and _names_tasks(table, other):
                    problems.warn(
                        f"the sheet {show(other.name)} names tasks, but is not read; one of "
                        "assignments needs the headers Task Name and Resource Name, and one of "
                        "links Predecessor and Successor"
                    )
    except InputError as error:
        raise InputError(*error.problems, source=problems.source) from None
    if len(table.rows) > 1 and _is_total(table.rows[-1], table.rows[:-1]):
        problems.warn(f"passed over as a total: row {table.rows.pop().number}")
    return table


def _worth(found: Found) -> tuple[bool, int]:
    return not found.keys().isdisjoint(TIME_FIELDS), len(found)


def _sheets(data: bytes, problems: Problems, wanted: str | None) -> list[Sheet]:
    if not is_workbook(data):
        if wanted is not None:
            raise InputError(f"is not a workbook, so it has no sheet {show(wanted)}")
        grids = delimited_grids(data, problems)
    else:
        from airflow_schedopt.formats.tables.workbook import sheet_grids

        grids = sheet_grids(data, hidden=wanted is not None)
        if wanted is not None and wanted.casefold() not in map(str.casefold, grids):
            raise InputError(f"has no sheet {show(wanted)}{suggestion(wanted, grids)}")
    return [Sheet(name, grid) for name, grid in grids.items()]


def _read_side_sheet(main: Table, sheet: Sheet) -> bool:
    for number, cells in sheet.head if main.vocabulary is TASK_LIST else ():
        if side := _side_list(number, cells, sheet.name, None):
            rows = sheet.rows_after(number)
            side.rows.extend(_row(side, *row, place) for place, row in enumerate(rows, start=1))
            main.beside.append(side)
            return True
    return False


def _names_tasks(main: Table, sheet: Sheet) -> bool:
    names = {row.cells.get(field, "") for row in main.rows for field in ("id", "name")}
    names = {name for name in names if any(map(str.isalpha, name))}
    naming = sum(len(cells) > 1 and not names.isdisjoint(cells) for _, cells in sheet.head)
    return main.vocabulary is TASK_LIST and naming > max(1, len(sheet.head) / 2)


def _side_list(
    number: int, cells: list[str], sheet: str | None, delimiter: str | None
) -> Table | None:
    """An empty table, if the row is the header of one."""
    if any(cell[:1].isdigit() for cell in cells):
        return None
    for vocabulary in SIDE_LISTS:
        found = find_columns(cells, vocabulary, {})
        if not missing_fields(found, vocabulary):
            as_tasks = find_columns(cells, TASK_LIST, {})
            if as_tasks.keys().isdisjoint(TIME_FIELDS) or "units" in found:
                return Table(
                    vocabulary, Header(number, cells, found, [cells]), [], sheet, delimiter
                )
    return None


def _row(table: Table, number: int, cells: list[str], position: int) -> Row:
    values: dict[str, str] = {}
    row = Row(number, values, cells, position)
    for name, columns in table.header.found.items():
        texts = map(row.under, columns if name in LIST_FIELDS else columns[:1])
        if text := ";".join(filter(None, texts)):
            values[name] = text
    return row


def _read_rows(table: Table, grid: Grid, problems: Problems) -> None:
    header, notes, jobs = table.header, [], set()
    previous, position = header.number, 0
    for number, cells in grid:
        after_blank, previous = number > previous + 1, number
        if cells in header.written or not any(cell.strip("-:") for cell in cells):
            continue
        if table.vocabulary is TASK_LIST and (after_blank or cells[0] == header.cells[0]):
            if side := _side_list(number, cells, table.sheet, table.delimiter):
                table.beside.append(side)
                continue
            if _is_another_header(cells) and table.rows:
                problems.warn(f"row {number} begins another table, which is not read")
                break
        position += 1
        if table.beside:
            table.beside[-1].rows.append(_row(table.beside[-1], number, cells, position))
            continue
        row = _row(table, number, cells, position)
        if _is_note(row, after_blank):
            notes.append(number)
            continue
        if len(cells) > len(header.cells) and table.delimiter:
            row = _with_surplus(table, row, problems)
        if "id" not in row.cells:
            problems.add(f"row {number}: {show(table.columns['id'].header)} is empty")
            continue
        jobs.add(row.cells["id"])
        if len(jobs) > MAX_JOBS:
            raise InputError(TOO_MANY_JOBS)
        table.rows.append(row)
    if _numbers_the_columns(table):
        notes.append(table.rows.pop(0).number)
    if notes:
        problems.warn(f"passed over as headings, notes or totals: {row_list(notes)}")


def _is_another_header(cells: list[str]) -> bool:
    has_digits = any(letter.isdigit() for cell in cells for letter in cell)
    return not has_digits and len(find_columns(cells, TASK_LIST, {})) > 2


def _with_surplus(table: Table, row: Row, problems: Problems) -> Row:
    """Cells beyond the last header have shifted, unless they go on with a last column of links."""
    last = len(table.header.cells) - 1
    links, rest = table.columns.get("after"), row.written[last:]
    if links and links.index == last and not any(cell[:1].isdigit() for cell in rest):
        return Row(row.number, {**row.cells, "after": ";".join(rest)}, row.written, row.position)
    problems.add(
        f"row {row.number}: has {len(row.written)} cells under {last + 1} headers; "
        "put quotes around a cell that holds the delimiter"
    )
    return row


def _numbers_the_columns(table: Table) -> bool:
    """Forms have a row of 1, 2, 3 under the header. A job could too, but not with that id."""
    if len(table.rows) < 2:
        return False
    first, second = table.rows[:2]
    if list(filter(None, first.written)) != [str(n + 1) for n in range(len(table.header.cells))]:
        return False
    return second.cells["id"] == first.cells["id"] or (
        not second.cells.get("name", second.cells["id"]).isdigit()
    )


def _is_note(row: Row, after_blank: bool) -> bool:
    first, *others = filter(None, row.written)
    if "id" not in row.cells:
        return row.cells.keys().isdisjoint(_OF_WORK) or _says_total(first)
    return not others and (first.startswith(("#", "```")) or (after_blank and " " in first))


def _says_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(label.casefold().rstrip(": ")))


def _is_total(last: Row, above: list[Row]) -> bool:
    """A job may be called "total" too, but its times would not be the sum of all others."""
    if not _says_total(last.cells["id"]):
        return False
    if last.cells["id"].casefold().endswith("duration") and "after" not in last.cells:
        return True  # It is that of the longest path, which is no sum.

    def amount(row: Row, field: str) -> float:
        return float(row.cells.get(field, "0").replace(",", "."))

    fields = [field for field in _SUMMED if field in last.cells]
    try:
        sums = [(amount(last, f), sum(amount(row, f) for row in above)) for f in fields]
    except ValueError:
        return last.cells.keys() <= {"id", *_SUMMED}
    return last.cells.keys().isdisjoint(("after", "state", "name")) and all(
        math.isclose(stated, summed, rel_tol=0.01) for stated, summed in sums
    )
