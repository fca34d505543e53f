"""Sorts out the rows that are not plain work: inactive, empty, or without a duration."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

from airflow_schedopt.formats.tables.keys import has_names_for_ids
from airflow_schedopt.formats.tables.network import leave_out
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.tasks import Task, Tasks, rows_of
from airflow_schedopt.formats.tables.vocabulary import TIME_FIELDS
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.problems import Problems, show

_MILESTONE = re.compile(r"\b(milestone|gate|dummy)\b|^(project )?(start|begin|end|finish)$")
_LONGEST_MILESTONE = timedelta(days=2)
"""A chart may draw one from its day to the next, and both days count."""
_FILLED_BY_TOOLS = {"id", "active", "mode", "level", "outline", "summary", "milestone"}


def sort_rows(
    table: Table, tasks: Tasks, clock: Clock, problems: Problems, *, unestimated: bool
) -> None:
    """Take out what is no job, and give the others a duration. `unestimated` allows none."""
    dropped: dict[str, list[Task]] = defaultdict(list)
    assumed: dict[str, list[Task]] = defaultdict(list)
    linked = {end for task in tasks.values() for link in task.links for end in (task, link.earlier)}
    for task in tasks.values():
        if any(other.says_no("active") for other in (task, *task.ancestors())):
            dropped["inactive"].append(task)
        elif task.kind == "level of effort":
            dropped["level of effort, which only spans other work"].append(task)
        elif task.parts:
            task.duration = "duration", 0
        elif task.duration is not None:
            continue
        elif task not in linked and _is_empty(table, task, among_linked=bool(linked)):
            dropped["empty or a heading"].append(task)
        elif not _is_milestone(task) and task.start and task.finish and task.start <= task.finish:
            task.length = replace(clock, start=task.start).offset(task.finish)
            task.duration = "duration", task.length
            assumed["durations are the time from start to finish"].append(task)
        elif _is_milestone(task) or _has_dashes(task):
            task.duration = "duration", 0
            assumed["taken as milestones, having no duration"].append(task)
        elif unestimated or task.is_manual:
            task.duration = "duration", 0
            assumed["not estimated, so planned as taking no time"].append(task)
        else:
            task.duration = "duration", 0
            problems.add(
                f"row {task.row.number}: job {show(task.id)}: has no duration; "
                "give one, or 0 for a milestone or a heading"
            )
    for reason, rows in dropped.items():
        problems.warn(f"left out as {reason}: {rows_of(rows)}")
    for what, rows in assumed.items():
        problems.warn(f"{what}: {rows_of(rows)}")
    had_parts = [task for task in tasks.values() if task.parts]
    leave_out(tasks, {task for rows in dropped.values() for task in rows})
    for task in had_parts:
        task.length *= bool(task.parts)


def _is_milestone(task: Task) -> bool:
    if task.start and task.finish and task.finish - task.start > _LONGEST_MILESTONE:
        return False  # People also call the work that leads to a milestone by its name.
    labels = (task.kind, task.id.casefold(), task.row.cells.get("name", "").casefold())
    return task.says_yes("milestone") or any(map(_MILESTONE.search, labels))


def _has_dashes(task: Task) -> bool:
    """A dash says that there is no duration, where NaN says that it is not known."""
    cells = [task.row.cells[field] for field in TIME_FIELDS if field in task.row.cells]
    return bool(cells) and not any(cell.strip("-\u2013\u2014") for cell in cells)


def _is_empty(table: Table, task: Task, *, among_linked: bool) -> bool:
    """A row's number alone, or a title that stands outside a network of links."""
    filled = task.row.cells.keys() - _FILLED_BY_TOOLS
    if filled == {"name"} or (not filled and has_names_for_ids(table)):
        return among_linked and not _is_milestone(task)
    is_number = "name" in table.columns or task.id.isdigit()
    return not filled and is_number and len(table.header.cells) > 2
