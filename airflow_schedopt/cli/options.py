"""The flags that commands share: adding them, and reading what they name."""

import argparse
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, TypeAlias

from airflow_schedopt.cli import terminal
from airflow_schedopt.model.errors import InputError

if TYPE_CHECKING:
    from airflow_schedopt.compute.budget import SearchOptions
    from airflow_schedopt.model.project import Project
    from airflow_schedopt.model.schedule import Schedule

FINE = 0
BAD_INPUT = 2
ALERT = 3

Subparsers: TypeAlias = "argparse._SubParsersAction[Any]"


def non_negative(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (value := float(text)) < math.inf:
            return value
    raise argparse.ArgumentTypeError(f"expected a number, 0 or more, not {text!r}")


def fraction(text: str) -> float:
    """Read `0.05` or `5%`."""
    with suppress(argparse.ArgumentTypeError):
        return non_negative(text[:-1]) / 100 if text.endswith("%") else non_negative(text)
    raise argparse.ArgumentTypeError(f"expected a fraction such as 0.05 or 5%, not {text!r}")


def whole_number(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        with suppress(ValueError):
            if (value := int(text)) >= least:
                return value
        raise argparse.ArgumentTypeError(f"expected a whole number, {least} or more, not {text!r}")

    return read


def _column(text: str) -> tuple[str, str]:
    field, _, header = text.partition("=")
    if not field.strip() or not header.strip():
        raise argparse.ArgumentTypeError(f"expected FIELD=HEADER, not {text!r}")
    return field.strip(), header.strip()


def _resource(text: str) -> tuple[str, int]:
    name, _, number = text.rpartition("=")
    if not name.strip():
        raise argparse.ArgumentTypeError(f"expected NAME=COUNT, not {text!r}")
    return name.strip(), whole_number(1)(number)


def add_project(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("project", metavar="PROJECT", help="a project file or task list, or a URL")
    group = parser.add_argument_group("project")
    group.add_argument("--estimates", metavar="FILE", help="newer durations and progress")
    group.add_argument("--start", metavar="TIME", help="a timestamp that overrides the project's")
    group.add_argument(
        "--performers",
        metavar="N",
        type=whole_number(1),
        help="the number of identical performers, for a task list that names none",
    )
    group.add_argument(
        "--column",
        metavar="FIELD=HEADER",
        type=_column,
        action="append",
        help="name a table's column, such as duration=Effort; may repeat",
    )
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook to read")
    group.add_argument(
        "--calendar",
        metavar="standard|none|FILE",
        help="the working time: Monday to Friday for 8 hours, round the clock, or from a file",
    )
    group.add_argument(
        "--resource",
        metavar="NAME=COUNT",
        type=_resource,
        action="append",
        help="how many there are of a resource, such as Crane=2; may repeat",
    )


def add_schedule(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--schedule", metavar="FILE", help="the plan (default: solve for one)")


def add_current(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--current",
        action="store_true",
        help="for the priorities that the jobs have today: what happens if nothing is changed",
    )


def add_tolerance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tolerance",
        metavar="FRACTION",
        type=fraction,
        default=0.05,
        help="how much longer than the best plan the kept one may take (default: 0.05)",
    )


def add_max_miss(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument(
        "--max-miss", metavar="CHANCE", type=fraction, default=0.1, help=f"{meaning} (default: 0.1)"
    )


def add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    group.add_argument(
        "--time-limit",
        metavar="SECONDS",
        type=non_negative,
        default=10.0,
        help="for the command's whole search (default: 10)",
    )
    group.add_argument(
        "--seed", metavar="N", type=whole_number(0), default=0, help="for random choices"
    )
    group.add_argument(
        "--workers", metavar="N", type=whole_number(1), help="threads (default: the usable cores)"
    )


def out_file(*, schedule: bool) -> Callable[[str], str]:
    """Refuses an ending that cannot be written before the search, and not after it."""

    def read(path: str) -> str:
        from airflow_schedopt.formats.write import require_ending

        try:
            require_ending(path, schedule=schedule)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        return path

    return read


def add_json(group: "argparse._ActionsContainer") -> None:
    group.add_argument("--json", action="store_true", help="print one JSON document, no summary")


def add_output(parser: argparse.ArgumentParser, *, schedule: bool = False) -> None:
    endings = "JSON, YAML, CSV or TSV" if schedule else "JSON or YAML"
    group = parser.add_argument_group("output")
    add_json(group)
    group.add_argument(
        "--out",
        metavar="FILE",
        type=out_file(schedule=schedule),
        help=f"write the result to a file or URL: {endings}, by its ending",
    )


def search_options(args: argparse.Namespace) -> "SearchOptions":
    return {"time_limit": args.time_limit, "seed": args.seed, "workers": args.workers}


def read_project(args: argparse.Namespace, *, explain: bool = True) -> "Project":
    """Load the project that `add_project`'s flags name. Show how it was read, and its warnings."""
    from airflow_schedopt.formats.load import load_project

    with storage(args.project, args.estimates):
        project = load_project(
            args.project,
            estimates=args.estimates,
            start=args.start,
            performers=args.performers,
            columns=dict(args.column) if args.column else None,
            calendar=args.calendar,
            sheet=args.sheet,
            resources=dict(args.resource) if args.resource else None,
        )
    if explain and project.reading is not None:
        terminal.note(*project.reading.lines)
    terminal.warn(*project.warnings)
    return project


def read_schedule(path: str | None) -> "Schedule | None":
    from airflow_schedopt.formats.load import load_schedule

    if path is None:
        return None
    with storage(path):
        return load_schedule(path)


@contextmanager
def storage(*paths: str | None) -> Iterator[None]:
    """Turn a failure to read or write into bad input: a command, unlike a task, has no retry."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        named = [path for path in paths if path is not None]
        urls = [path for path in named if "://" in path]
        # Object stores' clients raise errors of their own, with no common base.
        if not urls and not isinstance(error, OSError):
            raise
        suspects = urls or named
        place = suspects[0] if len(suspects) == 1 else None
        if len(named) > 1:
            place = getattr(error, "filename", None) or place
        raise storage_problem(error, place) from error


def storage_problem(error: Exception, place: object) -> InputError:
    from airflow_schedopt.formats.files import describe

    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return InputError(cause, source=None if place is None else describe(str(place)))
