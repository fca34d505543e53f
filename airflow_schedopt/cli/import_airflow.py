"""`schedopt import airflow`: a project, or fresh estimates, from a DAG's recent runs."""

import argparse
import os
from typing import TYPE_CHECKING, Any

from airflow_schedopt.cli import options, terminal
from airflow_schedopt.model.errors import InputError

if TYPE_CHECKING:
    from airflow_schedopt.formats.airflow.history import History
    from airflow_schedopt.formats.recorded import Imported

_PREFIX = "SCHEDOPT_AIRFLOW_"


class _EstimatesFor(argparse.Action):
    """Estimates are no project, so they take another path than the other imports."""

    def __call__(self, _: Any, args: argparse.Namespace, path: Any, __: Any = None) -> None:
        args.estimates_for = path
        args.run = _refresh


def add_source(sources: options.Subparsers) -> None:
    parser = sources.add_parser(
        "airflow",
        help="a DAG and its recent runs, from Airflow's REST API",
        description="Make a project from a DAG: pools are its performers, and runs its scenarios.",
        epilog=f"The login comes from {_PREFIX}USERNAME and {_PREFIX}PASSWORD, or {_PREFIX}TOKEN.",
    )
    parser.add_argument("dag_id", metavar="DAG_ID")
    parser.add_argument("--url", help=f"of Airflow's API server (default: {_PREFIX}URL)")
    parser.add_argument(
        "--runs",
        metavar="N",
        type=options.whole_number(1),
        default=10,
        help="how many of the latest finished runs to read (default: 10)",
    )
    parser.add_argument(
        "--estimates-for",
        metavar="PROJECT",
        action=_EstimatesFor,
        help="give estimates for this project instead; --out keeps what else its file holds",
    )
    parser.set_defaults(read=_read)


def _read(args: argparse.Namespace) -> "Imported":
    from airflow_schedopt.formats.airflow.project import project_from

    return project_from(_fetch(args))


def _refresh(args: argparse.Namespace) -> int:
    from airflow_schedopt.formats.airflow.estimates import estimates_from, existing_estimates
    from airflow_schedopt.formats.load import load_project

    with options.storage(args.estimates_for):
        project = load_project(args.estimates_for)
    history = _fetch(args)
    with options.storage(args.out):
        imported = estimates_from(history, project, existing_estimates(args.out))
    terminal.warn(*imported.warnings)
    options.emit_imported(args, imported.document, f"Refreshed the estimates for {project.name}.")
    return options.FINE


def _fetch(args: argparse.Namespace) -> "History":
    from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
    from airflow_schedopt.formats.airflow.history import fetch_history

    url = args.url or os.environ.get(f"{_PREFIX}URL")
    if not url:
        raise InputError(f"give Airflow's address with --url or {_PREFIX}URL")
    username, password, token = (
        os.environ.get(_PREFIX + name) for name in ("USERNAME", "PASSWORD", "TOKEN")
    )
    if not token and not (username and password):
        raise InputError(f"set {_PREFIX}USERNAME and {_PREFIX}PASSWORD, or {_PREFIX}TOKEN")
    with AirflowApi(url, Credentials(username, password, token)) as api:
        return fetch_history(api, args.dag_id, args.runs)
