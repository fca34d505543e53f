"""`schedopt backtest`."""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, plans, progress, terminal
from airflow_schedopt.model.feasibility import is_late

if TYPE_CHECKING:
    from airflow_schedopt.analysis.backtest.result import BacktestResult, DeliverableEnd


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "backtest",
        help="see whether new priorities would have helped on past runs",
        description="Replay each recorded run under today's priorities, and under priorities that "
        "were planned without it. Compare it with a forecast that was made without it, too.",
    )
    options.add_project(parser)
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project = options.read_project(args)

    from airflow_schedopt.analysis.backtest import backtest

    with progress.searching():
        result = backtest(project, **options.search_options(args))
    terminal.warn(*result.warnings)
    output.emit(args, result.to_dict(), lambda: _show(result))
    return options.FINE


def _show(result: "BacktestResult") -> None:
    number = plans.number_format(max(max(run.p95, run.replayed) for run in result.runs))
    rows = [
        [
            run.name,
            "-" if run.actual is None else number(run.actual),
            *map(number, (run.replayed, run.planned, run.p50, run.p95)),
        ]
        for run in result.runs
    ]
    headers = ["Run", "Actual", "Replayed", "Planned", "Forecast P50", "Forecast P95"]
    terminal.table(headers, rows, right=range(1, 6))
    terminal.say("", f"The end of each run, in {result.clock.time_unit}.", "")
    _show_deliverables(result)
    terminal.say(*result.summary.replace(". ", ".\n").splitlines())


def _concern(ends: Sequence["DeliverableEnd"]) -> tuple[int, bool, float]:
    """A long table is cut, so the late come first, then other deadlines, then the losers."""
    late = sum(is_late(max(end.replayed, end.planned), end.deadline) for end in ends)
    return -late, ends[0].deadline is None, sum(end.replayed - end.planned for end in ends)


def _show_deliverables(result: "BacktestResult") -> None:
    rows = []
    columns = zip(*(run.deliverables for run in result.runs), strict=True)
    for ends in sorted(columns, key=_concern):
        times = [end.replayed for end in ends], [end.planned for end in ends]
        deadline = ends[0].deadline
        rows.append([ends[0].id, *(result.clock.span(sum(each) / len(ends)) for each in times)])
        rows[-1] += [
            "-" if deadline is None else f"{sum(is_late(e, deadline) for e in each)} of {len(ends)}"
            for each in times
        ]
    if rows:
        headers = ["Mean end of", "Replayed", "Planned", "Late as replayed", "Late as planned"]
        terminal.table(headers, rows, right=range(1, 5))
        terminal.say()
