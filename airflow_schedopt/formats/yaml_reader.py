"""Reads YAML without guessing at types, and within the size limits.

It builds on the parser's events. PyYAML's own loaders would turn `007` and `1:30` into numbers,
keep the last of two equal keys, and overflow the C stack on deep nesting.
"""

import re
from dataclasses import dataclass, field
from typing import Any, NoReturn

import yaml

from airflow_schedopt.formats.json_reader import as_typed
from airflow_schedopt.model.document import (
    MAX_BYTES,
    MAX_DEPTH,
    TOO_DEEP,
    TOO_LARGE,
    TOO_MANY_JOBS,
    Placed,
)
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import Problems, show
from airflow_schedopt.model.project import MAX_JOBS

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_TAGS = frozenset(
    [
        "!",
        *(
            f"tag:yaml.org,2002:{t}"
            for t in ["str", "int", "float", "bool", "null", "map", "seq", "timestamp"]
        ),
    ]
)


_SPACING = re.compile(r"^[ \xa0-]*(?:[\w.-]+:[ \xa0]+)?", re.MULTILINE)
"""Where text copied from a web page has no-break spaces that YAML would take for letters."""


def parse_yaml(text: str, problems: Problems) -> Any:
    """The file's one document. Repeated keys are left in `problems`; the rest is raised."""
    if "\xa0" in text:
        text = _SPACING.sub(lambda found: found[0].replace("\xa0", " "), text)
    try:
        return _Builder(problems).build(getattr(yaml, "CBaseLoader", yaml.BaseLoader)(text))
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_problem(error, text), source=problems.source) from None
    except yaml.reader.ReaderError as error:
        found = yaml.reader.Reader.NON_PRINTABLE.search(text)
        line = text.count("\n", 0, found.start() if found else error.position) + 1
        cause = f"line {line}: holds the control character {show(found[0] if found else '')}"
        raise InputError(cause, source=problems.source) from None


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> str:
    cause = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        cause += f" ({error.context} from line {error.context_mark.line + 1})"
    if (mark := error.problem_mark) is None:
        return cause
    line = "".join(text.split("\n")[mark.line : mark.line + 1])
    if "\t" in line[: mark.column + 1]:
        cause += "; YAML is indented with spaces, not tabs"
    elif line.startswith("```"):
        cause += "; remove the Markdown fence"
    return f"line {mark.line + 1}, column {mark.column + 1}: {cause}"


@dataclass(slots=True)
class _Open:
    """A list or mapping whose end has not come yet."""

    value: Any
    anchor: str | None = None
    size_before: int = 0
    key: str | None = None
    merges: list[Placed] = field(default_factory=list)
    height: int = 0


class _Builder:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.stack = [_Open([])]
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        """Each one's value, size and height."""
        self.size = 0

    def build(self, parser: Any) -> Any:
        while (event := parser.get_event()) is not None:
            kind = type(event)
            if kind is yaml.ScalarEvent:
                self._scalar(event)
            elif kind is yaml.MappingStartEvent:
                self._open(event, Placed(event.start_mark.line + 1))
            elif kind is yaml.SequenceStartEvent:
                self._open(event, [])
            elif kind is yaml.MappingEndEvent or kind is yaml.SequenceEndEvent:
                self._close(event)
            elif kind is yaml.AliasEvent:
                self._alias(event)
        documents = [document for document in self.stack[0].value if document is not None]
        if len(documents) > 1:
            cause = f"holds {len(documents)} YAML documents, separated by ---; expected one"
            raise InputError(cause, source=self.problems.source)
        return documents[0] if documents else None

    def _scalar(self, event: Any) -> None:
        top, text = self.stack[-1], event.value
        self.size += len(text) + 2
        value = text
        if event.tag is not None:
            self._check_tag(event)
        elif not event.style and (top.key is not None or type(top.value) is list):
            if text not in _NULLS:
                value = as_typed(text)
            elif not text or len(self.stack) == 1 or top.key not in (None, "id", "job"):
                value = None  # Where an id is expected, even `null` is one.
        if event.anchor is not None:
            self.anchors[event.anchor] = value, len(text) + 2, 0
        self._add(event, value)

    def _open(self, event: Any, value: Any) -> None:
        if event.tag is not None:
            self._check_tag(event)
        if len(self.stack) > MAX_DEPTH:
            self._refuse(event, TOO_DEEP)
        self.anchors.pop(event.anchor, None)
        self.stack.append(_Open(value, event.anchor, self.size))
        self.size += 2

    def _close(self, event: Any) -> None:
        closed = self.stack.pop()
        for merged in closed.merges:
            for key, value in merged.items():
                closed.value.setdefault(key, value)
        if closed.anchor is not None:
            size = self.size - closed.size_before
            self.anchors[closed.anchor] = closed.value, size, closed.height + 1
        self.stack[-1].height = max(self.stack[-1].height, closed.height + 1)
        self._add(event, closed.value)

    def _alias(self, event: Any) -> None:
        if event.anchor not in self.anchors:
            self._refuse(event, f"the alias *{event.anchor} has no complete anchor before it")
        value, size, height = self.anchors[event.anchor]
        self.size += size
        if self.size > MAX_BYTES:
            self._refuse(event, f"{TOO_LARGE} once its aliases are expanded")
        if len(self.stack) + height > MAX_DEPTH:
            self._refuse(event, TOO_DEEP)
        self.stack[-1].height = max(self.stack[-1].height, height)
        self._add(event, value)

    def _add(self, event: Any, value: Any) -> None:
        top = self.stack[-1]
        holder = top.value
        if type(holder) is list:
            holder.append(value)
            if len(holder) > MAX_JOBS and len(self.stack) > 1 and self.stack[-2].key == "jobs":
                self._refuse(event, TOO_MANY_JOBS)
        elif top.key is None:
            if type(value) is not str:
                if isinstance(value, list | dict):
                    self._refuse(event, f"a key must be text, not {show(value)}; quote it")
                value = str(value)
            line = event.start_mark.line + 1
            if value in holder:
                first = holder.place(value)
                self.problems.add(f"line {line}: the key {show(value)} is repeated from {first}")
            elif line != holder.line:
                holder.key_lines[value] = line
            top.key = value
        elif top.key == "<<":
            merged = value if isinstance(value, list) else [value]
            if not all(isinstance(item, Placed) for item in merged):
                self._refuse(event, "<< merges only mappings")
            top.merges += merged
            top.key = None
        else:
            holder[top.key] = value
            top.key = None

    def _check_tag(self, event: Any) -> None:
        if event.tag not in _PLAIN_TAGS:
            self._refuse(event, f"the tag {show(event.tag)} is not supported")

    def _refuse(self, event: Any, cause: str) -> NoReturn:
        raise InputError(f"line {event.start_mark.line + 1}: {cause}", source=self.problems.source)
