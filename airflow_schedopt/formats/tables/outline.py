"""Finds which rows are summaries of others, and so no work of their own."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import pairwise, takewhile
from typing import TypeAlias

from airflow_schedopt.formats.tables.headers import Column
from airflow_schedopt.formats.tables.network import Measure, earliest_starts
from airflow_schedopt.formats.tables.spans import by_durations
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.tasks import Task, rows_of
from airflow_schedopt.model import values
from airflow_schedopt.model.problems import Problems, show

Parents: TypeAlias = dict[Task, Task]

_SUMMARY_KINDS = ("summary", "summary task", "group", "phase", "project", "wbs", "wbs summary")
_DATES = "dates that exactly span the rows below"
_DURATIONS = "durations that exactly span the rows below"
_MAX_DEPTH = 64
_ROUNDING = 1e-6


def find_outline(
    table: Table, tasks: Sequence[Task], measure: Measure, problems: Problems, *, own_work: bool
) -> str | None:
    """Give tasks their parents and parts, and say what showed them.

    `own_work` says that a duration on a parent is work besides that of its parts, as in Jira.
    """
    for source, parents, certain in _outlines(table, tasks, measure, problems):
        doubted = set() if certain else _doubted(parents, own_work=own_work)
        if doubted and not own_work:
            problems.warn(
                f"planned as work, though {source} suggests a summary, since the duration does "
                f"not fit the rows under it: {rows_of(doubted)}; empty the duration of a summary"
            )
        for part, parent in parents.items():
            above = [parent, *parent.ancestors()]
            if parent not in doubted and part not in above and len(above) < _MAX_DEPTH:
                part.parent = parent
                parent.parts.append(part)
        if parents and source in (_DATES, _DURATIONS):
            problems.warn(
                f"taken as summaries by their {source.split()[0]} alone: "
                f"{rows_of(set(parents.values()))}; "
                "if they are work, pass --column outline=none"
            )
        if parents:
            return source
    return None


def _doubted(parents: Parents, *, own_work: bool) -> set[Task]:
    """A summary lasts as long as each of its parts. If they wait for it, it must be their sum."""
    parts: dict[Task, list[Task]] = {}
    for part, parent in parents.items():
        parts.setdefault(parent, []).append(part)

    def is_work(parent: Task) -> bool:
        lengths = [part.length for part in parts[parent]]
        awaited = any(link.earlier is parent for part in parts[parent] for link in part.links)
        too_long = awaited and all(lengths) and parent.length > sum(lengths) + _ROUNDING
        return own_work or too_long or parent.length < max(lengths) - _ROUNDING

    return {parent for parent in parts if parent.length > 0 and is_work(parent)}


def _outlines(
    table: Table, tasks: Sequence[Task], measure: Measure, problems: Problems
) -> Iterator[tuple[str, Parents, bool]]:
    """What shows an outline, the surest sign first, and whether it leaves no doubt."""
    columns = table.columns
    if level := columns.get("level"):
        cells = [task.row.under(level) for task in tasks]
        if not any(re.search(r"\.[0-9]*[1-9]", cell) for cell in cells):
            depths = [float(cell) if values.is_number(cell) else None for cell in cells]
            # A bare "Level" could be one of risk or skill, which would not go down step by step.
            if (certain := level.key == "outlinelevel") or _descends_by_steps(depths):
                parents = _by_depth(tasks, depths)
                if level.key != "level" or _sums_any_up(parents):
                    yield show(level.header), parents, certain
    if parent := columns.get("parent"):
        parents = _by_parent(table, tasks)
        if not any(task.links for task in tasks):  # Then a parent may well be a predecessor.
            parents = {part: above for part, above in parents.items() if not above.length}
        yield show(parent.header), parents, False
    for column in filter(None, map(columns.get, ("outline", "level", "id"))):
        if column.key == "wbscode" and columns["id"].key == "activityid":
            continue  # Primavera's names the branch that an activity is in.
        parents = _by_number(tasks, lambda task: task.row.under(column))  # noqa: B023 (used at once)
        yield show(column.header), parents, column.key == "outlinenumber"
    if name := columns.get("name") or columns.get("id"):
        numbered = _by_number(tasks, lambda task: _leading_number(task.row.under(name)))
        yield f"the numbering in {show(name.header)}", numbered, False
    for column in filter(None, map(columns.get, ("name", "id"))):
        yield f"the indentation of {show(column.header)}", _by_indent(tasks, column), False
    if any(marked := [task.says_yes("summary") for task in tasks]):
        yield show(columns["summary"].header), _by_marks(tasks, marked), True
    if any(task.kind in ("task", "activity", "task dependent") for task in tasks):
        marked = [task.kind in _SUMMARY_KINDS for task in tasks]
        yield show(columns["kind"].header), _by_marks(tasks, marked), False
    if not columns.keys() & {"level", "outline", "parent", "summary"}:
        yield _DATES, _by_dates(tasks), True
        if not any(task.start for task in tasks):
            starts = earliest_starts({task.id: task for task in tasks}, measure)
            yield _DURATIONS, by_durations(tasks, starts, problems) if starts else {}, True


def _descends_by_steps(depths: Sequence[float | None]) -> bool:
    known = [depth for depth in depths if depth is not None]
    steps = (below - above for above, below in pairwise(known))
    return bool(known) and known[0] == min(known) <= 1 and all(step <= 1 for step in steps)


def _sums_any_up(parents: Parents) -> bool:
    """None does if levels are depths in the network of links, or ranks of importance."""
    room: dict[Task, float] = {}
    awaited = set()
    for part, parent in parents.items():
        room[parent] = room.get(parent, 0.0) + part.length
        if any(link.earlier is parent for link in part.links):
            awaited.add(parent)
    return any(
        not parent.length
        or (parent not in awaited and (parent.start or parent.length <= total + _ROUNDING))
        for parent, total in room.items()
    )


def _by_depth(tasks: Sequence[Task], depths: Sequence[float | None]) -> Parents:
    parents: Parents = {}
    above: list[tuple[float, Task]] = []
    for task, depth in zip(tasks, depths, strict=True):
        if depth is None:
            continue
        while above and above[-1][0] >= depth:
            above.pop()
        if above:
            parents[task] = above[-1][1]
        above.append((depth, task))
    return parents


def _by_marks(tasks: Sequence[Task], marked: Sequence[bool]) -> Parents:
    """A marked row heads those up to the next. Of marked rows in a run, each heads the next."""
    parents: Parents = {}
    above: list[Task] = []
    for index, task in enumerate(tasks):
        if marked[index] and index and not marked[index - 1]:
            run = next((n for n, mark in enumerate(marked[index:]) if not mark), 1)
            del above[-run:]
        if above:
            parents[task] = above[-1]
        if marked[index]:
            above.append(task)
    return parents


def _by_dates(tasks: Sequence[Task]) -> Parents:
    """Some exports keep no trace of the outline but that a summary's dates are those of its parts.

    A long task could have such dates too, so the row must name nobody but its owner, and the others
    be linked or each name somebody. In a list without links, several rows must head others so.
    """
    linked = {end for task in tasks for link in task.links for end in (task, link.earlier)}
    parents: Parents = {}
    below: list[tuple[datetime, datetime, list[Task]]] = []
    summaries: set[Task] = set()
    for task in reversed(tasks):
        if task.start is None or task.finish is None:
            below.clear()
            continue
        inside = []
        while below and task.start <= below[-1][0] and below[-1][1] <= task.finish:
            inside.append(below.pop())
        within = [row for _, _, block in inside for row in block]
        rows = list(takewhile(partial(_may_be_part, task), within))
        dates = (task.start, task.finish)
        spanned = inside and dates == (min(b[0] for b in inside), max(b[1] for b in inside))
        has_twin = any(block[:2] == dates and block[2][0] not in summaries for block in inside)
        staffed = [
            "resources" in row.row.cells for row in rows if row.length and row not in summaries
        ]
        passes_on = len(rows) > 1 and _passes_links_on(task, rows)
        only_heads = (task not in linked or passes_on) and bool(staffed) and all(staffed)
        named = task.row.cells.get("resources")
        # Nobody could do this row and one of those within it on the same days.
        is_owner = task not in linked and any(r.row.cells.get("resources") == named for r in rows)
        is_apart = only_heads or passes_on or not has_twin
        if rows and spanned and is_apart and not (named and not is_owner):
            members = set(rows)
            is_linked = any(link.earlier in members for row in rows for link in row.links)
            awaited = any(link.earlier is task for row in rows for link in row.links)
            is_likely = not named and (only_heads or not linked)
            if (is_linked or is_likely or members & summaries) and not awaited:
                parents |= dict.fromkeys(rows, task)
                summaries.add(task)
                del within[: len(rows)]
        below.append((*dates, [task, *within]))
    if not linked and len(summaries) < 2:
        return {}
    return {task: parents[task] for task in tasks if task in parents}


def _passes_links_on(summary: Task, rows: Sequence[Task]) -> bool:
    """Whether one of the rows starts with it, which only the summary's own links would explain."""

    def last_awaited(task: Task) -> float:
        ends = (link.earlier.finish for link in task.links)
        return max((end.timestamp() for end in ends if end), default=-math.inf)

    awaited = last_awaited(summary)
    return any(row.start == summary.start and last_awaited(row) < awaited for row in rows)


def _may_be_part(summary: Task, row: Task) -> bool:
    """A milestone that follows a summary has the date of its end, and yet is outside it."""
    return bool(row.length) or all(link.earlier is not summary for link in row.links)


def _by_parent(table: Table, tasks: Sequence[Task]) -> Parents:
    keyed = [c for c in table.all_columns if c.key == "issueid"]
    keyed += [table.columns[field] for field in ("name", "id") if field in table.columns]
    known = {task.row.under(column): task for column in keyed for task in tasks}
    cells = ((task, task.row.cells.get("parent")) for task in tasks)
    return {task: known[cell] for task, cell in cells if cell and cell in known}


def _by_number(tasks: Sequence[Task], number: Callable[[Task], str]) -> Parents:
    """`2.1` is a part of `2`, which may be written `2.0`."""
    codes = [re.sub(r"(\.0+)*\.?$", "", number(task)[:200], count=1) for task in tasks]
    filled = list(filter(None, codes))
    # Where many rows share a code, it names their branch of the plan and not the row itself.
    if len(set(filled)) < 0.8 * len(filled):
        return {}
    known = dict(zip(codes[::-1], tasks[::-1], strict=True))
    parents: Parents = {}
    for task, code in zip(tasks, codes, strict=True):
        known[code] = task
        while re.search(r"\.[0-9]+$", code):
            if (code := code.rpartition(".")[0]) and code in known:
                parents[task] = known[code]
                break
    return parents


def _leading_number(name: str) -> str:
    found = re.match(r"[0-9]+(?:\.[0-9]+)*(?=\.?\s)", name)
    return found[0] if found else ""


def _by_indent(tasks: Sequence[Task], column: Column) -> Parents:
    cells = [task.row.under(column) for task in tasks]
    depths = [getattr(cell, "indent", 0) if cell else None for cell in cells]
    known = [depth for depth in depths if depth is not None]
    # Numbers are padded to line up, and a stray space means nothing.
    if not known or known[0] > min(known) or all(map(values.is_number, filter(None, cells))):
        return {}
    parents = _by_depth(tasks, depths)
    depth = dict(zip(tasks, depths, strict=True))
    is_clear = all(
        (depth[part] or 0) - (depth[parent] or 0) > 1 or not parent.length
        for part, parent in parents.items()
    )
    return parents if is_clear else {}
