"""Carries a person's edits of an imported project over to the next import.

The file keeps a short checksum of each value that the import wrote, so an edit is a value without
one. Of a file that has none, only what the import does not write is taken for an edit.
"""

import json
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any
from zlib import crc32

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import listed

Document = dict[str, Any]

_TOP = "(project)"
_NOT_SETTINGS = ("format_version", "jobs", "scenarios", "airflow", "recorded")
_ALWAYS_OURS = {
    *("id", "duration", "durations", "uses", "priority", "wait_for"),
    *("performers", "resources", "delays", "dispatch", "time_unit"),
}


def with_edits(fresh: Document, previous: Mapping[str, Any]) -> tuple[Document, list[str]]:
    """The fresh document with the edits, and warnings of those that no longer fit."""
    entries = {job["id"]: job for job in fresh["jobs"]}
    fresh["airflow"]["written"] = {
        name: " ".join(_checksum(key, value) for key, value in _values(entry))
        for name, entry in {_TOP: _settings(fresh), **entries}.items()
    }
    if not previous:
        return fresh, []
    merged, lost = _merge(deepcopy(fresh), previous)
    try:
        build_project(merged)
    except InputError as error:
        raise InputError(
            *(f"an edit no longer fits the DAGs: {problem}" for problem in error.problems)
        ) from None
    return merged, [f"edits are lost with the tasks that they were on: {listed(lost)}"] * bool(lost)


def _merge(merged: Document, previous: Mapping[str, Any]) -> tuple[Document, list[str]]:
    written: Mapping[str, str] | None = (previous.get("airflow") or {}).get("written")
    old = {str(job["id"]): job for job in previous["jobs"]}
    new = {job["id"]: job for job in merged["jobs"]}
    renamed = _renamed(old, new, written)

    def edits(name: str, entry: Mapping[str, Any]) -> list[tuple[str, Any]]:
        if written is None:
            ours = (
                _ALWAYS_OURS
                | {"after"}
                | ({"release", "max_team"} if "airflow" in previous else set())
            )
            return [(key, value) for key, value in _values(entry) if key not in ours]
        sums = str(written.get(name, "")).split()
        return [(key, value) for key, value in _values(entry) if _checksum(key, value) not in sums]

    added = (
        {} if written is None else {n: {"id": n} for n in old if n not in written and n not in new}
    )
    merged["jobs"] += added.values()
    new |= added
    lost = []
    for name, entry in {_TOP: _settings(previous), **old}.items():
        target = merged if name == _TOP else new.get(renamed.get(name, name))
        changes = [(key, value) for key, value in edits(name, entry) if key != "id"]
        if target is None:
            lost += [name] * bool(changes)
            continue
        sums = str((written or {}).get(name, "")).split()
        for key in ("keep_priority", "deliverable", "deadline"):
            if key in target and key not in entry and _checksum(key, target[key]) in sums:
                del target[key]
        for key, value in changes:
            if key == "after":
                link = value if isinstance(value, Mapping) else {"job": value}
                earlier = renamed.get(str(link["job"]), str(link["job"]))
                if earlier not in new:
                    lost.append(f"{name} after {earlier}")
                elif value not in target.setdefault("after", []):
                    target["after"].append({**link, "job": earlier} if len(link) > 1 else earlier)
            elif key in ("duration", "durations"):
                # It was a guess, or was overridden by the runs. Either way, measurements win.
                if not any(target["id"] in run["durations"] for run in merged["scenarios"]):
                    target.pop("durations" if key == "duration" else "duration", None)
                    target[key] = value
            else:
                target[key] = value
    return merged, lost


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
        return float(str(value))
    except ValueError:
        return str(value).lower() if isinstance(value, bool) else str(value)
