"""`schedopt stability`."""

import argparse
from typing import TYPE_CHECKING

from airflow_schedopt.cli import options, output, plans, progress, terminal
from airflow_schedopt.model.clock import Clock, readable
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import percent, percent_at_least, percent_at_most

if TYPE_CHECKING:
    from airflow_schedopt.analysis.stability.results import (
        JobStability,
        Radius,
        StabilityMap,
        StabilityTable,
    )


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "stability",
        help="tell how far durations may move before the plan should change",
        description="Tell how far each job may grow or shrink before the plan is beaten by more "
        "than the tolerance. With --perturb, map which plan to use as chosen durations grow.",
    )
    options.add_project(parser)
    options.add_schedule(parser)
    options.add_tolerance(parser)
    parser.add_argument(
        "--perturb",
        metavar="JOB[@PERFORMER]",
        action="append",
        default=[],
        help="a duration that grows; repeat it for several that grow together",
    )
    parser.add_argument(
        "--up-to", metavar="DURATION", help="where the map ends, such as 30 or 2h (default: never)"
    )
    options.add_max_miss(parser, "under priorities, a deadline is at risk past this chance")
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    if args.up_to is not None and not args.perturb:
        raise InputError("--up-to is where the map ends, so it needs --perturb")
    project, schedule = options.read_project(args), options.read_schedule(args.schedule)

    from airflow_schedopt.analysis.stability import stability
    from airflow_schedopt.analysis.stability.results import StabilityMap
    from airflow_schedopt.cli.simulated_stability import show_simulated

    with progress.searching():
        result = stability(
            project,
            schedule,
            tolerance=args.tolerance,
            perturb=args.perturb,
            up_to=args.up_to,
            max_miss=args.max_miss,
            **options.search_options(args),
        )

    def show() -> None:
        if project.dispatch == "priority":
            show_simulated(project, result, args.max_miss)
        elif isinstance(result, StabilityMap):
            _show_map(result, project)
        else:
            _show_table(result, project.clock)

    output.emit(args, result.to_dict(), show)
    return options.FINE


def _show_table(result: "StabilityTable", clock: Clock) -> None:
    rows = [
        [job.id, "-" if job.slack is None else readable(job.slack), *_grow(job), *_shrink(job)]
        for job in result.jobs
    ]
    headers = ["Job", "Slack", "May grow", "Beaten at", "May shrink", "Beaten at"]
    terminal.table(headers, rows, right={1, 2, 3, 4, 5})
    terminal.say(
        "",
        f"In {clock.time_unit}, one job at a time, most fragile first. Past its slack a job moves",
        "the end. As far as it may grow or shrink, the plan is proved within the tolerance.",
        "",
        *_opening(result, result.uniform, clock),
    )
    uniform = result.uniform
    if uniform.status == "proved" and uniform.proved_until is not None:
        proved, at = percent_at_least(uniform.proved_until), uniform.beaten_at
        beaten = "" if at is None else f" It is beaten at {percent_at_most(at)}."
        terminal.say(f"It holds if all durations move by up to {proved}, either way.{beaten}")
    if missed := sum(not job.searched for job in result.jobs):
        terminal.say(
            f"The time ran out before better plans were sought for {missed:,} of the "
            f"{len(result.jobs):,} jobs. A longer --time-limit reaches more."
        )


def _grow(job: "JobStability") -> list[str]:
    return ["-", "-"] if job.shrink_limit is None else _cells(job.grow, job.searched)


def _shrink(job: "JobStability") -> list[str]:
    if job.shrink_limit is None:
        return ["-", "-"]
    if (job.shrink.proved_until or 0.0) >= job.shrink_limit * (1 - 1e-5):
        return ["to zero", "-"]
    return _cells(job.shrink, job.searched)


def _cells(radius: "Radius", searched: bool) -> list[str]:
    if radius.proved_until is None:
        return ["no limit", "never"]
    proved = readable(radius.proved_until) if radius.status == "proved" else radius.status
    unknown = "not found" if searched else "not sought"
    beaten = unknown if radius.beaten_at is None else _figure(radius.beaten_at, radius)
    return [proved.replace("_", " "), beaten]


def _figure(beaten_at: float, radius: "Radius") -> str:
    """A plan that ties with another is beaten by any change at all, however small."""
    tied = radius.status == "proved" and radius.proved_until == 0 and 0 < beaten_at < 1e-4
    return "any" if tied else readable(beaten_at)


def _show_map(result: "StabilityMap", project: Project) -> None:
    clock, rows, before = project.clock, [], None
    for segment in result.segments:
        rows.append(
            [
                readable(segment.from_),
                "no limit" if segment.to is None else readable(segment.to),
                readable(segment.schedule.makespan if before else result.makespan),
                "yes" if segment.proved else "no",
                "the given plan"
                if before is None
                else plans.difference(project, before, segment.schedule),
            ]
        )
        before = segment.schedule
    terminal.table(["From", "To", "Makespan", "Proved", "Plan"], rows, right={0, 1, 2})
    radius, grown = result.radius, " and ".join(result.perturb)
    terminal.say(
        "",
        f"In {clock.time_unit} added to {grown}. Each makespan is at the start of its row.",
        "",
        *_opening(result, radius, clock),
    )
    if radius.proved_until is None:
        terminal.say("It holds however much is added.")
    elif radius.status == "proved":
        beaten = "" if radius.beaten_at is None else readable(radius.beaten_at)
        if beaten and len(result.segments) > 1 and result.segments[0].proved:
            ending = ", and is beaten beyond that"
        else:
            ending = f", and is beaten at {beaten}" if beaten else ""
        terminal.say(f"It holds until {clock.span(radius.proved_until)} is added{ending}.")


def _opening(result: "StabilityMap | StabilityTable", radius: "Radius", clock: Clock) -> list[str]:
    takes = f"The plan takes {clock.span(result.makespan)}"
    tolerance = f"the tolerance of {percent(result.tolerance)}"
    if radius.status == "proved":
        return [f"{takes}, and is proved within {tolerance}."]
    if radius.beaten_at == 0:
        return [f"{takes}, and is already beaten by more than {tolerance}. Solve again."]
    now = result.schedule.now
    if result.makespan - now <= (result.lower_bound - now) * (1 + result.tolerance):
        return [
            f"{takes}, and is proved within {tolerance} as it is.",
            "Nothing is proved for a change in a job that one link holds by its end and another",
            "follows from its start, since such a job can shorten the plan by growing.",
        ]
    return [
        f"{takes} and the best possible at least {clock.span(result.lower_bound)}, so it is not",
        f"proved within {tolerance}. A longer --time-limit or a wider --tolerance may prove it.",
    ]
