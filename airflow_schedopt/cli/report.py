"""`schedopt report`."""

import argparse

from airflow_schedopt.cli import options, output, progress, terminal
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.report import report


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "report",
        help="write an HTML page on a plan",
        description="Write one self-contained HTML page: the plan, how far it holds, and its risk.",
    )
    options.add_project(parser)
    options.add_schedule(parser)
    parser.add_argument("--previous", metavar="SCHEDULE", help="list the changes from this plan")
    options.add_tolerance(parser)
    options.add_search(parser)
    group = parser.add_argument_group("output")
    group.add_argument("--out", metavar="FILE.html", required=True, help="a file or URL")
    options.add_json(group)


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.formats import files

    # This also keeps the page from replacing a plan or a project that a slip has named.
    if files.suffix(args.out) not in (".html", ".htm"):
        raise InputError("the report is a web page; end its name in .html", source=args.out)
    project = options.read_project(args)
    schedule, previous = options.read_schedule(args.schedule), options.read_schedule(args.previous)

    with progress.searching():
        result = report(
            project,
            schedule,
            previous=previous,
            tolerance=args.tolerance,
            **options.search_options(args),
        )
    with output.writing(args.out, lambda: result.html, ".html"):
        files.write_bytes(args.out, result.html.encode())
    url = files.describe(args.out)
    terminal.warn(*result.warnings)
    if args.json:
        terminal.say_json(result.to_dict() | {"url": url})
    else:
        terminal.say(result.summary, f"The report is in {url}")
    return options.FINE
