"""Validates an estimates document and lays it over a project."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

from airflow_schedopt.model import moments, values
from airflow_schedopt.model.cells import CellReader, with_estimates
from airflow_schedopt.model.performers import Roster
from airflow_schedopt.model.problems import BadValueError, Fields, Problems, listed, show
from airflow_schedopt.model.progress import with_progress
from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.project_document import versioned_root

ESTIMATES_KEYS = (
    "format_version",
    "durations",
    "unavailable",
    "start",
    "now",
    "progress",
    "releases",
    "deadline",
    "deadlines",
    "priorities",
)
NO_DEADLINE = "none"
_SAME_START_SECONDS = 1.0


def check_shape(document: object, source: str | None) -> None:
    """Raise the problems that show without the project."""
    problems = Problems(source)
    root = _root(problems, document)
    root.section("durations")
    root.section("progress")
    for key in ("releases", "deadlines", "priorities"):
        root.section(key)
    root.get("unavailable", values.identifiers, ())
    problems.raise_any()


def apply_estimates(project: Project, document: object, source: str | None) -> Project:
    problems = Problems(source)
    root = _root(problems, document)
    roster = Roster(project.performers)
    jobs = {job.id: job for job in project.jobs}
    for name, overrides in CellReader(roster, project.clock).overrides(root, jobs).items():
        jobs[name] = replace(jobs[name], cells=with_estimates(jobs[name].cells, overrides, roster))
    unavailable = frozenset(
        performer.id
        for name in root.get("unavailable", values.identifiers, ())
        if roster.knows(name, root, "unavailable")
        for performer in roster.named[name]
    )
    project = replace(project, jobs=tuple(jobs.values()), unavailable=unavailable)
    project = _with_run(project, root, roster)
    _check_waiting_jobs(project, root, roster)
    problems.raise_any()
    return replace(project, warnings=(*project.warnings, *problems.warnings))


def _root(problems: Problems, document: object) -> Fields:
    return versioned_root(problems, document, ESTIMATES_KEYS, "estimates, such as durations")


def _with_run(project: Project, root: Fields, roster: Roster) -> Project:
    """Take `now` and `progress`, unless they describe the run of another start."""
    start = project.clock.start
    zone = start.tzinfo if start else None
    stated = root.get("start", lambda value: moments.timestamp(value, zone), None)
    if start is None and stated is not None:
        start = stated
        project = replace(project, clock=replace(project.clock, start=start))
    timeline = moments.Timeline(project.clock)
    if start is not None and (root.has("now") or root.has("progress")):
        reason = None
        if stated is None:
            if max(_timestamps(root.values, timeline), default=0.0) < 0:
                reason = "an earlier run"
        elif abs(stated.timestamp() - start.timestamp()) >= _SAME_START_SECONDS:
            reason = f"the run of {stated.isoformat()}"
        if reason is not None:
            root.warn(
                f"the estimates' now and progress are left out: they belong to {reason}, "
                f"and this one starts at {start.isoformat()}"
            )
            return project
    return with_progress(_in_this_run(project, root, timeline), root, roster, timeline)


def _in_this_run(project: Project, root: Fields, timeline: moments.Timeline) -> Project:
    """Lay on the releases, deadlines and priorities that hold in this run alone."""

    def deadline(value: object) -> float | None:
        return None if value == NO_DEADLINE else timeline.earliest(value)

    changes: dict[str, Callable[[Job, object], Job]] = {
        "releases": lambda job, value: replace(job, release=timeline.earliest(value)),
        "deadlines": lambda job, value: replace(job, deadline=deadline(value), deliverable=True),
        "priorities": lambda job, value: replace(job, priority=values.whole_number(value)),
    }
    jobs = list(project.jobs)
    for key, change in changes.items():
        section = root.part(key)
        for name in section.values:
            if (index := project.job_index.get(name)) is None:
                hint = root.problems.hint(name, project.job_index)
                section.fail(f"unknown job {show(name)}{hint}", name)
            else:
                jobs[index] = section.require(name, partial(change, jobs[index])) or jobs[index]
    overall = root.get("deadline", deadline, project.deadline)
    return replace(project, jobs=tuple(jobs), deadline=overall)


def _timestamps(document: Mapping[str, object], timeline: moments.Timeline) -> Iterator[float]:
    """The offsets of the progress's timestamps or, if it has none, that of `now`.

    Progress comes first because a file may get a fresh `now` while it keeps last night's jobs.
    """
    progress = document.get("progress")
    entries = progress.values() if isinstance(progress, Mapping) else ()
    written = [e.get(key) for e in entries if isinstance(e, Mapping) for key in ("start", "end")]
    for value in list(filter(moments.is_timestamp, written)) or [document.get("now")]:
        if moments.is_timestamp(value):
            with suppress(BadValueError):
                yield timeline.signed(value)


def _check_waiting_jobs(project: Project, root: Fields, roster: Roster) -> None:
    stranded = []
    for job in project.jobs:
        if (
            job.id in project.progress
            or roster.can_do(job, project.unavailable)
            or project.is_milestone(job)
        ):
            continue
        if roster.can_do(job):
            stranded.append(job.id)
        else:
            root.fail(
                f"job {show(job.id)}: these durations leave no performer that can do it",
                "durations",
            )
    if stranded:
        jobs = f"job {show(stranded[0])}" if len(stranded) == 1 else f"jobs {listed(stranded)}"
        root.fail(f"every performer that can do {jobs} is unavailable", "unavailable")
