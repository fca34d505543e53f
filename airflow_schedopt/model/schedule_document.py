"""Reads a schedule back from its document, or from one that a user wrote."""

from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from airflow_schedopt.model import moments, values
from airflow_schedopt.model.calendar_document import read_calendar
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.document import TOO_MANY_JOBS, json_safe
from airflow_schedopt.model.gain import AIMS, Gain, Prospect, Shift
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, show
from airflow_schedopt.model.progress import read_joins
from airflow_schedopt.model.project import MAX_JOBS
from airflow_schedopt.model.project_document import versioned_root
from airflow_schedopt.model.schedule import (
    Change,
    ChangeKind,
    JobState,
    Schedule,
    ScheduledJob,
    Status,
)

Word = TypeVar("Word", bound=str)

_WRAPPERS = ("better_schedule", "chosen", "dominant", "schedule")
"""Where results and stored plans hold the schedule that they recommend."""
_STATES: tuple[JobState, ...] = get_args(JobState)
_KINDS: tuple[ChangeKind, ...] = get_args(ChangeKind)


def schedule_from_document(document: object, source: str | None = None) -> Schedule:
    """Keys other than `jobs` are optional, and unknown ones are passed over."""
    problems = Problems(source)
    document = json_safe(document, source, keep_placed=True)
    root = _unwrapped(versioned_root(problems, document, None, "a schedule, with jobs"))
    unit = root.get("time_unit", values.time_unit, None)
    start = root.get("start_at", lambda value: moments.timestamp(value, None), None)
    if start is not None and (zone := root.get("timezone", moments.timezone, None)):
        start = start.astimezone(zone)
    clock = None if unit is None else Clock(unit, start, read_calendar(root))
    timeline = _BareNumbers(Clock()) if clock is None else moments.Timeline(clock)
    entries = root.require("jobs", values.items) or []
    if len(entries) > MAX_JOBS:
        root.fail(TOO_MANY_JOBS, "jobs")
    elif entries and not any(isinstance(e, Mapping) and "team" in e for e in entries):
        root.fail("is not a schedule: its jobs need id, team, start and end")
    elif root.values.get("jobs") == []:
        root.fail("jobs is empty", "jobs")
    problems.raise_any()

    jobs: dict[str, ScheduledJob] = {}
    for number, entry in enumerate(entries, start=1):
        fields = root.inner(entry, f"job {number} of the list", "jobs")
        if fields is not None and (job := _read_job(fields, timeline)) is not None:
            if job.id in jobs:
                fields.fail("duplicate id; it is scheduled twice")
            jobs[job.id] = job
    schedule = Schedule(
        tuple(jobs.values()),
        _word(root.values.get("status"), get_args(Status), "feasible"),
        root.get("lower_bound", values.number, None),
        root.get("project", values.identifier, None),
        clock,
        root.get("now", timeline.offset, 0.0),
        root.get("performers", values.identifiers, ()),
        root.get("changes", _changes, None),
        root.get("gain", _gain, None),
    )
    problems.raise_any()
    return schedule


class _BareNumbers(moments.Timeline):
    """Without a time unit, times can only be numbers in that of the project."""

    def signed(self, value: object) -> float:
        return values.number(value)


def _unwrapped(root: Fields) -> Fields:
    while present := [key for key in _WRAPPERS if key in root.values]:
        inner = [key for key in present if isinstance(root.values[key], Mapping)]
        if not inner:
            if not root.has("jobs"):
                root.fail(f"holds no schedule: its {present[0]} is empty")
                root.problems.raise_any()
            break
        root = Fields(root.problems, root.values[inner[0]], inner[0])
    return root


def _read_job(fields: Fields, timeline: moments.Timeline) -> ScheduledJob | None:
    if (name := fields.require("id", values.identifier)) is not None:
        fields.where = f"job {show(name)}"
    if "team" not in fields.values:
        fields.fail("team is missing")
    team = fields.get("team", values.identifiers, ())
    start, end = fields.require("start", timeline.offset), fields.require("end", timeline.offset)
    joins = read_joins(fields, team, timeline)
    if name is None or start is None or end is None:
        return None
    if end < start:
        fields.fail(f"ends at {end:g}, before its start at {start:g}", "end")
    state = _word(fields.values.get("state"), _STATES, _STATES[0])
    priority = fields.get("priority", values.whole_number, None)
    return ScheduledJob(name, team, start, end, joins, state, priority)


def _word(value: object, known: tuple[Word, ...], default: Word) -> Word:
    return next((word for word in known if word == value), default)


def _changes(value: object) -> tuple[Change, ...]:
    changes = []
    for entry in values.items(value):
        if not isinstance(entry, Mapping) or entry.get("kind") not in _KINDS:
            raise BadValueError("each needs an id, a kind, a previous_team and a team")
        teams = (values.identifiers(entry.get(key, [])) for key in ("previous_team", "team"))
        changes.append(Change(values.identifier(entry.get("id")), entry["kind"], *teams))
    return tuple(changes)


def _gain(value: Any) -> Gain:
    def figure(number: Any) -> float:
        return -values.number(-number) if float(number) < 0 else values.number(number)

    def optional(number: object) -> float | None:
        return None if number is None else values.number(number)

    def prospect(written: Mapping[str, Any]) -> Prospect:
        mean, p50, p80, p95 = (values.number(written[k]) for k in ("mean", "p50", "p80", "p95"))
        return Prospect(mean, p50, p80, p95, optional(written["miss_probability"]))

    def shift(written: Mapping[str, Any]) -> Shift:
        name = None if written["id"] is None else values.identifier(written["id"])
        before, after = prospect(written["current"]), prospect(written["planned"])
        return Shift(name, optional(written["deadline"]), before, after)

    try:
        return Gain(
            values.choice(value["aim"], AIMS),
            current=figure(value["current"]),
            planned=figure(value["planned"]),
            low=figure(value["low"]),
            high=figure(value["high"]),
            samples=None if value["samples"] is None else values.count(value["samples"]),
            end=shift(value["end"]),
            deliverables=tuple(map(shift, values.items(value["deliverables"]))),
        )
    except (KeyError, TypeError, ValueError):
        raise BadValueError("is not as solve wrote it; remove it, or solve again") from None
