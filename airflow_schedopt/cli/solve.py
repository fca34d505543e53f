"""`schedopt solve`."""

import argparse

from airflow_schedopt.cli import options, output, plans, progress, terminal
from airflow_schedopt.model.origin import replay_warning


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "solve",
        help="find the best priorities, or the shortest fixed plan",
        description="Find the shortest schedule, and prove how close to the best possible it is. "
        "Under dispatch: priority, find priorities and say what they gain over today's.",
    )
    options.add_project(parser)
    parser.add_argument(
        "--gap",
        metavar="FRACTION",
        type=options.fraction,
        default=0.0,
        help="stop once the schedule is proved this close to the best (default: 0)",
    )
    parser.add_argument(
        "--previous",
        metavar="SCHEDULE",
        help="start from this plan, move as few jobs as possible, and list the changes",
    )
    parser.add_argument(
        "--iterations",
        metavar="N",
        type=options.whole_number(0),
        help="limit the search by steps, so that a run with --workers 1 repeats exactly",
    )
    options.add_search(parser)
    options.add_output(parser, schedule=True)


def run(args: argparse.Namespace) -> int:
    project, previous = options.read_project(args), options.read_schedule(args.previous)

    from airflow_schedopt.analysis.solve import solve
    from airflow_schedopt.formats.write import write_schedule

    with progress.searching():
        schedule = solve(
            project,
            gap=args.gap,
            iterations=args.iterations,
            previous=previous,
            **options.search_options(args),
        )
    terminal.warn(*filter(None, [replay_warning(project)]))
    output.emit(
        args,
        schedule.to_dict(),
        lambda: plans.show_schedule(project, schedule),
        lambda path: write_schedule(path, schedule, project.labels),
    )
    if project.reading and project.reading.finish:
        show = terminal.note if args.json else terminal.say
        show(project.reading.finish.compared(project.clock, schedule.makespan))
    return options.FINE
