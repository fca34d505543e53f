"""`schedopt import`: a project file from another tool's records."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from airflow_schedopt.cli import import_airflow, options, output, terminal
from airflow_schedopt.cli.validate import describe

if TYPE_CHECKING:
    from airflow_schedopt.formats.recorded import Imported


def add_parser(subparsers: options.Subparsers) -> None:
    parser = subparsers.add_parser(
        "import",
        help="make a project file from another tool's records",
        description="Make a project file. Without --out or --json, it is printed as YAML.",
    )
    sources = parser.add_subparsers(title="sources", metavar="SOURCE", required=True)
    # Each adds its parser, and sets `read` to a function from the arguments to an Imported.
    for add_source in (
        import_airflow.add_source,
        _add_dbt,
        _add_wfformat,
        _add_fjsp,
    ):
        add_source(sources)
    for source in sources.choices.values():
        options.add_output(source)


def run(args: argparse.Namespace) -> int:
    from airflow_schedopt.model.build import build_project

    read: Callable[[argparse.Namespace], Imported] = args.read
    imported = read(args)
    project = build_project(imported.document, source="the imported project")
    terminal.warn(*imported.warnings, *project.warnings)
    output.emit_imported(args, imported.document, f"Imported {describe(project)}.")
    return options.FINE


def _add_dbt(sources: options.Subparsers) -> None:
    def read(args: argparse.Namespace) -> "Imported":
        from airflow_schedopt.formats.dbt import import_dbt

        with options.storage(args.manifest, *args.run_results):
            return import_dbt(args.manifest, args.run_results, args.performers, args.dispatch)

    parser = sources.add_parser("dbt", help="a dbt project and the times of its builds")
    parser.add_argument("manifest", metavar="MANIFEST", help="target/manifest.json")
    parser.add_argument(
        "run_results",
        metavar="RUN_RESULTS",
        nargs="+",
        help="target/run_results.json of each run",
    )
    _add_performers(parser, "threads (default: as many as the runs used)", required=False)
    _add_dispatch(parser, "priority")
    parser.set_defaults(read=read)


def _add_wfformat(sources: options.Subparsers) -> None:
    def read(args: argparse.Namespace) -> "Imported":
        from airflow_schedopt.formats.wfformat import import_wfformat

        with options.storage(*args.files):
            return import_wfformat(args.files, args.performers, args.dispatch)

    parser = sources.add_parser("wfformat", help="WfCommons traces of a workflow's runs")
    parser.add_argument(
        "files", metavar="FILE", nargs="+", help="a trace of each run, oldest first"
    )
    _add_performers(parser, "the number of identical slots", required=True)
    _add_dispatch(parser, "fixed")
    parser.set_defaults(read=read)


def _add_fjsp(sources: options.Subparsers) -> None:
    def read(args: argparse.Namespace) -> "Imported":
        from airflow_schedopt.formats.fjsp import import_fjsp

        with options.storage(args.file):
            return import_fjsp(args.file)

    parser = sources.add_parser("fjsp", help="a flexible job shop in Brandimarte's text format")
    parser.add_argument("file", metavar="FILE", help="one instance")
    parser.set_defaults(read=read)


def _add_dispatch(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--dispatch",
        choices=("priority", "fixed"),
        default=default,
        help=f"a queue by priority, learned from the runs, or a fixed plan (default: {default})",
    )


def _add_performers(parser: argparse.ArgumentParser, meaning: str, *, required: bool) -> None:
    parser.add_argument(
        "--performers", metavar="N", type=options.whole_number(1), required=required, help=meaning
    )
