"""Carries a person's edits of an imported project over to the next import.

The file keeps a short checksum of each value that the import wrote, so an edit is a value without
one. The first release kept none, so in its files an edit is a key that it did not write.
"""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any
from zlib import crc32

from airflow_schedopt.formats.airflow.notes import about
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.errors import InputError

Document = dict[str, Any]

_TOP = "(project)"
_NOT_SETTINGS = ("format_version", "jobs", "scenarios", "airflow", "recorded", "time_unit")
_OURS = ("after", "duration", "durations", "performers", "dispatch")
_NUMBERS = ("deadline", "release", "duration", "priority", "max_team")
_FIRST_RELEASE = (
    "the DAG has changed, so the project is imported afresh; its settings and deadlines are kept, "
    "but not jobs, links or performers that were added by hand"
)


def with_edits(fresh: Document, previous: Mapping[str, Any]) -> tuple[Document, list[str]]:
    """The fresh document with the edits, and warnings of those that no longer fit."""
    entries = {job["id"]: job for job in fresh["jobs"]}
    fresh["airflow"]["written"] = {
        name: " ".join(_checksum(key, value) for key, value in _values(entry))
        for name, entry in {_TOP: _settings(fresh), **entries}.items()
    }
    if not previous:
        return fresh, []
    merge = _Merge(deepcopy(fresh), previous)
    try:
        build_project(merge.document)
    except InputError as error:
        problems = (f"an edit no longer fits the DAGs: {problem}" for problem in error.problems)
        raise InputError(*problems) from None
    return merge.document, [
        *about("edits are lost where Airflow has changed", merge.lost),
        *about("edits have moved to what seems to be a task's new name", merge.moved),
        *[_FIRST_RELEASE] * (merge.written is None),
    ]


class _Merge:
    def __init__(self, document: Document, previous: Mapping[str, Any]) -> None:
        noted = previous.get("airflow") or {}
        self.document = document
        self.written: Mapping[str, str] | None = noted.get("written")
        self.resized = _plain(document["airflow"].get("pools")) != _plain(noted.get("pools"))
        self.lost: list[str] = []
        self.moved: list[str] = []
        old = {str(job["id"]): job for job in previous["jobs"]}
        self.jobs = {job["id"]: job for job in document["jobs"]}
        self.renamed = _renamed(old, self.jobs, self.written)
        for name in old if self.written is not None else ():
            if name not in self.jobs and name not in (self.written or {}):
                document["jobs"].append(self.jobs.setdefault(name, {"id": name}))
        self._carry(_TOP, _settings(previous), document)
        for name, entry in old.items():
            self._carry(name, entry, self.jobs.get(self.renamed.get(name, name)))

    def _carry(self, name: str, entry: Mapping[str, Any], target: Document | None) -> None:
        sums = str((self.written or {}).get(name, "")).split()
        edits = [
            (key, _plain(value) if key in _NUMBERS else value)
            for key, value in _values(entry)
            if (key not in _OURS if self.written is None else _checksum(key, value) not in sums)
        ]
        if target is None:
            self.lost += [name] * bool(edits)
            return
        if edits and name in self.renamed:
            self.moved.append(f"{name} -> {self.renamed[name]}")
        for key in ("keep_priority", "deliverable", "deadline"):
            if key in target and key not in entry and _checksum(key, target[key]) in sums:
                del target[key]
        for key, value in edits:
            if key == "after":
                self._link(target, value)
            elif key in ("duration", "durations"):
                # It corrected a guess, and measurements are better still.
                if not any(target["id"] in run["durations"] for run in self.document["scenarios"]):
                    target.pop("durations" if key == "duration" else "duration", None)
                    target[key] = value
            elif key in ("performers", "resources") and self.resized:
                self.lost.append(key)
            else:
                target[key] = value

    def _link(self, target: Document, link: Any) -> None:
        earlier = self.renamed.get(_job_of(link), _job_of(link))
        if earlier not in self.jobs:
            self.lost.append(f"{target['id']} after {earlier}")
        elif link not in target.setdefault("after", []):
            target["after"].append({**link, "job": earlier} if isinstance(link, dict) else earlier)


def _renamed(
    old: Mapping[str, Any], new: Mapping[str, Any], written: Mapping[str, str] | None
) -> dict[str, str]:
    """A job that has gone became the one new job with the same neighbours, if there is one."""

    def by_neighbours(jobs: Mapping[str, Any], names: set[str]) -> dict[object, list[str]]:
        links = {name: {_job_of(link) for link in _links(job)} for name, job in jobs.items()}
        found: dict[object, list[str]] = {}
        for name in sorted(names):
            before = links[name] & kept
            after = {other for other in kept if name in links[other]}
            dag = name.rpartition("/")[0]
            found.setdefault((dag, frozenset(before), frozenset(after)), []).append(name)
        return found

    kept = old.keys() & new.keys()
    gone = by_neighbours(old, {n for n in old.keys() - kept if written is None or n in written})
    come = by_neighbours(new, new.keys() - kept) if gone else {}
    return {
        names[0]: come[key][0]
        for key, names in gone.items()
        if len(names) == len(come.get(key, ())) == 1
    }


def _settings(document: Mapping[str, Any]) -> Document:
    return {key: value for key, value in document.items() if key not in _NOT_SETTINGS}


def _values(entry: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Each link is a value of its own."""
    yield from ((key, value) for key, value in entry.items() if key not in ("after", "id"))
    yield from (("after", link) for link in _links(entry))


def _links(entry: Mapping[str, Any]) -> list[Any]:
    after = entry.get("after") or []
    return after if isinstance(after, list) else [after]


def _job_of(link: Any) -> str:
    return str(link["job"] if isinstance(link, Mapping) else link)


def _checksum(key: str, value: object) -> str:
    text = json.dumps([key, _plain(value)], sort_keys=True)
    return f"{crc32(text.encode()) & 0xFFFFFF:06x}"


def _plain(value: object) -> object:
    """The same whether it was read from JSON, or from YAML, whose numbers arrive as text."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    try:
        number = float(str(value))
        return int(number) if number.is_integer() else number
    except ValueError:
        return str(value).lower() if isinstance(value, bool) else str(value)
