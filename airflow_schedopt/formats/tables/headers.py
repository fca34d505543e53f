"""Recognises a table's columns, and their units, from the header row."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from airflow_schedopt.model.values import RANGE_KEYS, UNIT_WORDS

Vocabulary: TypeAlias = Mapping[str, Sequence[str]]
"""Each field's headers without spaces or punctuation, the likeliest first."""

TIME_FIELDS = ("duration", *RANGE_KEYS)


def _points(*words: str) -> list[str]:
    nouns = ("", "duration", "time", "estimate", "dur")
    pairs = ((word + noun, noun + word) for word in words for noun in nouns)
    return [header for pair in pairs for header in pair]


_IDS = (
    "id taskid activityid jobid job taskcode activitycode # no nr number taskno tasknumber "
    "key code wbs"
)
_NAMES = "name taskname activityname jobname task activity title description activitydescription"
_DURATIONS = (
    "duration expectedduration estimatedduration originalduration plannedduration taskduration "
    "activityduration durations dur estduration expectedtime estimatedtime estimate expected "
    "runtime time"
)
_PREDECESSORS = (
    "predecessors predecessor after dependson dependencies dependency depends deps pred preds "
    "immediatepredecessors immediatepredecessor predecessorids predecessorid predecessortasks "
    "precededby precedence prerequisites prerequisite blockedby upstream"
)
ESTIMATES: Vocabulary = {
    "id": [*_IDS.split(), "task", "activity", *_NAMES.split()],
    "duration": _DURATIONS.split(),
    "min": _points("min", "minimum", "optimistic", "opt", "bestcase", "best", "low"),
    "likely": _points("likely", "mostlikely", "most", "ml", "mode", "mostprobable", "realistic"),
    "max": _points("max", "maximum", "pessimistic", "pess", "pes", "worstcase", "worst", "high"),
    "performer": ["performer", "performers"],
}
TASK_LIST: Vocabulary = {
    **ESTIMATES,
    "name": _NAMES.split(),
    "after": _PREDECESSORS.split(),
    "link_type": ["linktype", "dependencytype", "relationshiptype", "relationship", "relation"],
    "lag": ["lag"],
    "level": ["outlinelevel"],
    "max_team": ["maxteam"],
}
SCHEDULE: Vocabulary = {
    "id": ESTIMATES["id"],
    "team": ["team", "performers", "performer"],
    "start": ["start"],
    "end": ["end", "finish"],
    "joins": ["joins"],
    "state": ["state"],
    "time_unit": ["timeunit"],
}
_LETTERS = ("omp", "amb")
"""Textbooks' names for three points. They count only when all three are there."""
_UNIT_HEADERS = ("seconds", "minutes", "hours", "hrs", "days", "weeks")
_FILLERS = ("in", "working", "work", "business", "calendar", "elapsed")
CALENDAR_UNITS = ("mo", "mon", "mons", "month", "months", "year", "years", "yr", "yrs")


@dataclass(frozen=True, slots=True)
class Column:
    index: int
    header: str
    unit: str | None
    """The unit's word, as written in the header."""


def find_columns(
    row: Sequence[str], vocabulary: Vocabulary, named: Mapping[str, str]
) -> dict[str, list[Column]]:
    """Each field's best columns; there are several if they fit equally well."""
    parsed = [(index, *_parse(header)) for index, header in enumerate(row)]
    found: dict[str, list[Column]] = {}
    taken: set[int] = set()

    def take(field: str, indices: list[int]) -> None:
        if field not in found and (free := [index for index in indices if index not in taken]):
            found[field] = [Column(index, row[index], parsed[index][2]) for index in free]
            taken.update(free)

    # Beside "Duration (max)", "Duration (min)" is not in minutes.
    if any(key == "durationmax" for _, key, _ in parsed):
        parsed = [
            (i, "min", None) if (k, u) == ("duration", "min") else (i, k, u) for i, k, u in parsed
        ]
    keys = {key for _, key, _ in parsed}
    for field, header in named.items():
        wanted = header.strip().casefold()
        if field in vocabulary:
            take(field, [index for index, cell in enumerate(row) if cell.casefold() == wanted])
    for field, headers in vocabulary.items():
        for header in filter(keys.__contains__, headers):
            take(field, [index for index, key, _ in parsed if key == header])
    if "duration" in vocabulary:
        for letters in filter(keys.issuperset, _LETTERS):
            for field, letter in zip(RANGE_KEYS, letters, strict=True):
                take(field, [index for index, key, _ in parsed if key == letter])
        take("duration", [index for index, key, unit in parsed if unit and not key])
    return found


def missing_fields(found: Collection[str], vocabulary: Vocabulary) -> list[str]:
    """The fields that a header needs and lacks."""
    if "duration" not in vocabulary:
        return [field for field in ("id", "team", "start", "end") if field not in found]
    three_points = "likely" in found or ("min" in found and "max" in found)
    return [f for f in (("id",) if three_points else ("id", "duration")) if f not in found]


def _parse(header: str) -> tuple[str, str | None]:
    """The header's key and its unit."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200]).casefold().replace("(s)", " s")
    if text.strip() == "#":
        return "#", None
    outside, inside = (
        re.findall(r"[^\W_]+", part) for part in re.split(r"[(\[]|$", text, maxsplit=1)
    )
    if inside == ["max"]:
        return "".join(outside + inside), None
    # "Most likely (m)" gives the textbook's letter, and no unit.
    notes = [] if inside == ["m"] and "".join(outside) in ESTIMATES["likely"] else inside
    unit = next(filter(_is_unit, notes), None)
    if unit is None and outside and _is_unit(outside[-1]):
        if len(outside) > 1 or outside[0] in _UNIT_HEADERS:
            unit = outside.pop()
        while unit and outside and outside[-1] in _FILLERS:
            outside.pop()
    key = "".join(outside)
    # "Predecessor 1" and "Predecessor 2" are one list.
    return (bare if (bare := key.rstrip("0123456789")) in TASK_LIST["after"] else key), unit


def _is_unit(word: str) -> bool:
    return word in UNIT_WORDS or word in CALENDAR_UNITS
