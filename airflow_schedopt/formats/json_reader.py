"""Reads JSON, refusing repeated keys and absurd nesting."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from airflow_schedopt.model.document import TOO_DEEP, Placed
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Fields, Problems, show

_MAX_NUMBER = 24
_NEXT_BRACE = re.compile(r'(?:[^"{}]++|"(?:[^"\\]++|\\.)*+")*+([{}])')


def as_typed(text: str) -> int | float | str:
    """A number if it prints as it was typed, so that it can still serve as an id."""
    if len(text) <= _MAX_NUMBER and text[-1].isdigit():
        try:
            number = int(text) if text.lstrip("-").isdigit() else float(text)
        except ValueError:
            return text
        if repr(number) == text:
            return number
    return text


def parse_json(text: str, problems: Problems) -> Any:
    """Repeated keys are left in `problems`; the rest is raised."""

    lines = _object_lines(text) if "\n" in text.strip() else iter(())

    def mapping(pairs: list[tuple[str, Any]]) -> Placed:
        found = Placed(next(lines, 0))
        found.update(pairs)
        if len(found) < len(pairs):
            owner = f"id {show(found['id'])}" if "id" in found else ""
            for key, times in Counter(key for key, _ in pairs).items():
                if times > 1:
                    Fields(problems, found, owner).fail(f"the key {show(key)} is repeated")
        return found

    if not text.strip():
        return None
    try:
        return json.loads(
            text,
            object_pairs_hook=mapping,
            parse_float=as_typed,
            parse_int=as_typed,
            parse_constant=str,
        )
    except RecursionError:
        raise InputError(TOO_DEEP, source=problems.source) from None
    except json.JSONDecodeError as error:
        cause = f"line {error.lineno}, column {error.colno}: not valid JSON: {_cause(error)}"
        raise InputError(cause, source=problems.source) from None


def _object_lines(text: str) -> Iterator[int]:
    """The line on which each object opens, in the order they close. The outermost has none."""
    opened: list[int] = []
    line, position = 1, 0
    while brace := _NEXT_BRACE.match(text, position):
        line += text.count("\n", position, brace.end())
        position = brace.end()
        if brace[1] == "{":
            opened.append(line if opened else 0)
        else:
            yield opened.pop()


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after or error.msg.startswith("Unterminated"):
        return "the file ends too early"
    if after.startswith("```"):
        return "remove the Markdown fence"
    if after[0] in "/#":
        return "JSON has no comments; YAML does"
    if after[0] in "'\u201c\u201d\u2018\u2019":
        return 'text needs straight double quotes (")'
    if before.endswith(",") and after[0] in "]}":
        return f"a comma is not allowed before {after[0]}"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")
