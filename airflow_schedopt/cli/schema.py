"""`schedopt schema`: the JSON Schema of a project or estimates file, for editors."""

import argparse

from airflow_schedopt.cli import options, output, terminal


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "schema",
        help="print the JSON Schema of a project or estimates file",
        description="Print the JSON Schema with which an editor completes and checks a file.",
    )
    parser.add_argument(
        "kind",
        nargs="?",
        choices=("project", "estimates"),
        default="project",
        help="the kind of file (default: project)",
    )
    options.add_output(parser)


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.model.schema import estimates_schema, project_schema

    schema = project_schema() if args.kind == "project" else estimates_schema()

    def summarise() -> None:
        if args.out is None:
            terminal.say_json(schema)
        else:
            terminal.say(f"The JSON Schema of {args.kind} files.")

    output.emit(args, schema, summarise)
    return options.FINE
