"""Delivers a command's result, without losing it or overwriting an input."""

import argparse
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any

from airflow_schedopt.cli import terminal
from airflow_schedopt.cli.options import storage
from airflow_schedopt.model.errors import InputError


def emit(
    args: argparse.Namespace,
    document: Mapping[str, Any],
    summarise: Callable[[], None],
    write: Callable[[str], None] | None = None,
) -> None:
    """Deliver a result as `--json` and `--out` ask. `write` replaces the usual file writer."""
    from airflow_schedopt.formats.write import write_document

    failure = None
    if args.out is not None:
        try:
            with storage(args.out):
                if write is None:
                    write_document(args.out, document)
                else:
                    write(args.out)
        except InputError as error:
            failure = error
    if args.json:
        terminal.say_json(document)
    else:
        summarise()
    if failure is not None:
        if not args.json:
            _rescue(json.dumps(document, indent=2), ".json")
        raise failure


def emit_imported(args: argparse.Namespace, document: Mapping[str, Any], sentence: str) -> None:
    """With nowhere else to go, an imported file is printed in place of the sentence about it."""
    from airflow_schedopt.formats.write import to_yaml

    def summarise() -> None:
        terminal.say(*(to_yaml(document).splitlines() if args.out is None else [sentence]))

    emit(args, document, summarise)


@contextmanager
def writing(path: str, text: Callable[[], str], suffix: str) -> Iterator[None]:
    """If the block cannot write to `path`, the result is kept as `text` in a temporary file."""
    try:
        with storage(path):
            yield
    except InputError:
        _rescue(text(), suffix)
        raise


def _rescue(text: str, suffix: str) -> None:
    """Keep a result that could not go where it was meant to."""
    from tempfile import NamedTemporaryFile

    try:
        with NamedTemporaryFile(
            "w", encoding="utf-8", prefix="schedopt-", suffix=suffix, delete=False
        ) as file:
            file.write(text)
    except OSError:
        terminal.say(*text.splitlines())
    else:
        terminal.note(f"The result is kept in {file.name}")


def protect_inputs(args: argparse.Namespace) -> None:
    """Refuse an output that is one of the command's inputs, before any work is done."""
    outputs = {name: path for name in ("out", "out_schedule") if (path := vars(args).get(name))}
    if len(set(outputs.values())) < len(outputs):
        raise InputError("--out and --out-schedule name the same file", source=args.out)
    inputs = [
        path
        for name, given in vars(args).items()
        if name not in (*outputs, "previous")  # A new plan may replace the previous one.
        for path in (given if isinstance(given, list) else [given])
        if isinstance(path, str)
    ]
    for (name, out), path in product(outputs.items(), inputs):
        if _same_file(path, out):
            problem = f"--{name.replace('_', '-')} would overwrite this input; name another file"
            raise InputError(problem, source=path)


def _same_file(first: str, second: str) -> bool:
    first, second = first.removeprefix("file://"), second.removeprefix("file://")
    if "://" in first or "://" in second:
        return first == second
    try:
        path, other = Path(first).expanduser(), Path(second).expanduser()
        return path.is_file() and path.samefile(other)
    except (OSError, RuntimeError, ValueError):
        return False
