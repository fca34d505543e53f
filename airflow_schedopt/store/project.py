"""One project's folder in a store."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from heapq import merge
from itertools import islice
from typing import Any

from airflow_schedopt.formats.files import Location
from airflow_schedopt.model.errors import InputError, MissingFileError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Inputs
from airflow_schedopt.store.alerts import Alert, AlertLog
from airflow_schedopt.store.folders import open_folder
from airflow_schedopt.store.records import OnError, Series, digest
from airflow_schedopt.store.retention import RESULTS_KEPT, Retention
from airflow_schedopt.store.versions import (
    Draft,
    Origin,
    Version,
    now,
    objection,
    read_version,
    version_document,
)

_PLAIN = re.compile(r"[a-z0-9]+([._-][a-z0-9]+)*")
_FOLDER = re.compile(rf"{_PLAIN.pattern}(--[0-9a-f]{{16}})?")
_RESULT = re.compile(r"results/[a-z]+/[0-9]{8}T[0-9]{6}Z-[0-9a-f]{8}\.(json|html)")
_LONGEST_NAME = 64
_REPLANS_LOOK_BACK = 20


def folder_name(project: str) -> str:
    """Safe on any storage, case-blind disks too. A folder's name stands for itself."""
    if len(project) <= _LONGEST_NAME and _FOLDER.fullmatch(project):
        return project
    readable = re.sub(r"[^a-z0-9]+", "-", project.lower())[:40].strip("-")
    return f"{readable or 'project'}--{digest(project)[:16]}"


def projects_in(store: Location) -> list["ProjectStore"]:
    folder = open_folder(store)
    names = sorted(name for name in folder.names("") if folder_name(name) == name)
    return [ProjectStore(store, name) for name in names if folder.exists(f"{name}/plans")]


@dataclass(frozen=True)
class Publication:
    version: Version
    """The draft's version or, if it was refused, the one that stays."""
    refusal: str | None = None


class ProjectStore:
    """Opening one touches nothing. `project` is the project's name, or that of its folder.

    Writing a result or a note deletes old ones of its kind, unless `kept` is None.
    """

    def __init__(self, store: Location, project: str, kept: int | None = RESULTS_KEPT) -> None:
        self.name = folder_name(project)
        self._folder = open_folder(store)
        self._plans = Series(self._folder, f"{self.name}/plans", read_version)
        self._retention = Retention(self._folder, self.name, kept)

    @property
    def root(self) -> str:
        """The whole store's URL, or its absolute path."""
        return self._folder.url("")

    def url(self, name: str = "") -> str:
        return self._folder.url(f"{self.name}/{name}")

    def current(self) -> Version | None:
        return self._plans.last()

    def current_number(self) -> int:
        """0 without a plan. It reads none."""
        return self._plans.last_number()

    def version(self, number: int) -> Version | None:
        return self._plans.get(number)

    def versions(self, limit: int, on_error: OnError | None = None) -> list[Version]:
        """Newest first. With `on_error`, unreadable files go to it and are passed over."""
        return list(islice(self._plans.newest_first(on_error), limit))

    def base_of(self, version: Version) -> Version:
        """The plan that the next start begins from; `version` itself if there is no other."""
        if version.base is None or version.base == version.number:
            return version
        return self.version(version.base) or version

    def before(self, version: Version) -> Version | None:
        """The plan that a version took over from, if it is still there."""
        earlier = self.version(version.number - 1)
        return earlier and self.to_follow(earlier, version.start, version.under_way)

    def to_follow(self, version: Version, start: datetime | None, under_way: bool) -> Version:
        """A plan with progress applies only to its own run."""
        return version if under_way and start == version.start else self.base_of(version)

    def publish(self, draft: Draft, settings: object = None) -> Publication:
        """Make the draft the current plan, unless it is a retry's duplicate or is outdone."""
        while True:
            if earlier := self.published_by(draft.origin, draft.inputs, settings):
                return Publication(earlier)
            current = self.current()
            if current is not None:
                self._require_same_project(draft, current)
                if refusal := objection(draft, current):
                    return Publication(current, refusal)
            document = version_document(draft, current)
            # Noted first, so that a retry finds its version however many have followed it.
            self.note("attempt", [draft.origin.attempt, settings], str(document["version"]))
            if version := self._plans.append(document["version"], document):
                return Publication(version)

    def published_by(self, origin: Origin, inputs: Inputs, settings: object) -> Version | None:
        """What an earlier try of this task published, from the same inputs and settings."""
        number = self.noted("attempt", [origin.attempt, settings])
        version = self.version(int(number)) if number and number.isdecimal() else None
        if version and version.origin.attempt == origin.attempt and version.inputs == inputs:
            return version
        return None

    def _require_same_project(self, draft: Draft, current: Version) -> None:
        mine, theirs = draft.origin, current.origin
        siblings = mine.run == theirs.run and mine.map_index != theirs.map_index
        # A project given as a mapping has no file, so only its content tells it from another.
        if siblings and (mine.project_file or draft.inputs.project) != (
            theirs.project_file or current.inputs.project
        ):
            other = theirs.project_file or f"that of map index {theirs.map_index}"
            raise InputError(
                f"has the same name as {other}, so their plans would replace each other; "
                "give each project a `name` of its own",
                source=mine.project_file or f"the project of map index {mine.map_index}",
            )

    def alert_log(self, topic: str, rule: object) -> AlertLog:
        """Each rule has its own log, or a lenient check would clear a strict one's alerts."""
        return self._alert_log(f"{topic}-{digest(rule)[:8]}")

    def _alert_log(self, name: str) -> AlertLog:
        return AlertLog(self._folder, f"{self.name}/alerts/{name}", self._replanned_since)

    def _alert_logs(self) -> list[AlertLog]:
        return [self._alert_log(name) for name in self._folder.names(f"{self.name}/alerts")]

    def _replanned_since(self, alert: Alert) -> bool:
        for version in islice(self._plans.newest_first(lambda _: None), _REPLANS_LOOK_BACK):
            if version.number <= alert.version or version.published_at <= alert.raised_at:
                break
            if version.plan_key != alert.plan_key:
                return True
        return False

    def alerts(self, limit: int, on_error: OnError | None = None) -> list[Alert]:
        """Alerts and recoveries under every rule, newest first."""
        logs = [alerts.newest_first(on_error) for alerts in self._alert_logs()]
        return list(islice(merge(*logs, key=lambda alert: alert.raised_at, reverse=True), limit))

    def write_result(self, kind: str, content: Mapping[str, Any] | str) -> str:
        """Keep a JSON document or an HTML page, and return its name."""
        self._retention.begin()
        name = f"results/{kind}/{now():%Y%m%dT%H%M%SZ}-{os.urandom(4).hex()}"
        if isinstance(content, str):
            name, text = f"{name}.html", content
        else:
            name, text = f"{name}.json", json.dumps(content, indent=1, allow_nan=False) + "\n"
        self._folder.replace(f"{self.name}/{name}", text.encode(errors="backslashreplace"))
        self._retention.prune_results(kind, self._results_of_standing_alerts)
        return name

    def read_result(self, name: str) -> bytes:
        if not _RESULT.fullmatch(name):
            raise InputError(f"{show(name)} is not the name of a result", source=self.url())
        data = self._folder.read(f"{self.name}/{name}")
        if data is None:
            raise MissingFileError("no such file", source=self.url(name))
        return data

    def note(self, kind: str, key: object, text: str, *, overwrite: bool = True) -> None:
        """Remember a line of text from one task to the next."""
        write = self._folder.replace if overwrite else self._folder.create
        self._retention.begin()
        write(self._note_file(kind, key), text.encode())
        self._retention.prune_notes(kind)

    def noted(self, kind: str, key: object) -> str | None:
        data = self._folder.read(self._note_file(kind, key))
        return None if data is None else data.decode(errors="replace")

    def note_url(self, kind: str, key: object) -> str:
        return self._folder.url(self._note_file(kind, key))

    def _note_file(self, kind: str, key: object) -> str:
        return f"{self.name}/notes/{kind}-{digest(key)[:32]}"

    def _results_of_standing_alerts(self) -> set[str]:
        last = (next(alerts.newest_first(), None) for alerts in self._alert_logs())
        return {alert.result for alert in last if alert and alert.reasons and alert.result}
