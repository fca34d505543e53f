"""All that commands print. Text is plain, so that ids and names can never act as markup."""

import json
import os
import sys
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TextIO

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.words import shortened

MAX_ROWS = 60
_MAX_CELL = 48
_MAX_WARNINGS = 20


def say(*lines: str) -> None:
    """Print lines on standard output; with none, an empty one."""
    _write(sys.stdout, map(_safe, lines or ("",)))


def say_json(document: Mapping[str, Any]) -> None:
    _write(sys.stdout, [json.dumps(document, indent=2, allow_nan=False)])


def note(*lines: str) -> None:
    """Print lines on standard error, which leaves standard output to the result."""
    if lines:
        status("")
        _write(sys.stderr, map(_safe, lines))


def status(text: str) -> None:
    """Replace the line of progress, which only a terminal shows."""
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        columns = os.get_terminal_size(sys.stderr.fileno()).columns or 80
        sys.stderr.write(f"\r\x1b[K{text[: columns - 1]}")
        sys.stderr.flush()


def warn(*warnings: str) -> None:
    note(*(f"warning: {warning}" for warning in warnings[:_MAX_WARNINGS]))
    if len(warnings) > _MAX_WARNINGS:
        note(f"warning: and {len(warnings) - _MAX_WARNINGS} more")


def report(error: InputError) -> None:
    # Cleaning the parts first keeps a line break in an id from passing for one of the message's.
    source = error.source and _safe(error.source)
    note(*f"error: {InputError(*map(_safe, error.problems), source=source)}".split("\n"))


def table(
    headers: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    right: Collection[int] = (),
    limit: int | None = MAX_ROWS,
) -> None:
    """Print the first `limit` rows. The columns numbered in `right` are aligned to the right."""
    shown = [
        [shortened(_safe(cell), _MAX_CELL, "...") for cell in row]
        for row in [headers, *rows[:limit]]
    ]
    widths = [max(map(_width, column)) for column in zip(*shown, strict=True)]
    shown.insert(1, ["-" * width for width in widths])

    def padded(cell: str, column: int) -> str:
        space = " " * (widths[column] - _width(cell))
        return space + cell if column in right else cell + space

    say(*("  ".join(map(padded, row, range(len(row)))).rstrip() for row in shown))
    if limit is not None and len(rows) > limit:
        say(f"... and {len(rows) - limit:,} more; --json and --out give them all.")


def _safe(text: str) -> str:
    """Spell out control characters, which could move the cursor or reverse a line."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _width(text: str) -> int:
    return sum(
        2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
        if not unicodedata.combining(c)
    )


def _write(stream: TextIO | None, lines: Iterable[str]) -> None:
    if stream is None:  # The caller closed it, as in `2>&-`.
        return
    encoding = stream.encoding or "utf-8"
    text = "".join(f"{line}\n" for line in lines)
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()
    except BrokenPipeError:
        # The reader has left, as `head` does. The files and the exit status still matter.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
