"""Reads a project's jobs."""

from collections.abc import Mapping
from dataclasses import replace

from airflow_schedopt.model import values
from airflow_schedopt.model.cells import CellReader, Cells
from airflow_schedopt.model.document import TOO_MANY_JOBS
from airflow_schedopt.model.links import check_links, read_links
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.problems import BadValueError, Fields, show
from airflow_schedopt.model.project import MAX_JOBS, Dispatch, Job
from airflow_schedopt.model.resources import read_uses

JOB_KEYS = (
    "id",
    "name",
    "duration",
    "durations",
    "after",
    "wait_for",
    "max_team",
    "uses",
    "release",
    "deliverable",
    "deadline",
    "priority",
    "keep_priority",
)
WAIT_FOR = ("all", "any")
NEEDS_FIXED = "which dispatch: priority cannot run; remove it, or use dispatch: fixed"


def read_jobs(
    root: Fields,
    reader: CellReader,
    timeline: Timeline,
    capacities: Mapping[str, int | None],
    dispatch: Dispatch,
) -> tuple[dict[str, Job], dict[str, Fields]]:
    """The jobs by id, and where each was written."""
    everyone = len(reader.roster.performers)

    def team_size(value: object) -> int:
        is_all = isinstance(value, str) and value.strip().lower() == "all"
        try:
            size = everyone if is_all else values.count_from_zero(value)
        except BadValueError:
            expected = "expected a whole number, 0 or more, or all"
            raise BadValueError(f"{expected}, not {show(value)}") from None
        if dispatch == "priority" and (is_all or size > 1):
            raise BadValueError(f"{show(value)} asks for a team, {NEEDS_FIXED}")
        return min(size, everyone)

    max_team = root.get("max_team", team_size, min(1, everyone))
    jobs: dict[str, Job] = {}
    places: dict[str, Fields] = {}
    for number, entry in enumerate(_entries(root), start=1):
        if (fields := root.inner(entry, f"job {number} of the list", "jobs")) is None:
            continue
        if (name := fields.require("id", values.identifier)) is not None:
            fields.where = f"job {show(name)}"
        fields.only(JOB_KEYS)
        deadline = fields.get("deadline", timeline.offset, None)
        job = Job(
            name or "",
            _cells(fields, reader),
            read_links(fields, timeline.clock),
            fields.get("max_team", team_size, max_team),
            fields.get("release", timeline.earliest, 0.0),
            fields.get("name", values.identifier, None)
            if fields.values.get("name") != ""
            else None,
            uses=read_uses(fields, capacities),
            deliverable=fields.get("deliverable", values.flag, False) or deadline is not None,
            deadline=deadline,
            priority=fields.get("priority", values.whole_number, None),
            keep_priority=fields.get("keep_priority", values.flag, False),
            waits_for_any=_waits_for_any(fields, dispatch),
        )
        if everyone and not job.max_team and job.cells.keys() - {None}:
            fields.fail("takes no performer, so write duration and not durations", "durations")
            job = replace(job, cells={})
        if dispatch == "priority":
            _check_plain_links(job, fields)
        if name in jobs:
            first = places[job.id].place()
            fields.fail(f"duplicate id; {'the job at ' + first if first else 'another job'} has it")
        elif name is not None:
            jobs[name], places[name] = job, fields
    check_links(jobs, places)
    return jobs, places


def _waits_for_any(fields: Fields, dispatch: Dispatch) -> bool:
    wanted = fields.get("wait_for", lambda value: values.choice(value, WAIT_FOR), "all") == "any"
    if wanted and dispatch == "fixed":
        fields.warn("wait_for: any needs dispatch: priority, so here it waits for all")
    return wanted and dispatch == "priority"


def _check_plain_links(job: Job, fields: Fields) -> None:
    for link in job.after:
        if not link.is_plain:
            kind = "a lead" if link.type == "FS" else f"an {link.type} link"
            cause = "which dispatch: priority cannot run; use dispatch: fixed"
            fields.fail(f"has {kind} from {show(link.job)}, {cause}", "after")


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
