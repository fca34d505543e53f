"""`schedopt init`."""

import argparse
import os
import shlex
from pathlib import Path

from airflow_schedopt.cli import options, terminal
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.schedule import FORMAT_VERSION

_STARTER = Path(__file__).parent.with_name("starter")
_NAMES = ("project.yaml", "estimates.yaml", "plan_dag.py")
_NEXT_STEPS = (
    "schedopt solve project.yaml --out plan.json",
    "schedopt check project.yaml plan.json --estimates estimates.yaml",
    "schedopt report project.yaml --schedule plan.json --out report.html",
)


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "init",
        help="write an example project, estimates and DAG to start from",
        description="Write a commented project, estimates and DAG. No file is ever overwritten.",
    )
    parser.add_argument(
        "folder", metavar="FOLDER", nargs="?", default=".", help="default: the current one"
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    folder = Path(args.folder)
    if "://" in args.folder or (folder.exists() and not folder.is_dir()):
        raise InputError("is not a local folder", source=args.folder)
    if taken := [name for name in _NAMES if os.path.lexists(folder / name)]:
        problem = f"already has {', '.join(taken)}, so nothing was written; name another folder"
        raise InputError(problem, source=str(folder.absolute()))
    folder.mkdir(parents=True, exist_ok=True)
    for name in _NAMES:
        with (folder / name).open("xb") as file:
            file.write((_STARTER / name).read_bytes())

    written = [str(folder / name) for name in _NAMES]
    if args.json:
        terminal.say_json({"format_version": FORMAT_VERSION, "files": written})
    else:
        enter = [] if folder == Path() else [f"cd {shlex.quote(str(folder))}"]
        terminal.say(*(f"Wrote {path}" for path in written), "", "Try:")
        terminal.say(*(f"  {step}" for step in [*enter, *_NEXT_STEPS]))
        terminal.say("", "To run it in Airflow, copy the three files into the DAGs folder.")
    return options.FINE
