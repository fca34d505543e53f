"""Validates the work that estimates report as done or running."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import TopologicalSorter
from itertools import pairwise

from airflow_schedopt.model import values
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.performers import Roster
from airflow_schedopt.model.problems import Fields, listed, show
from airflow_schedopt.model.project import Job, Link, Progress, Project

PROGRESS_KEYS = ("team", "start", "end", "joins")


def with_progress(project: Project, root: Fields, roster: Roster, timeline: Timeline) -> Project:
    errors = len(root.problems.errors)
    now = root.get("now", timeline.offset, None)
    progress: dict[str, Progress] = {}
    places: dict[str, Fields] = {}
    section = root.part("progress")
    for name, entry in section.values.items():
        if name not in project.job_index:
            section.fail(
                f"unknown job {show(name)}{root.problems.hint(name, project.job_index)}", name
            )
        elif (fields := section.inner(entry, f"progress: job {show(name)}", name)) is not None:
            job = project.jobs[project.job_index[name]]
            places[name] = fields.only(PROGRESS_KEYS)
            if run := _read_run(fields, project, job, roster, timeline):
                progress[name] = run
    if now is None:
        now = max(map(_latest, progress.values()), default=0.0)
    # What follows compares entries, and would only echo a problem in one of them.
    complete = len(root.problems.errors) == errors
    project = replace(project, now=now, progress=progress)
    for name, run in progress.items():
        _check_run(project, project.jobs[project.job_index[name]], run, places[name])
    if project.dispatch == "priority":
        # A scheduler's record is taken as it is: people clear tasks, and slots have no names.
        return replace(project, progress=_with_reached_milestones(project)) if complete else project
    _check_overlaps(project, places)
    if complete and progress:
        project = replace(project, progress=_with_passed_milestones(project))
        for name, fields in places.items():
            _check_predecessors(project, project.jobs[project.job_index[name]], fields)
    return project


def _read_run(
    fields: Fields, project: Project, job: Job, roster: Roster, timeline: Timeline
) -> Progress | None:
    errors = len(fields.problems.errors)
    milestone = project.is_milestone(job)
    needs_team = job.max_team and not milestone and project.dispatch == "fixed"
    team = fields.get("team", values.identifiers, ())
    end = fields.get("end", timeline.offset, None)
    passed = milestone and fields.has("end") and not fields.has("start")
    start = end if passed else fields.require("start", timeline.offset)
    if needs_team and not fields.has("end") and fields.values.get("team") in (None, []):
        fields.fail("is running but has no team; name the performers that work on it")
    for member in team:
        if roster.knows(member, fields, "team") and roster.named[member][0].id != member:
            members = listed(performer.id for performer in roster.named[member])
            fields.fail(f"team: {show(member)} is a group; name which of {members}", "team")
    joins = read_joins(fields, team, timeline)
    if start is None or len(fields.problems.errors) > errors:
        return None
    if end is not None and end < start:
        fields.fail(f"ends at {end:g}, before its start at {start:g}", "end")
    elif any(not start <= at <= (math.inf if end is None else end) for at in joins.values()):
        fields.fail("joins: a performer joins before the job starts or after it ends", "joins")
    elif team and all(joins.get(member, start) > start for member in team):
        fields.fail("joins: nobody is on the job at its start", "joins")
    elif milestone and (end is None or end == start):
        return Progress((), start, start)
    else:
        return Progress(team, start, end, {m: at for m, at in joins.items() if at > start})
    return None


def read_joins(fields: Fields, team: tuple[str, ...], timeline: Timeline) -> dict[str, float]:
    joins: dict[str, float] = {}
    if (section := fields.section("joins")) is not None:
        for member in section.values:
            if member not in team:
                section.fail(f"{show(member)} is not in the team", member)
            elif (moment := section.require(member, timeline.offset)) is not None:
                joins[member] = moment
    return joins


def _latest(run: Progress) -> float:
    return max(run.start, run.end or 0.0, *run.joins.values())


def _before(first: float, second: float) -> bool:
    return first < second and not math.isclose(first, second)


def _check_run(project: Project, job: Job, run: Progress, fields: Fields) -> None:
    span = project.clock.span
    if _before(project.now, _latest(run)):
        fields.fail(f"records {span(_latest(run))}, which is after now ({span(project.now)})")
    if len(run.team) > job.max_team:
        fields.warn(f"has a team of {len(run.team)}, more than its max_team of {job.max_team}")
    if run.end is not None or not run.team:
        return
    times = {m: job.time(project.performers[project.performer_index[m]]) for m in run.team}
    if all(time == math.inf for time in times.values()):
        fields.fail(f"is running on {listed(run.team)}, which cannot do it", "team")
        return
    share = sum((project.now - run.joins.get(m, run.start)) / time for m, time in times.items())
    if _before(1.0, share) and not project.recorded:
        fields.warn(
            f"has overrun its estimate, after {span(project.now - run.start)}; it is taken to "
            "end now, so give it a longer duration if it will not"
        )


def _check_overlaps(project: Project, places: Mapping[str, Fields]) -> None:
    work: dict[str, list[tuple[float, float, str]]] = {}
    for name, run in project.progress.items():
        for member in run.team:
            end = math.inf if run.end is None else run.end
            work.setdefault(member, []).append((run.joins.get(member, run.start), end, name))
    for member, stretches in work.items():
        for (_, end, earlier), (start, _, name) in pairwise(sorted(stretches)):
            if _before(start, end):
                places[name].fail(f"{show(member)} is on job {show(earlier)} at the same time")


def _with_passed_milestones(project: Project) -> dict[str, Progress]:
    """Add the unreported milestones that started jobs have evidently passed."""
    progress = dict(project.progress)
    passed: dict[str, list[str]] = {}
    unvisited = list(progress)

    def unreported(name: str) -> Iterator[str]:
        ended = name not in progress or progress[name].end is not None

        def is_past(link: Link) -> bool:
            return link.lag >= 0 and (ended or link.type[1] == "S")

        for link in project.jobs[project.job_index[name]].after:
            earlier = project.jobs[project.job_index[link.job]]
            if link.job not in progress and project.is_milestone(earlier) and is_past(link):
                yield link.job

    while unvisited:
        if (name := unvisited.pop()) not in passed:
            passed[name] = list(unreported(name))
            unvisited += passed[name]
    for name in TopologicalSorter(passed).static_order():
        job = project.jobs[project.job_index[name]]
        met = [at + k.lag for k in job.after if (at := _awaited(k, progress)) is not None]
        if name not in progress and len(met) == len(job.after):
            moment = min(max([job.release, *met]), project.now)
            progress[name] = Progress((), moment, moment)
    return progress


def _with_reached_milestones(project: Project) -> dict[str, Progress]:
    """Add the unreported milestones whose links are met, so that they keep their true times."""
    progress = dict(project.progress)
    unreported = {
        job.id: [link.job for link in job.after]
        for job in project.jobs
        if job.id not in progress and project.is_milestone(job)
    }
    for name in TopologicalSorter(unreported).static_order():
        job = project.jobs[project.job_index[name]]
        runs = [(progress.get(link.job), link.lag) for link in job.after]
        met = [run.end + lag if run and run.end is not None else math.inf for run, lag in runs]
        moment = max(job.release, (min if job.waits_for_any else max)(met, default=0.0))
        if name in unreported and moment < project.now:
            progress[name] = Progress((), moment, moment)
    return progress


def _awaited(link: Link, progress: Mapping[str, Progress]) -> float | None:
    """When what the link waits for happened, if it has."""
    earlier = progress.get(link.job)
    return None if earlier is None else earlier.start if link.type[0] == "S" else earlier.end


def _check_predecessors(project: Project, job: Job, fields: Fields) -> None:
    run = project.progress[job.id]
    early = _before(run.start, job.release)
    for link in job.after:
        awaited, earlier = _awaited(link, project.progress), show(link.job)
        own = run.start if link.type[1] == "S" else run.end
        # A lead or an unfinished end rests on a forecast, which real work need not have met.
        if own is None or (link.lag < 0 and awaited is None):
            continue
        done, does = ("started", "starts") if link.type[1] == "S" else ("ended", "ends")
        if awaited is None:
            state = "is still running" if link.job in project.progress else "has not started"
            fields.fail(f"has {done}, but it comes after {earlier}, which {state}")
        elif link.lag >= 0 and _before(own, awaited):
            event = "starts" if link.type[0] == "S" else "ends"
            fields.fail(f"{does} at {own:g}, before {earlier} {event} at {awaited:g}")
        else:
            early = early or _before(own, awaited + link.lag)
    if early:
        fields.warn("started earlier than its release or a lag allows")
