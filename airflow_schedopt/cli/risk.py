"""`schedopt risk`."""

import argparse
import json

from airflow_schedopt.cli import options, output, progress, terminal


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "risk",
        help="find the chance of missing a deadline, and its causes",
        description="Time a plan in every scenario, or in samples of its ranges. "
        "Exit 3 if it is past a threshold.",
    )
    options.add_project(parser)
    options.add_schedule(parser)
    options.add_current(parser)
    parser.add_argument("--deadline", metavar="TIME", help="overrides the project's")
    parser.add_argument(
        "--samples",
        metavar="N",
        type=options.whole_number(2),
        help="for ranges (default: 100,000, and fewer past 100 jobs)",
    )
    parser.add_argument(
        "--correlation",
        metavar="FRACTION",
        type=options.fraction,
        default=0.0,
        help="between any two ranges, from 0 to 1 (default: 0)",
    )

    limits = parser.add_argument_group("thresholds")
    limits.add_argument(
        "--max-miss", metavar="CHANCE", type=options.fraction, help="of missing any one deadline"
    )
    limits.add_argument("--max-p95", metavar="TIME", help="the latest that the P95 may be")
    limits.add_argument(
        "--max-variance", metavar="V", type=options.non_negative, help="in time units squared"
    )

    front = parser.add_argument_group("a safer plan (each of these implies --front)")
    front.add_argument(
        "--front", action="store_true", help="list plans that trade mean against variance"
    )
    rules = front.add_mutually_exclusive_group()
    rules.add_argument(
        "--risk-aversion",
        metavar="K",
        type=options.non_negative,
        help="choose by the least mean + K standard deviations (the default, with K = 1)",
    )
    rules.add_argument(
        "--variance-cap",
        metavar="V",
        type=options.non_negative,
        help="choose by the least mean with a variance of at most V",
    )
    rules.add_argument(
        "--least-miss", action="store_true", help="choose by the least chance of a miss"
    )
    front.add_argument(
        "--out-schedule",
        metavar="FILE",
        type=options.out_file(schedule=True),
        help="write the chosen plan",
    )
    options.add_search(parser)
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    project, schedule = options.read_project(args), options.read_schedule(args.schedule)

    from airflow_schedopt.analysis.risk import risk
    from airflow_schedopt.cli.risk_summary import show_risk
    from airflow_schedopt.formats.write import write_schedule

    with progress.searching():
        result = risk(
            project,
            schedule,
            current=args.current,
            samples=args.samples,
            deadline=args.deadline,
            correlation=args.correlation,
            max_miss=args.max_miss,
            max_p95=args.max_p95,
            max_variance=args.max_variance,
            front=args.front or args.out_schedule is not None,
            risk_aversion=args.risk_aversion,
            variance_cap=args.variance_cap,
            least_miss=args.least_miss,
            **options.search_options(args),
        )
    if args.json:
        terminal.warn(*result.warnings)
    output.emit(args, result.to_dict(), lambda: show_risk(project, result))
    if args.out_schedule is not None and (chosen := result.chosen) is not None:
        path = args.out_schedule
        with output.writing(path, lambda: json.dumps(chosen.to_dict(), indent=2), ".json"):
            write_schedule(path, chosen)
    return options.ALERT if result.breaches else options.FINE
