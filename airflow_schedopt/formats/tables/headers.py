"""Recognises a table's columns, and their units, from the header row."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import zip_longest
from typing import TypeAlias

from airflow_schedopt.formats.tables import vocabulary as known
from airflow_schedopt.formats.tables.vocabulary import TASK_LIST, Vocabulary, folded
from airflow_schedopt.model.values import RANGE_KEYS, UNIT_WORDS

NO_COLUMN = "none"
ROW_NUMBERS = "row"
"""In place of a header, `--column` takes these: to leave a field out, and for ids."""

_LETTERS = (("o", "m", "p"), ("a", "m", "b"), ("to", "tm", "tp"))
"""Textbooks' names for three points. They count only when all three are there."""
_UNIT_HEADERS = ("seconds", "minutes", "hours", "hrs", "days", "weeks", "dias")
_FILLERS = ("in", "working", "work", "business", "calendar", "elapsed")
_SHARING = ("release", "deadline")
"""Fields that may be read from a column which has a meaning already."""
_JIRA_LINK = re.compile(r"(in|out)ward issue link \((.*)\)")
_JIRA_BLOCKS = ("blocks", "blocker", "gantt end to start")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    key: str
    """The header as a vocabulary spells it."""
    words: tuple[str, ...]
    unit: str | None
    """The unit's word, as written in the header."""


Found: TypeAlias = dict[str, list[Column]]


def columns_of(row: Sequence[str]) -> list[Column]:
    return [Column(index, header, *_parse(header[:200])) for index, header in enumerate(row)]


def find_columns(row: Sequence[str], vocabulary: Vocabulary, named: Mapping[str, str]) -> Found:
    """Each field's best columns; there are several if they fit equally well."""
    columns, fields = columns_of(row), vocabulary.headers
    found: Found = {}
    taken: set[int] = set()

    def take(field: str, fitting: list[Column]) -> None:
        free = [c for c in fitting if c.index not in taken or field in _SHARING]
        if free and field in fields and field not in found:
            found[field] = free
            taken.update(column.index for column in free if field not in _SHARING)

    # Beside "Duration (max)", "Duration (min)" is not in minutes.
    if any(column.key == "durationmax" for column in columns):
        columns = [
            replace(c, key="min", unit=None) if (c.key, c.unit) == ("duration", "min") else c
            for c in columns
        ]
    by_key: Found = {}
    for column in columns:
        by_key.setdefault(column.key, []).append(column)
    for field, header in named.items():
        take(field, [c for c in columns if c.header.casefold() == header.strip().casefold()])
        if header.casefold() == NO_COLUMN:
            found.setdefault(field, [])
    if "issuekey" in by_key:
        take("name", by_key.get("summary", []))
    for letters in filter(set(by_key).issuperset, _LETTERS):
        for field, letter in zip(RANGE_KEYS, letters, strict=True):
            take(field, by_key[letter])
    if vocabulary is TASK_LIST:
        # Beside "Start Date", "Start (days)" is an offset that was worked out from it.
        for field in ("start", "finish"):
            for header in filter(by_key.__contains__, fields[field]):
                take(field, [column for column in by_key[header] if not column.unit])
    for field, headers in fields.items():
        for header in filter(by_key.__contains__, headers):
            take(field, by_key[header])
    if "duration" in fields:
        take("duration", [column for column in by_key.get("", []) if column.unit])
        plain = [column for column in columns if known.OTHER_MEANINGS.isdisjoint(column.words)]
        for field, stems in known.STEMS.items():
            fitting = [c for c in plain if any(word.startswith(stems) for word in c.words)]
            # Two lists of links may be one by id and one by name.
            take(
                field,
                [c for c in fitting if c.index not in taken][
                    : 1 + (field not in known.LIST_FIELDS)
                ],
            )
    if "start" in found and found.keys().isdisjoint(known.TIME_FIELDS) and vocabulary is TASK_LIST:
        take("finish", by_key.get("duedate", []))  # Trackers draw a task from start to due date.
    if "duration" in found and ("min" in found) != ("max" in found):
        # Alone, such a column is how far the job could be crashed, and no end of a range.
        found = {f: found[f] for f in found if f not in ("min", "max") or f in named}
    return {field: columns for field, columns in found.items() if columns}


def missing_fields(found: Collection[str], vocabulary: Vocabulary) -> list[str]:
    """The fields that a header needs and lacks."""
    met = set(found)
    if "likely" in met or met >= {"min", "max"} or met >= {"start", "finish"}:
        met.add("duration")
    if "capacity" in met:
        met.add("trait")
    return [field for field in vocabulary.needed if field not in met]


def merged(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two header rows as one. An upper cell spans the empty ones to its right."""
    row, spanning = [], ""
    points = ("m", "min") if "max" in map(str.casefold, lower) else ("m",)
    for above, below in zip_longest(upper, lower, fillvalue=""):
        spanning = above or spanning
        key, _, own_unit = _parse(below[:200])
        unit = _parse(spanning[:200])[2]
        if not below:
            row.append(above)
        elif _unit(bare := below.strip("()[]").casefold()) and bare not in points:
            row.append(f"{spanning} ({bare})")
        elif len(key) > 2 and not any(key in headers for headers in TASK_LIST.headers.values()):
            row.append(f"{spanning} {below}".strip())
        else:
            row.append(f"{below} ({unit})" if unit and not own_unit else below)
    return row


@lru_cache(maxsize=4096)
def _parse(header: str) -> tuple[str, tuple[str, ...], str | None]:
    """The header's key, its words and its unit."""
    text = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)).removeprefix("(*)")
    text = re.sub(r"^custom field \((.*)\)$", r"\1", text.replace("(s)", " s"))
    if text.strip() == "#":
        return "#", (), None
    if (link := _JIRA_LINK.fullmatch(text)) and link[2] in _JIRA_BLOCKS:
        return "blockedby" if link[1] == "in" else "blocks", (), None
    outside, inside = (
        re.findall(r"[^\W_]+", part) for part in re.split(r"[(\[]|$", text, maxsplit=1)
    )
    words = (*outside, *inside, *["percent"] * ("%" in text))
    if inside == ["max"]:
        return "".join(outside + inside), words, None
    # "Most likely (m)" and "Time (a, m, b)" give the textbook's letter, and no unit.
    if "".join(outside) in TASK_LIST.headers["likely"] or sum(len(w) == 1 for w in inside) == 3:
        inside = [word for word in inside if word != "m"]
    unit = next(filter(None, map(_unit, inside)), None)
    # "Event j" ends with a textbook's symbol, and not with a French or Italian day.
    if unit is None and outside and outside[-1] not in ("j", "g") and _unit(outside[-1]):
        if len(outside) > 1 or outside[0] in _UNIT_HEADERS:
            unit = _unit(outside.pop())
        while unit and outside and outside[-1] in _FILLERS:
            outside.pop()
    key = "".join(outside)
    # "Predecessor 1" and "Predecessor 2" are one list.
    bare = key.rstrip("0123456789")
    return (
        bare if any(bare in TASK_LIST.headers[f] for f in known.LIST_FIELDS) else key,
        words,
        unit,
    )


def _unit(word: str) -> str | None:
    if word in UNIT_WORDS or word in known.MONTHS or word in known.YEARS:
        return word
    # "Tag" is a day in German, but in a header it is more often a label.
    return known.FOREIGN_UNITS.get(word) if word != "tag" else None
