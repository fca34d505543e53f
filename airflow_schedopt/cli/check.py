"""`schedopt check`."""

import argparse
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, plans, progress, terminal
from airflow_schedopt.cli.priorities import show_gain
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.words import percent

if TYPE_CHECKING:
    from airflow_schedopt.analysis.check_result import CheckResult


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "check",
        help="tell whether a plan is still the one to follow",
        description="Tell whether a plan is still within a tolerance of the best one. "
        "Exits 3 if it is unstable or misses a deadline.",
    )
    options.add_project(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", help="the plan, as `solve --out` writes it")
    options.add_tolerance(parser)
    parser.add_argument(
        "--min-gain",
        metavar="DURATION",
        default="0",
        help="a gain up to this counts as within the tolerance, such as 5 or 90s (default: 0)",
    )
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project, schedule = options.read_project(args), options.read_schedule(args.schedule)
    assert schedule is not None

    from airflow_schedopt.analysis.check import check

    with progress.searching():
        result = check(
            project,
            schedule,
            tolerance=args.tolerance,
            min_gain=args.min_gain,
            **options.search_options(args),
        )
    terminal.warn(*filter(None, [replay_warning(project)]))
    output.emit(args, result.to_dict(), lambda: _show(result))
    return options.ALERT if result.verdict == "unstable" or result.misses_deadline else options.FINE


def _show(result: "CheckResult") -> None:
    terminal.say(f"Verdict: {result.verdict} (tolerance {percent(result.tolerance)})")
    terminal.say(result.summary)
    if result.causes:
        terminal.say("", "Causes:", *(f"- {cause}" for cause in result.causes))
    if result.gain is not None and (result.deliverables or result.verdict == "unstable"):
        terminal.say()
        show_gain(result.gain, result.clock, "Kept", "Better")
    if result.verdict == "unstable" and result.gain is not None:
        terminal.say("", "To re-plan, run `schedopt solve` with this plan as --previous.")
    elif result.verdict == "unstable" and result.better_schedule is not None:
        terminal.say()
        plans.show_changes(result.better_schedule.changes or (), "Changes in the better plan")
        terminal.say("", "To re-plan, run `schedopt solve` with this plan as --previous.")
    elif result.verdict == "unproven" and result.gain is None:
        terminal.say("", "A longer --time-limit or a wider --tolerance may settle it.")
