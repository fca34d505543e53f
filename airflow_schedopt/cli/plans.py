"""Schedules and their changes, as a terminal shows them."""

import math
from collections.abc import Callable, Iterator, Sequence

from airflow_schedopt.cli import terminal
from airflow_schedopt.cli.priorities import show_gain
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Change, Schedule, ScheduledJob
from airflow_schedopt.model.words import listing, percent_at_most

_CHANGES_SHOWN = 20
_DIFFERENCE_WIDTH = 48


def show_schedule(project: Project, schedule: Schedule) -> None:
    """The jobs by start, then the outcome, so that it stays in sight after a long table."""
    clock, number = project.clock, number_format(schedule.makespan)
    columns: dict[str, Callable[[ScheduledJob], str]] = {
        "Job": lambda job: job.id,
        "Start": lambda job: number(job.start),
        "End": lambda job: number(job.end),
    }
    if clock.start is not None:
        columns["Starts at"] = lambda job: clock_time(clock, job.start, starting=job.takes_time)
        columns["Ends at"] = lambda job: clock_time(clock, job.end)
    if project.progress:
        columns["State"] = lambda job: job.state
    if schedule.gain is not None:
        columns["Priority"] = lambda job: str(job.priority)
    elif project.performers:
        columns["Team"] = lambda job: _team(
            [f"{m} (from {number(job.joins[m])})" if m in job.joins else m for m in job.team]
        )
    if project.labels:
        columns["Name"] = lambda job: project.labels.get(job.id, "")
    if project.resources and schedule.gain is None:
        uses = {job.id: list(job.uses) for job in project.jobs}
        columns["Uses"] = lambda job: _team(uses[job.id])
    jobs = sorted(schedule.jobs, key=lambda job: (job.start, job.end))
    if len(jobs) > terminal.MAX_ROWS:
        jobs.sort(key=lambda job: job.state == "done")
    terminal.table(
        list(columns), [[cell(job) for cell in columns.values()] for job in jobs], right={1, 2}
    )
    if schedule.changes is not None:
        terminal.say()
        show_changes(schedule.changes, "Changes from the previous plan")
    terminal.say()
    if schedule.gain is None:
        terminal.say(*_outcome(project, schedule), *_deliverables(project, schedule))
        return
    if project.recorded or schedule.gain.samples is not None or project.probabilities:
        terminal.say("The times above are at mean durations.", "")
    show_gain(schedule.gain, clock)
    terminal.say("", f"{project.name}: {schedule.gain.summary(clock)}")
    if schedule.status == "optimal":
        terminal.say("Proved optimal: no priorities do better.")


def _deliverables(project: Project, schedule: Schedule) -> Iterator[str]:
    ends, span = {job.id: job.end for job in schedule.jobs}, project.clock.span
    for job in project.deliverables:
        end, verdict = ends[job.id], ""
        if job.deadline is not None:
            side = "after" if is_late(end, job.deadline) else "before"
            verdict = f", {span(abs(job.deadline - end))} {side} its deadline"
        at = clock_time(project.clock, end) if project.clock.start else span(end)
        yield f"Deliverable {job.id} ends at {at}{verdict}."


def show_changes(changes: Sequence[Change], title: str) -> None:
    terminal.say(f"{title}: {len(changes) or 'none'}")
    if any(change.kind == "reprioritised" for change in changes):
        rows = [[change.id, change.kind] for change in changes]
        terminal.table(["Job", "Change"], rows, limit=_CHANGES_SHOWN)
    elif changes:
        rows = [[c.id, c.kind, _team(c.previous_team), _team(c.team)] for c in changes]
        terminal.table(["Job", "Change", "Was", "Now"], rows, limit=_CHANGES_SHOWN)


def difference(project: Project, before: Schedule, after: Schedule) -> str:
    """How one plan for a project differs from another, in few enough words for a table's cell."""
    from airflow_schedopt.model.changes import changes

    listed = changes(before, after, project)
    moved = [f"{c.id} on {'+'.join(c.team)}" for c in listed if c.kind == "reassigned"]
    if len(moved) > 1 and len(", ".join(moved)) > _DIFFERENCE_WIDTH:
        return f"{len(moved)} jobs change teams"
    return ", ".join(moved) or ("another order" if listed else "the same")


def _outcome(project: Project, schedule: Schedule) -> list[str]:
    clock, makespan, bound = project.clock, schedule.makespan, schedule.lower_bound or 0.0
    ends = f", ending at {clock_time(clock, makespan)}" if clock.moment(makespan) else ""
    lines = [f"{project.name}: makespan {clock.span(makespan)}{ends}."]
    if schedule.status == "optimal":
        lines.append("Proved optimal: no plan is shorter.")
    else:
        gap = f" (gap {percent_at_most(schedule.gap)})" if schedule.gap else ""
        why = (
            "Within the gap asked for" if schedule.status == "within_gap" else "Not proved optimal"
        )
        lines.append(f"{why}: no plan is shorter than {clock.span(bound)}{gap}.")
    if (deadline := project.deadline) is not None:
        margin, named = clock.span(abs(deadline - makespan)), clock.span(deadline)
        if is_late(makespan, deadline):
            hopeless = "; no plan can meet it" if is_late(bound, deadline) else ""
            lines.append(f"It misses the deadline of {named} by {margin}{hopeless}.")
        else:
            lines.append(f"It meets the deadline of {named} with {margin} to spare.")
    return lines


def number_format(largest: float) -> Callable[[float], str]:
    """The same decimals down a column: four significant digits of its largest value."""
    decimals = max(0, 3 - math.floor(math.log10(largest))) if largest > 0 else 0
    return lambda value: f"{value:.{decimals}f}"


def clock_time(clock: Clock, offset: float, *, starting: bool = False) -> str:
    moment = clock.moment(offset, starting=starting)
    if moment is None:
        return "-"
    return f"{moment:%Y-%m-%d %H:%M}" + (f":{moment:%S}" if clock.time_unit == "seconds" else "")


def _team(members: Sequence[str]) -> str:
    return listing(members) or "-"
