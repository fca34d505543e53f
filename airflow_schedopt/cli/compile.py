"""`schedopt compile`."""

import argparse
import time

from airflow_schedopt.cli import options, progress, terminal


def add_parser(subparsers: options.Subparsers) -> None:
    subparsers.add_parser(
        "compile",
        help="compile the solver ahead of its first use",
        description="Compile all that the commands and operators use, and keep it on disk. "
        "Run it while building an image, so that workers do not start cold.",
    )


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.analysis import intervals, risk, solve
    from airflow_schedopt.dispatch import simulation
    from airflow_schedopt.solver import search

    began = time.monotonic()
    with progress.notices():
        solve.warm_up()
        intervals.warm_up()
        risk.warm_up()
        simulation.warm_up()
        search.warm_up(rare_too=True)
    terminal.say(f"Ready after {time.monotonic() - began:.1f} s.")
    return options.FINE
