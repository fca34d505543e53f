"""Reads a project's jobs and the links between them."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from airflow_schedopt.model import values
from airflow_schedopt.model.cells import CellReader, Cells
from airflow_schedopt.model.document import TOO_MANY_JOBS
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.problems import BadValueError, Fields, show
from airflow_schedopt.model.project import MAX_JOBS, Job, Link

JOB_KEYS = ("id", "name", "duration", "durations", "after", "max_team", "release")
LINK_KEYS = ("job", "lag")
_MAX_CYCLES = 5
_MAX_CYCLE_SHOWN = 40


def read_jobs(
    root: Fields, reader: CellReader, timeline: Timeline
) -> tuple[dict[str, Job], dict[str, Fields]]:
    """The jobs by id, and where each was written."""
    everyone = max(1, len(reader.roster.performers))

    def team_size(value: object) -> int:
        if isinstance(value, str) and value.strip().lower() == "all":
            return everyone
        try:
            return min(values.count(value), everyone)
        except BadValueError:
            expected = "expected a whole number, 1 or more, or all"
            raise BadValueError(f"{expected}, not {show(value)}") from None

    max_team = root.get("max_team", team_size, 1)
    jobs: dict[str, Job] = {}
    places: dict[str, Fields] = {}
    for number, entry in enumerate(_entries(root), start=1):
        if (fields := root.inner(entry, f"job {number} of the list", "jobs")) is None:
            continue
        if (name := fields.require("id", values.identifier)) is not None:
            fields.where = f"job {show(name)}"
        fields.only(JOB_KEYS)
        job = Job(
            name or "",
            _cells(fields, reader),
            _links(fields, timeline.unit),
            fields.get("max_team", team_size, max_team),
            fields.get("release", timeline.earliest, 0.0),
            fields.get("name", values.identifier, None)
            if fields.values.get("name") != ""
            else None,
        )
        if name in jobs:
            first = places[job.id].place()
            fields.fail(f"duplicate id; {'the job at ' + first if first else 'another job'} has it")
        elif name is not None:
            jobs[name], places[name] = job, fields
    _check_links(jobs, places)
    return jobs, places


def _entries(root: Fields) -> list[object]:
    entries = root.require("jobs", values.items)
    if entries == []:
        root.fail("jobs is empty; a project needs at least one", "jobs")
    if entries and len(entries) > MAX_JOBS:
        root.fail(TOO_MANY_JOBS, "jobs")
        root.problems.raise_any()
    return entries or []


def _cells(fields: Fields, reader: CellReader) -> Cells:
    """Empty if they have a problem, so that it leads to no others."""
    shared, own = fields.values.get("duration"), fields.values.get("durations")
    if shared is not None and own is not None:
        fields.fail("has both duration and durations; keep one", "durations")
    elif shared is not None:
        if (
            isinstance(shared, Mapping)
            and (shared.keys() - values.RANGE_KEYS) & reader.roster.named.keys()
        ):
            fields.fail("duration names performers; write durations instead", "duration")
        elif (cell := fields.get("duration", reader.cell, None)) is not None:
            return {None: cell}
    elif own is None:
        fields.fail("has no duration; give duration, or durations by performer")
    elif not reader.is_per_performer(own):
        fields.fail("durations is by performer; write duration for one that all share", "durations")
    elif not own:
        fields.fail("durations is empty, so no performer can do it", "durations")
    elif (section := fields.section("durations")) is not None:
        cells = reader.per_performer(section)
        return cells if len(cells) == len(own) else {}
    return {}


def _links(fields: Fields, unit: str) -> tuple[Link, ...]:
    lags: dict[str, float] = {}
    for entry in fields.get("after", values.one_or_more, ()):
        if type(entry) is str and entry.strip():
            lags.setdefault(entry, 0.0)
            continue
        written = entry if isinstance(entry, Mapping) else {"job": entry}
        link = Fields(fields.problems, written, f"{fields.where}: after", fields.place("after"))
        earlier = link.only(LINK_KEYS).require("job", values.identifier)
        lag = link.get("lag", lambda value: values.span(value, unit), 0.0)
        if earlier is not None:
            lags[earlier] = max(lag, lags.get(earlier, 0.0))
    return tuple(Link(earlier, lag) for earlier, lag in lags.items())


def _check_links(jobs: Mapping[str, Job], places: Mapping[str, Fields]) -> None:
    follows: dict[str, list[str]] = {name: [] for name in jobs}
    for name, job in jobs.items():
        for link in job.after:
            if link.job in jobs:
                follows[name].append(link.job)
            else:
                hint = places[name].problems.hint(link.job, jobs.keys() - {name})
                places[name].fail(f"comes after unknown job {show(link.job)}{hint}", "after")
    for _ in range(_MAX_CYCLES):
        try:
            TopologicalSorter(follows).prepare()
        except CycleError as error:
            cycle: list[str] = error.args[1]
        else:
            return
        steps = [name if name.isprintable() else show(name) for name in cycle]
        if len(steps) > _MAX_CYCLE_SHOWN:
            half = _MAX_CYCLE_SHOWN // 2
            steps[half:-half] = [f"({len(steps) - 2 * half:,} more)"]
        places[cycle[0]].fail(f"waits for itself, in the cycle {' -> '.join(steps)}", "after")
        for name in cycle:
            follows[name] = []
