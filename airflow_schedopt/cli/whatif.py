"""`schedopt whatif`."""

import argparse
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, progress, terminal
from airflow_schedopt.model.gain import AIM_IN_WORDS
from airflow_schedopt.model.words import chance, percent

if TYPE_CHECKING:
    from airflow_schedopt.analysis.whatif.result import Capacity, WhatIfResult

_POOLS_SHOWN = 6
_SPEEDUPS_SHOWN = 10


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "whatif",
        help="find how many slots the deadlines need, and which jobs to speed up",
        description="Forecast each pool and resource at sizes around today's, and rank the jobs "
        "by the time that halving each would save.",
    )
    options.add_project(parser)
    options.add_schedule(parser)
    options.add_current(parser)
    options.add_max_miss(parser, "a size is enough if no deadline's chance of a miss is over this")
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project, schedule = options.read_project(args), options.read_schedule(args.schedule)

    from airflow_schedopt.analysis.whatif import whatif

    with progress.searching():
        result = whatif(
            project,
            schedule,
            current=args.current,
            max_miss=args.max_miss,
            **options.search_options(args),
        )
    terminal.warn(*result.warnings)
    output.emit(args, result.to_dict(), lambda: _show(result, dated=project.has_deadlines))
    return options.FINE


def _show(result: "WhatIfResult", *, dated: bool) -> None:
    from airflow_schedopt.report.remedies import worth_showing

    if not result.capacity:
        terminal.say("There is no resource, and no performer with a count, to resize.", "")
    tried = [pool for pool in result.capacity if pool.sizes]
    for pool in tried[:_POOLS_SHOWN]:
        _show_pool(result, pool, dated=dated)
    if len(tried) > _POOLS_SHOWN:
        terminal.say(f"... and {len(tried) - _POOLS_SHOWN:,} more; --json gives them all.", "")
    span = result.clock.span
    rows = [
        [
            job.id,
            span(job.duration),
            "-" * (job.saved < 0) + span(abs(job.saved)),
            *[span(max(0, job.lateness_saved))] * dated,
        ]
        for job in worth_showing(result.speedups, _SPEEDUPS_SHOWN)
    ]
    if not rows:
        if result.speedups:
            terminal.say("Of the jobs that were halved, none saved any time.")
        elif not result.warnings:
            terminal.say("No job is still to start, so there is none to speed up.")
        return
    headers = ["Job", "Takes", "Halving saves", *["And of lateness"] * dated]
    terminal.table(headers, rows, right=range(1, 4), limit=_SPEEDUPS_SHOWN)
    terminal.say(
        "", f"The saving is in the {AIM_IN_WORDS[result.aim]}, with one job halved at a time."
    )


def _show_pool(result: "WhatIfResult", pool: "Capacity", *, dated: bool) -> None:
    from statistics import fmean  # Not at the top, since every command loads this module.

    span = result.clock.span
    # The last job of all is often one that no size moves, such as an hourly DAG's last run.
    several = len(pool.sizes[0].deliverables) > 1
    rows = [
        [
            f"{forecast.size}{' (today)' * (forecast.size == pool.size)}",
            span(forecast.p50),
            span(forecast.p95),
            *([span(fmean(end.mean for end in forecast.deliverables))] if several else []),
            *[chance(forecast.miss_probability or 0.0, result.samples)] * dated,
        ]
        for forecast in pool.sizes
    ]
    headers = [f"Size of {pool.id}", "P50 of the end", "P95"]
    headers += [*["Mean deliverable"] * several, *["Chance of a miss"] * dated]
    terminal.table(headers, rows, right=range(1, 5))
    limit = f"every deadline's chance of a miss within {percent(result.max_miss)}"
    if pool.enough is not None:
        terminal.say("", f"{pool.enough} is the least size of {pool.id} that keeps {limit}.")
    elif dated and any((size.miss_probability or 0.0) <= result.max_miss for size in pool.sizes):
        terminal.say("", f"The time ran out before the least size that keeps {limit} was found.")
    elif dated:
        terminal.say("", f"No size of {pool.id} alone was found that keeps {limit}.")
    terminal.say()
