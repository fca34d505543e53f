"""Parses the command line, runs one command, and turns failures into messages."""

import argparse
import atexit
import gc
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from airflow_schedopt.cli import options, terminal
from airflow_schedopt.model.errors import InputError

COMMANDS: tuple[str, ...] = (
    # One module of this package each, with `add_parser` and `run`, in the order of the help.
    "init",
    "validate",
    "solve",
    "check",
    "stability",
    "intervals",
    "risk",
    "whatif",
    "backtest",
    "report",
    "import_project",
    "schema",
    "history",
    "compile",
)

_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Abbreviated flags would stop working whenever a similar flag is added.
        super().__init__(**{"allow_abbrev": False, **settings})

    def error(self, message: str) -> NoReturn:
        terminal.note(f"error: {message}", f"See `{self.prog} --help`.")
        raise SystemExit(options.BAD_INPUT)


class _Version(argparse.Action):
    def __call__(self, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import version

        terminal.say(f"schedopt {version('airflow-schedopt')}")
        raise SystemExit(options.FINE)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="schedopt",
        description="Find the shortest plan for a set of jobs, how far it holds, and its risk.",
        epilog="Exit status: 0 fine, 2 bad input, 3 an alert.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in COMMANDS:
        module = import_module(f"{__package__}.{name}")
        known = set(subparsers.choices)
        module.add_parser(subparsers)
        for command in subparsers.choices.keys() - known:
            subparsers.choices[command].set_defaults(run=module.run)
    return parser


def program() -> int:
    """The installed command. Collecting garbage would be a fifth of a short run, for nothing."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    return main()


def main(argv: Sequence[str] | None = None) -> int:
    try:
        args = build_parser().parse_args(argv)
    except SystemExit as ended:
        return int(ended.code or 0)
    try:
        options.protect_inputs(args)
        return int(args.run(args))
    except InputError as error:
        terminal.report(error)
    except OSError as error:
        terminal.report(options.storage_problem(error, error.filename))
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        return _INTERRUPTED
    return options.BAD_INPUT
