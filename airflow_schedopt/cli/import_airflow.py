"""`schedopt import airflow`: a project from DAGs and their recent runs, or estimates for one."""

import argparse
import sys
import time

from airflow_schedopt.cli import options, output, terminal
from airflow_schedopt.cli.validate import describe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

_PREFIX = "SCHEDOPT_AIRFLOW_"
_SECONDS_BETWEEN_LINES = 5
_MANY = 20


def add_source(sources: options.Subparsers) -> None:
    parser = sources.add_parser(
        "airflow",
        help="DAGs and their recent runs, from Airflow's REST API",
        description="Make one project from DAGs that share pools, and from their recent nights.",
        epilog=f"The login comes from {_PREFIX}USERNAME and {_PREFIX}PASSWORD, from "
        f"{_PREFIX}TOKEN, or from the function that {_PREFIX}TOKEN_SOURCE names.",
    )
    parser.add_argument("dag_ids", metavar="DAG_ID", nargs="+")
    parser.add_argument("--url", help=f"of Airflow's API server (default: {_PREFIX}URL)")
    parser.add_argument(
        "--runs",
        metavar="N",
        type=options.whole_number(1),
        default=10,
        help="how many of the latest finished runs, or nights, to read (default: 10)",
    )
    parser.add_argument(
        "--with-neighbours",
        action="store_true",
        help="add the other DAGs that used these pools at the time; their priorities are kept",
    )
    parser.add_argument(
        "--deadline",
        metavar="DAG_ID=TIME",
        action="append",
        default=[],
        help="a time of day in the DAG's time zone (06:00), or a time after its run is due (90m)",
    )
    parser.add_argument(
        "--override-weights",
        action="store_true",
        help="let plans change the priority weights that authors have set",
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--estimates-for",
        metavar="PROJECT",
        help="give recent durations for this project instead; --out keeps what else its file holds",
    )
    instead.add_argument(
        "--progress-for",
        metavar="PROJECT",
        help="give the state of the runs under way, as estimates for this project",
    )
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from airflow_schedopt.formats.airflow.estimates import existing_estimates, laid_over
    from airflow_schedopt.formats.airflow.session import import_airflow
    from airflow_schedopt.formats.load import load_project

    path = args.estimates_for or args.progress_for
    with options.storage(path):
        project = load_project(path) if path else None
    with options.storage(args.out):
        existing = existing_estimates(args.out) if args.estimates_for else {}
    try:
        imported = import_airflow(
            args.dag_ids,
            url=args.url,
            runs=args.runs,
            with_neighbours=args.with_neighbours,
            deadlines=_deadlines(args.deadline),
            override_weights=args.override_weights,
            estimates_for=project if args.estimates_for else None,
            progress_for=project if args.progress_for else None,
            on_progress=_ProgressLine().show,
        )
    finally:
        terminal.status("")
    terminal.note(*imported.summary)
    terminal.warn(*imported.warnings)
    document = imported.document
    if project is None:
        sentence = f"Imported {describe(load_project(document))}."
    elif args.estimates_for:
        document = laid_over(existing, document)
        sentence = f"Refreshed the estimates for {project.name}."
    else:
        sentence = f"Wrote the progress of {project.name}."
    output.emit_imported(args, document, sentence)
    return options.FINE


def _deadlines(given: list[str]) -> dict[str, str]:
    deadlines: dict[str, str] = {}
    for text in given:
        dag_id, equals, moment = text.partition("=")
        if not equals:
            raise InputError(f"--deadline takes DAG_ID=TIME, such as sales=06:00, not {show(text)}")
        if dag_id in deadlines:
            raise InputError(f"--deadline is given twice for {show(dag_id)}")
        deadlines[dag_id] = moment
    return deadlines


class _ProgressLine:
    """One line that changes on a terminal. A log gets a new one every few seconds."""

    def __init__(self) -> None:
        self._shown = time.monotonic()

    def show(self, what: str, done: int, total: int) -> None:
        text = f"Reading {what}: {done:,} of {total:,}"
        if sys.stderr and sys.stderr.isatty():
            terminal.status(text)
        elif time.monotonic() - self._shown >= _SECONDS_BETWEEN_LINES or done == total >= _MANY:
            self._shown = time.monotonic()
            terminal.note(text)
