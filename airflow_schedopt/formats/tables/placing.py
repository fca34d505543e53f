"""Uses a task list's dates, and explains why a plan's finish may differ from the file's own."""

import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from airflow_schedopt.formats.tables.network import Measure, earliest_starts, work
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.tasks import Task, Tasks, rows_of
from airflow_schedopt.formats.tables.times import Times, is_blank
from airflow_schedopt.formats.tables.vocabulary import folded
from airflow_schedopt.formats.tables.working_time import WorkingTime
from airflow_schedopt.model import dates
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.reading import OwnFinish

_HOLDS_START = re.compile(
    r"start no earlier than|must start on|start on(?! or before)|mandatory start|snet|mso"
)
_HOLDS_FINISH = re.compile(
    r"finish no earlier than|must finish on|finish on(?! or before)|mandatory finish|fnet|mfo"
)
_MINUTE = 60


def read_dates(table: Table, tasks: Tasks, time: WorkingTime, times: Times) -> None:
    """Give tasks the file's dates, and the releases and deadlines that it asks for."""
    found, problems = time.dates, times.problems
    needs_dates = not table.columns.keys() & {"duration", "likely", "min"}

    def moment(task: Task, field: str) -> Any:
        cell = task.row.cells.get(field)
        if cell is None or is_blank(cell):
            return None
        if found and (read := found.finish(cell) if field == "deadline" else found.start(cell)):
            return written(read)
        if time.ambiguous and dates.is_date(cell):
            problems.add(f"row {task.row.number}: {time.ambiguous}")
            problems.raise_any()
        return cell if dates.is_date(cell) else times.span(task.row, cell, field)

    for task in tasks.values():
        cells = task.row.cells
        if found is not None:
            task.start, task.finish = (
                found.start(cells.get("start")),
                found.finish(cells.get("finish")),
            )
        elif needs_dates:
            moment(task, "start")
        task.release, task.deadline = moment(task, "release"), moment(task, "deadline")
        if task.release is None and _HOLDS_START.match(_constraint(task)):
            task.release = moment(task, "constraint_date")
        # A task placed by hand may have any text for its start.
        if task.release is None and task.is_manual and dates.is_date(cells.get("start", "")):
            task.release = moment(task, "start")
    if time.ambiguous:
        problems.warn(f"its dates are not used, since {time.ambiguous}")


def hold_finishes(tasks: Tasks, time: WorkingTime, clock: Clock, measure: Measure) -> None:
    """A task that may not end before a date may not start sooner than its duration before it."""
    for task in tasks.values():
        if finish := _earliest_finish(task, time):
            start = clock.offset(finish) - work(task)
            if start > measure(task.release) and (at := clock.moment(start, starting=True)):
                task.release = written(at if work(task) else finish)


def _earliest_finish(task: Task, time: WorkingTime) -> datetime | None:
    if not (time.dates and task.start) or task.parts or not _HOLDS_FINISH.match(_constraint(task)):
        return None
    return time.dates.finish(task.row.cells.get("constraint_date"))


def _constraint(task: Task) -> str:
    return folded(task.row.cells.get("constraint", ""))


def has_other_constraint(task: Task, time: WorkingTime) -> bool:
    kind = _constraint(task)
    is_kept = _HOLDS_START.match(kind) or _earliest_finish(task, time)
    return not (is_kept or is_blank(kind) or kind.startswith(("as soon as", "asap")))


def written(moment: datetime) -> str:
    """Without a zone, so that it is read in the project's."""
    return moment.replace(tzinfo=None).isoformat()


def own_finish(
    table: Table, tasks: Tasks, clock: Clock, measure: Measure, *, in_days: bool
) -> OwnFinish | None:
    """`in_days` says that the file's dates have no time of day."""
    starts = earliest_starts(tasks, measure)
    if clock.start is None or starts is None:
        return None
    day = timedelta(days=1) * in_days
    spans: dict[Task, tuple[float, float]] = {}
    last = None
    for task in tasks.values():
        if task.finish is not None:
            is_instant = not task.length and not task.parts
            # A milestone's date may stand for that day's morning or its evening.
            end = clock.offset(task.finish - day * is_instant)
            spans[task] = (clock.offset(task.start) if task.start else end - task.length, end)
            last = max(last or task.finish, task.finish)
    if last is None:
        return None
    day_length = clock.calendar.day if clock.calendar else day.total_seconds()
    margin = (day_length - 1 if in_days else _MINUTE) / clock.unit_seconds
    stated = max(end for _, end in spans.values())
    by_links = max(start + work(task) for task, start in starts.items())
    causes = _causes(table, spans, measure, margin, later=by_links > stated)
    shown = last - day
    date = f"{shown.day} {shown:%B %Y}" + ("" if in_days else f" at {shown:%H:%M}")
    return OwnFinish(date, stated, margin, by_links, tuple(causes))


def _causes(
    table: Table,
    spans: dict[Task, tuple[float, float]],
    measure: Measure,
    margin: float,
    *,
    later: bool,
) -> Iterator[str]:
    """What in the file pulls its finish away from that of its links, which is `later` or not."""
    moved, stretched = [], []
    for task, (start, end) in spans.items():
        if task.parts or task.start is None:
            continue
        excess = end - start - task.length
        if (-excess if later else excess) > margin:
            stretched.append(task)
        allowed = max(0.0, measure(task.release))
        for link in task.links:
            moment = spans.get(link.earlier, (-math.inf, -math.inf))[link.type[0] == "F"]
            allowed = max(
                allowed, moment + measure(link.lag) - (end - start) * (link.type[1] == "F")
            )
        after_instant = any(not link.earlier.length for link in task.links)
        slack = margin * (1 + (not task.length if later else after_instant))
        if (allowed - start if later else start - allowed) > slack:
            moved.append(task)
    if moved and later:
        yield f"the file starts {rows_of(moved)} sooner than the links allow"
    elif moved:
        flag = show(f"release={table.columns['start'].header}")
        yield (
            f"the file's start dates are not used, and it starts {rows_of(moved)} later than the "
            f"links require (--column {flag} keeps those dates)"
        )
    if stretched:
        yield (
            f"the dates of {rows_of(stretched)} span {'less' if later else 'more'} than the "
            "duration, as other hours or holidays would cause (--calendar FILE gives them)"
        )
