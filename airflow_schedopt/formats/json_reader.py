"""Reads JSON, refusing repeated keys and absurd nesting."""

import json
from collections import Counter
from typing import Any

from airflow_schedopt.model.document import TOO_DEEP
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, show

_MAX_NUMBER = 24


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

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            owner = f"id {show(found['id'])}: " if "id" in found else ""
            for key, times in Counter(key for key, _ in pairs).items():
                if times > 1:
                    problems.add(f"{owner}the key {show(key)} is repeated")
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


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].strip()
    if not after or error.msg.startswith("Unterminated"):
        return "the file ends too early"
    if after[0] in "/#":
        return "JSON has no comments; YAML does"
    if after[0] in "'\u201c\u201d\u2018\u2019":
        return 'text needs straight double quotes (")'
    if before.endswith(",") and after[0] in "]}":
        return f"a comma is not allowed before {after[0]}"
    return error.msg[0].lower() + error.msg[1:].removesuffix(" at")
