"""Parses the command line, runs one command, and turns failures into messages."""

import argparse
import atexit
import gc
from collections.abc import Sequence
from importlib import import_module
from typing import Any, NoReturn

from airflow_schedopt.cli import options, output, terminal
from airflow_schedopt.model.errors import InputError

# One module of this package each, with `add_parser` and `run`, by what people come to do.
COMMANDS = {
    "Bring your jobs in": ("import_project", "init", "validate"),
    "Make a plan, and see whether it helps": ("solve", "backtest", "whatif", "report"),
    "Ask whether a plan will hold": ("risk", "check", "stability", "intervals"),
    "Look after an installation": ("history", "compile", "schema"),
}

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
        usage="%(prog)s [-h] [--version] COMMAND ...",
        epilog="See `schedopt COMMAND --help`. Exit status: 0 fine, 2 bad input, 3 an alert.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    # argparse cannot group commands, so its own list is hidden and the description has one.
    subparsers = parser.add_subparsers(
        prog="schedopt", metavar="COMMAND", required=True, help=argparse.SUPPRESS
    )
    lines = ["Plan jobs on shared pools and crews, and learn how likely the plan is to be late."]
    for purpose, names in COMMANDS.items():
        lines += ["", f"{purpose}:"]
        for name in names:
            module = import_module(f"{__package__}.{name}")
            module.add_parser(subparsers)
            command = subparsers._choices_actions[-1]
            subparsers.choices[command.dest].set_defaults(run=module.run)
            lines.append(f"  {command.dest:<10} {command.help}")
    parser.description = "\n".join(lines)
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
        output.protect_inputs(args)
        return int(args.run(args))
    except InputError as error:
        terminal.report(error)
    except OSError as error:
        terminal.report(options.storage_problem(error, error.filename))
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        return _INTERRUPTED
    return options.BAD_INPUT
