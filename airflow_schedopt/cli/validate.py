"""`schedopt validate`: reads a project and its estimates, and reports every problem."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, terminal
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.words import count, listing

if TYPE_CHECKING:
    from airflow_schedopt.model.project import Project

_MAX_NAMED = 8


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check a project and its estimates without solving"
    parser = subparsers.add_parser("validate", help=summary, description=summary.capitalize() + ".")
    options.add_project(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project = options.read_project(args, explain=args.json)
    document = {
        "format_version": FORMAT_VERSION,
        "project": project.name,
        "jobs": len(project.jobs),
        "performers": len(project.performers),
        "dispatch": project.dispatch,
        "resources": dict(project.resources),
        "deliverables": [job.id for job in project.deliverables],
        "recorded_runs": len(project.runs) * project.recorded,
        "calendar": project.clock.calendar and project.clock.calendar.to_dict(),
        "reading": _reading(project),
        "warnings": list(project.warnings),
    }
    output.emit(args, document, lambda: _summarise(project))
    return options.FINE


def describe(project: "Project") -> str:
    counts = {
        "job": len(project.jobs),
        "link": sum(len(job.after) for job in project.jobs),
        "performer": len(project.performers),
        "resource": len(project.resources),
        "recorded run" if project.recorded else "scenario": len(project.probabilities),
    }
    parts = (count(n, noun) for noun, n in counts.items() if n)
    unit = "working " * bool(project.clock.calendar) + project.clock.time_unit
    return f"{project.name}: {', '.join(parts)}, in {unit}"


def _reading(project: "Project") -> list[str]:
    if (reading := project.reading) is None:
        return []
    return [*reading.lines, *([reading.finish.compared(project.clock)] if reading.finish else [])]


def _summarise(project: "Project") -> None:
    clock = project.clock
    terminal.say(f"Valid. {describe(project)}.", *_reading(project), *_settings(project))
    if clock.start is not None:
        terminal.say(f"Start: {clock.start.isoformat()}")
    if project.deadline is not None:
        terminal.say(f"Deadline: {clock.dated(project.deadline)}")
    if project.now or project.progress:
        done = sum(run.end is not None for run in project.progress.values())
        running = len(project.progress) - done
        terminal.say(f"Now: {clock.dated(project.now)}, with {done:,} done and {running:,} running")
    if project.unavailable:
        terminal.say(f"Unavailable: {', '.join(sorted(project.unavailable))}")


def _settings(project: "Project") -> Iterator[str]:
    clock = project.clock
    if project.dispatch == "priority":
        kept = sum(job.keep_priority for job in project.jobs)
        others = f", of which {kept:,} must stay as they are" if kept else ""
        yield f"Dispatch: by priority, so a plan is a priority for each job{others}"
    if project.reading is None:  # A task list's reading has said these.
        if clock.calendar is not None:
            yield f"Calendar: {clock.calendar.describe()}"
        if project.resources:
            sizes = [f"{name} ({size})" for name, size in project.resources.items()]
            yield f"Resources: {listing(sizes, _MAX_NAMED)}"
    if project.deliverables:
        due = [
            job.id if job.deadline is None else f"{job.id} by {clock.dated(job.deadline)}"
            for job in project.deliverables
        ]
        yield f"Deliverables: {listing(due, _MAX_NAMED)}"
    if project.recorded and project.runs:
        names = dict.fromkeys((project.runs[0].name, project.runs[-1].name))
        timed = sum(run.end is not None for run in project.runs)
        yield f"Recorded runs: {' to '.join(names)}; the real end is known for {timed:,}"
