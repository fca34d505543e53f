"""Reads a task list as a project document."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from airflow_schedopt.formats.settings import CalendarChoice
from airflow_schedopt.formats.tables import account, network, placing
from airflow_schedopt.formats.tables.durations import durations_by_job
from airflow_schedopt.formats.tables.headers import NO_COLUMN
from airflow_schedopt.formats.tables.keys import Keys, settle_keys
from airflow_schedopt.formats.tables.link_columns import with_link_columns
from airflow_schedopt.formats.tables.outline import find_outline
from airflow_schedopt.formats.tables.resources import Resources
from airflow_schedopt.formats.tables.row_kinds import sort_rows
from airflow_schedopt.formats.tables.table import Table
from airflow_schedopt.formats.tables.table_reader import read_table
from airflow_schedopt.formats.tables.task_links import LinkReader
from airflow_schedopt.formats.tables.tasks import Task, TaskLink, Tasks, rows_of
from airflow_schedopt.formats.tables.times import Times, row_units
from airflow_schedopt.formats.tables.vocabulary import TASK_LIST, TIME_FIELDS
from airflow_schedopt.formats.tables.working_time import (
    WorkingTime,
    choose_working_time,
    is_from_jira,
)
from airflow_schedopt.model import moments, values
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.document import Placed
from airflow_schedopt.model.problems import BadValueError, Problems
from airflow_schedopt.model.reading import Reading
from airflow_schedopt.model.words import count

_NOT_ALWAYS_USED = (
    *("tail", "head", "resources", "assignments", "start", "finish"),
    *("constraint", "constraint_date", "level", "outline", "parent", "summary", "kind"),
    "unit",
)
"""Those of the outline have a line of their own in the account."""


@dataclass(frozen=True, slots=True)
class TableOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    calendar: CalendarChoice = None
    resources: Mapping[str, int] = field(default_factory=dict)


def read_task_list(
    data: bytes, problems: Problems, options: TableOptions
) -> tuple[Placed, Reading]:
    """The document has `performers` only if the table names some."""
    table = read_table(data, problems, TASK_LIST, options.columns, sheet=options.sheet)
    if not table.rows:
        problems.add("has a header but no jobs")
        problems.raise_any()
    keys = settle_keys(with_link_columns(table, options.columns), options.columns, problems)
    table, from_jira = keys.table, is_from_jira(table)
    time = choose_working_time(table, options.calendar)
    times = Times(table, problems, time.calendar, time.default_unit)
    times.check_headers()
    durations, performers = durations_by_job(table, times)
    tasks: Tasks = {}
    for row in table.rows:
        tasks.setdefault(row.cells["id"], Task(row, durations.get(row.cells["id"])))
    LinkReader(keys, tasks, times, partial=from_jira).read()
    if not table.columns.keys() & {"after", "before"} and not any(t.links for t in tasks.values()):
        problems.warn(account.no_links(keys))
    placing.read_dates(table, tasks, time, times)

    clock = _clock(tasks, time, times)
    measure = _measure(clock)
    _measure_tasks(tasks, clock, problems)
    outline = None
    if options.columns.get("outline", "").casefold() != NO_COLUMN:
        outline = find_outline(table, list(tasks.values()), measure, problems, own_work=from_jira)
    resources = Resources(table, tasks, problems)
    sort_rows(table, tasks, clock, problems, unestimated=from_jira)
    resources.read(options.resources)
    placing.hold_finishes(tasks, time, clock, measure)
    network.expand_summaries(tasks, measure, problems)
    times.check_bare_numbers(clock.time_unit)
    times.warn_of_assumptions()

    document = Placed()
    document["time_unit"] = clock.time_unit
    is_dated = any(moments.is_timestamp(t.release or t.deadline) for t in tasks.values())
    if clock.start is not None and (clock.calendar or is_dated):
        document["start"] = placing.written(clock.start)
    if clock.calendar is not None:
        document["calendar"] = clock.calendar.to_dict()
    if performers:
        document["performers"] = performers
    if resources.capacities:
        document["resources"] = resources.capacities
    document["jobs"] = [_job(task, resources.uses.get(task)) for task in tasks.values()]

    in_days = time.dates is not None and time.dates.are_days
    finish = placing.own_finish(table, tasks, clock, measure, in_days=in_days)
    lines = _account(keys, tasks, time, outline, resources, problems)
    return document, Reading(tuple(lines), finish)


def _clock(tasks: Tasks, time: WorkingTime, times: Times) -> Clock:
    starts = [task.start for task in tasks.values() if task.start and not task.says_no("active")]
    if not starts and time.dates is not None:
        releases = (time.dates.start(task.row.cells.get("release")) for task in tasks.values())
        starts = list(filter(None, releases))
    only_dates = not any(task.duration for task in tasks.values())
    return Clock(
        "days" if only_dates else times.time_unit(), min(starts, default=None), time.calendar
    )


def _measure(clock: Clock) -> network.Measure:
    """What cannot be read counts as 0 here, and is reported when the project is built."""

    @cache
    def measure(value: Any) -> float:
        sign, text = (-1, value[1:]) if str(value).startswith("-") else (1, value)
        with suppress(BadValueError):
            return sign * moments.Timeline(clock).signed(text or 0)
        return 0.0

    return measure


def _measure_tasks(tasks: Tasks, clock: Clock, problems: Problems) -> None:
    for task in tasks.values():
        if task.duration is not None:
            key, value = task.duration
            with suppress(BadValueError):
                choices = value.values() if key == "durations" else [value]
                task.length = min(values.duration(choice, clock).mean for choice in choices)
    shares = (k.earlier for t in tasks.values() for k in t.links if "%" in str(k.lag))
    if unknown := [task for task in shares if task.duration is None]:
        problems.warn(f"a lag in percent is 0 after a row with no duration: {rows_of(unknown)}")
    for task in tasks.values():
        task.links = [_without_percent(link) for link in task.links]


def _without_percent(link: TaskLink) -> TaskLink:
    """A lag in percent is a share of the earlier task's duration."""
    if found := re.fullmatch(r"(-?[0-9]{1,9}(?:[.,][0-9]+)?)\s*e?%\??", str(link.lag)):
        return replace(link, lag=str(float(found[1].replace(",", ".")) / 100 * link.earlier.length))
    return link


def _job(task: Task, uses: Mapping[str, int] | None) -> Placed:
    cells = task.row.cells
    job = Placed(task.row.number, "row")
    job.update({key: cells[key] for key in ("id", "name", "max_team") if key in cells})
    job.update([task.duration] if task.duration else [])
    job["after"] = [_link(link) for link in task.links]
    optional = {"uses": uses, "release": task.release, "deadline": task.deadline}
    job.update({key: value for key, value in optional.items() if value is not None})
    return job


def _link(link: TaskLink) -> Any:
    keys = {} if link.type == "FS" else {"type": link.type}
    keys |= {} if link.lag is None else {"lag": link.lag}
    return {"job": link.earlier.id, **keys} if keys else link.earlier.id


def _account(
    keys: Keys,
    tasks: Tasks,
    time: WorkingTime,
    outline: str | None,
    resources: Resources,
    problems: Problems,
) -> Iterator[str]:
    table = keys.table
    used = _used_fields(table, tasks, time, resources)
    columns = [column for name in used for column in table.header.found.get(name, ())]
    covered = {"duration", *used} | ({"release"} if "finish" in used else set())
    if warning := account.unused_columns(table, columns + resources.columns, covered):
        problems.warn(warning)
    yield account.columns_line(table, used)
    if keys.note:
        yield f"The {keys.note}."
    stated = any(table.columns[name].unit for name in TIME_FIELDS if name in table.columns)
    timed = not table.columns.keys().isdisjoint(TIME_FIELDS)
    yield account.time_line(time, time.default_unit if timed and not stated else None)
    if summaries := [task for task in tasks.values() if task.parts]:
        yield (
            f"{count(len(summaries), 'summary row')}, shown by {outline}: {rows_of(summaries)}. "
            "Each takes no time of its own, and ends with its parts."
        )
    if "release" not in table.columns and (held := [t for t in tasks.values() if t.release]):
        yield f"Placed by hand or by a constraint, so held until their dates: {rows_of(held)}."
    yield from resources.account()


def _used_fields(table: Table, tasks: Tasks, time: WorkingTime, resources: Resources) -> set[str]:
    used = table.columns.keys() - _NOT_ALWAYS_USED
    if table.columns.get("resources") in resources.columns:
        used.add("resources")
    if "after" not in table.columns and any(task.links for task in tasks.values()):
        used |= {"tail", "head"}
    if row_units(table):
        used.add("unit")
    if resources.by_id:
        used.add("assignments")
    if time.dates is not None and "finish" in table.columns:
        used |= {"start", "finish"}
    if not any(placing.has_other_constraint(task, time) for task in tasks.values()):
        used |= {"constraint", "constraint_date"}
    return used & table.columns.keys()
