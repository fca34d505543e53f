"""`schedopt validate`: reads a project and its estimates, and reports every problem."""

import argparse
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, terminal
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.words import count

if TYPE_CHECKING:
    from airflow_schedopt.model.project import Project


def add_parser(subparsers: options.Subparsers) -> None:
    summary = "check a project and its estimates without solving"
    parser = subparsers.add_parser("validate", help=summary, description=summary.capitalize() + ".")
    options.add_project(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project = options.read_project(args)
    document = {
        "format_version": FORMAT_VERSION,
        "project": project.name,
        "jobs": len(project.jobs),
        "performers": len(project.performers),
        "warnings": list(project.warnings),
    }
    options.emit(args, document, lambda: _summarise(project))
    return options.FINE


def describe(project: "Project") -> str:
    counts = {
        "job": len(project.jobs),
        "link": sum(len(job.after) for job in project.jobs),
        "performer": len(project.performers),
        "scenario": len(project.probabilities),
    }
    parts = (count(n, noun) for noun, n in counts.items() if n)
    return f"{project.name}: {', '.join(parts)}, in {project.clock.time_unit}"


def _summarise(project: "Project") -> None:
    clock = project.clock
    terminal.say(f"Valid. {describe(project)}.")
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
