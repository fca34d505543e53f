"""Reads a task list as a project document."""

from collections.abc import Mapping
from typing import Any

from airflow_schedopt.formats.tables.durations import durations_by_job
from airflow_schedopt.formats.tables.headers import TASK_LIST
from airflow_schedopt.formats.tables.predecessors import Predecessors, refuse_link_type
from airflow_schedopt.formats.tables.table import Row, Table, read_table
from airflow_schedopt.formats.tables.times import BLANKS, Times
from airflow_schedopt.model import values
from airflow_schedopt.model.clock import SECONDS_PER_UNIT
from airflow_schedopt.model.document import Placed
from airflow_schedopt.model.problems import BadValueError, Problems, listed, show


def read_task_list(data: bytes, problems: Problems, named: Mapping[str, str]) -> Placed:
    """The document has `performers` only if the table names some."""
    table = read_table(data, problems, TASK_LIST, named)
    if not table.rows:
        problems.add("has a header but no jobs")
        problems.raise_any()
    if "after" not in table.columns:
        problems.warn(
            "has no column of predecessors, so no job waits for another; "
            "if it has, name it with --column after=HEADER"
        )
    times = Times(table, problems)
    durations, performers = durations_by_job(table, times)
    jobs = _jobs(table, times, durations)
    _apply_outline(table, jobs, problems)
    document = Placed()
    document["time_unit"] = _time_unit(times)
    if performers:
        document["performers"] = performers
    document["jobs"] = list(jobs.values())
    return document


def _jobs(
    table: Table, times: Times, durations: Mapping[str, tuple[str, Any]]
) -> dict[str, Placed]:
    predecessors = Predecessors((row.cells["id"], row.cells.get("name")) for row in table.rows)
    jobs: dict[str, Placed] = {}
    for row in table.rows:
        name = row.cells["id"]
        job = jobs.setdefault(name, Placed(row.number, "row"))
        job["id"] = name
        job.update({key: row.cells[key] for key in ("name", "max_team") if key in row.cells})
        job.update([durations[name]] if name in durations else [])
        try:
            job.setdefault("after", []).extend(_links(row, predecessors, times))
        except BadValueError as error:
            times.problems.add(f"row {row.number}: job {show(name)}: {error}")
    return jobs


def _links(row: Row, predecessors: Predecessors, times: Times) -> list[Any]:
    cell = row.cells.get("after", "")
    links: list[Any] = []
    for reference in predecessors.read(cell):
        refuse_link_type(row.cells.get("link_type", ""), cell)
        lag = reference.lag or row.cells.get("lag")
        if lag is None or lag.casefold() in BLANKS:
            links.append(reference.job)
        else:
            span = times.span(row, lag, "after" if reference.lag else "lag")
            links.append({"job": reference.job, "lag": span})
    return links


def _apply_outline(table: Table, jobs: Mapping[str, Placed], problems: Problems) -> None:
    """A summary row is no work of its own: it becomes the milestone at which its parts end."""
    summaries: dict[str, list[Any]] = {}
    above: list[tuple[float, str]] = []
    for row in table.rows:
        if not values.is_number(written := row.cells.get("level")):
            continue
        level, name = float(written or 0), row.cells["id"]
        while above and above[-1][0] >= level:
            above.pop()
        if above:
            summary = jobs[above[-1][1]]
            jobs[name]["after"] += summaries.setdefault(summary["id"], list(summary["after"]))
            summary["after"].append(name)
            summary.pop("durations", None)
            summary["duration"] = 0
        above.append((level, name))
    if summaries:
        problems.warnings.append(
            f"summary rows are milestones after their parts: {listed(summaries)}"
        )


def _time_unit(times: Times) -> str:
    """The largest unit in use that a project can have. Bare numbers must be in that one."""
    problems = times.problems
    stated = values.UNIT_WORDS[times.header_unit] if times.header_unit else None
    largest = stated or max(times.units, default=SECONDS_PER_UNIT["minutes"])
    fitting = [unit for unit, seconds in SECONDS_PER_UNIT.items() if seconds <= largest]
    unit = fitting[-1] if fitting else "seconds"
    if times.first_bare is not None:
        row, cell = times.first_bare
        advice = "give the unit in the header, as in 'Duration (days)'"
        if times.units - {SECONDS_PER_UNIT[unit]}:
            problems.add(f"row {row}: {show(cell)} has no unit, while other cells do; {advice}")
        else:
            problems.warn(f"numbers without a unit are read as {unit}; {advice}")
    times.warn_of_day_length()
    return unit
