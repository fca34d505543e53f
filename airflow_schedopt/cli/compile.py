"""`schedopt compile`."""

import argparse
import time
from importlib import import_module

from airflow_schedopt.cli import options, progress, terminal

_WARM_UPS = (
    # Modules of `analysis` with a `warm_up` that runs each of their kernels once.
    "solve",
    "intervals",
    "risk",
)


def add_parser(subparsers: options.Subparsers) -> None:
    subparsers.add_parser(
        "compile",
        help="compile the solver ahead of its first use",
        description="Compile all that the commands and operators use, and keep it on disk. "
        "Run it while building an image, so that workers do not start cold.",
    )


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.solver import search

    began = time.monotonic()
    with progress.notices():
        for name in _WARM_UPS:
            import_module(f"airflow_schedopt.analysis.{name}").warm_up()
        search.warm_up(rare_too=True)
    terminal.say(f"Ready after {time.monotonic() - began:.1f} s.")
    return options.FINE
