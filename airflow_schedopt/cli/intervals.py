"""`schedopt intervals`."""

import argparse
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, plans, progress, terminal
from airflow_schedopt.model.clock import Clock, readable
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import percent, percent_at_least, percent_at_most

if TYPE_CHECKING:
    from airflow_schedopt.analysis.intervals.results import GivenPlan, IntervalsResult

_PLANS_SHOWN = 15


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "intervals",
        help="list the plans that can be optimal when durations are ranges",
        description="For durations that lie anywhere within their ranges, find the best and worst "
        "case, the given plan's worst regret, and the plans that can be optimal.",
    )
    options.add_project(parser)
    options.add_schedule(parser)
    parser.add_argument(
        "--at",
        metavar="FILE",
        help="also tell which listed plans are best at the durations of this estimates file",
    )
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project, schedule = options.read_project(args), options.read_schedule(args.schedule)

    from airflow_schedopt.analysis.intervals import intervals
    from airflow_schedopt.formats.load import read_estimates
    from airflow_schedopt.model.estimates import apply_estimates

    point = None
    if args.at is not None:
        with options.storage(args.at):
            point = read_estimates(args.at).get("durations")
        if not point:
            raise InputError("--at needs an estimates file with durations", source=args.at)
        # A mistake in the file should not cost a whole search.
        apply_estimates(project, {"durations": point}, args.at)
    with progress.searching():
        result = intervals(project, schedule, **options.search_options(args))
    document = result.to_dict()
    if point is not None:
        best = result.best_at(point)
        document["best_at"] = [
            i for i, c in enumerate(result.schedules) if any(c is b for b in best)
        ]
    output.emit(args, document, lambda: _show(result, project, document.get("best_at")))
    return options.FINE


def _show(result: "IntervalsResult", project: Project, best_at: list[int] | None) -> None:
    clock, given = project.clock, result.given.schedule
    rows = []
    for number, candidate in enumerate(result.schedules, start=1):
        witness = "proved" if candidate.witness_proved else "best known"
        rows.append(
            [
                str(number),
                readable(candidate.makespan_min),
                readable(candidate.makespan_max),
                "none found" if candidate.witness is None else witness,
                plans.difference(project, given, candidate.schedule),
            ]
        )
    headers = ["Plan", "Shortest", "Longest", "Witness", "Against the given plan"]
    terminal.table(headers, rows, right={0, 1, 2}, limit=_PLANS_SHOWN)
    terminal.say(
        "",
        f"Best case: {_case(result.best_case, result.best_case_bound, clock)}.",
        f"Worst case: {_case(result.worst_case, result.worst_case_bound, clock)}.",
        f"The given plan takes from {readable(result.given.makespan_min)} to "
        f"{clock.span(result.given.makespan_max)}. {_regret(result.given)}",
        _coverage(result),
    )
    if not result.ranges:
        terminal.say("No duration ahead is a range. Give `min` and `max`, or scenarios.")
    if best_at is not None:
        numbers = ", ".join(str(index + 1) for index in best_at)
        terminal.say(f"Best of these at the durations of --at: plan {numbers}.")


def _case(found: float, bound: float, clock: Clock) -> str:
    proved = "" if bound >= found else f", and no plan is shorter than {clock.span(bound)}"
    return clock.span(found) + proved


def _regret(given: "GivenPlan") -> str:
    least, most = given.worst_regret_at_least, given.worst_regret_at_most
    if most is None:
        return f"Its worst regret is at least {percent_at_least(least)}."
    if percent(least) == percent(most):
        return f"Its worst regret is {percent(most)}."
    return f"Its worst regret is between {percent_at_least(least)} and {percent_at_most(most)}."


def _coverage(result: "IntervalsResult") -> str:
    if result.dominant is not None:
        return "Plan 1 is dominant: it is optimal wherever the durations fall."
    if result.complete:
        return "The list is complete: wherever the durations fall, one of these plans is optimal."
    return "The list comes from samples: other plans may be optimal at other durations."
