"""The watcher's files in a store. None of them grows beyond a fixed size for each DAG."""

import json
import logging
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from airflow_schedopt.formats.files import Location
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.store import Alert, AlertLog, Finding, ProjectStore
from airflow_schedopt.store.folders import open_folder
from airflow_schedopt.store.project import folder_name
from airflow_schedopt.store.records import seal, unseal
from airflow_schedopt.watching.records import Learned, Night, WatchState

log = logging.getLogger(__name__)
Record = TypeVar("Record", bound=BaseModel)

TOPIC = "watch"
NIGHTS_KEPT = 60
ALERTS_KEPT = 200
PROJECT_FILE = "watch/project.json"


class _Past(BaseModel):
    nights: tuple[Night, ...] = ()


class Journal:
    """With `mend`, a damaged file is set aside and begun again, so that watching goes on."""

    def __init__(self, store: Location, name: str, *, mend: bool = False) -> None:
        self.name = name
        self.plans = ProjectStore(store, name)
        self._folder = open_folder(store)
        self._mend = mend

    def state(self) -> WatchState:
        return self._read("watch/tonight.json", WatchState) or WatchState()

    def save(self, state: WatchState) -> None:
        self._write("watch/tonight.json", state)

    def learned(self) -> Learned | None:
        return self._read("watch/learned.json", Learned)

    def project_document(self) -> dict[str, Any] | None:
        data = self._folder.read(self._path(PROJECT_FILE))
        try:
            return None if data is None else dict(json.loads(data))
        except (ValueError, TypeError):
            problem = "is damaged: it is not whole JSON. The next import replaces it"
            raise InputError(problem, source=self.plans.url(PROJECT_FILE)) from None

    def save_learned(self, learned: Learned, document: Mapping[str, Any] | None) -> None:
        if document is not None:
            self._folder.replace(self._path(PROJECT_FILE), json.dumps(document).encode())
        self._write("watch/learned.json", learned)

    def past(self, dag_id: str) -> tuple[Night, ...]:
        """Oldest first."""
        return (self._read(_nights_file(dag_id), _Past) or _Past()).nights

    def archive(self, night: Night) -> None:
        """A night that was cleared and ended again replaces its earlier record."""
        dag_id = night.status.dag_id
        others = [other for other in self.past(dag_id) if other.key != night.key]
        nights = sorted([*others, night], key=lambda each: each.status.due)[-NIGHTS_KEPT:]
        self._write(_nights_file(dag_id), _Past(nights=tuple(nights)))

    def alert_log(self, dag_id: str | None) -> AlertLog:
        """That of a DAG, or with None that of the watcher itself."""
        return self.plans.alert_log(TOPIC, dag_id)

    def record(self, dag_id: str | None, finding: Finding) -> Alert | None:
        alerts = self.alert_log(dag_id)
        alert = alerts.record(finding)
        try:
            alerts.trim(ALERTS_KEPT)
        except OSError as error:  # A login that may not delete must still alert.
            log.warning("Cannot delete old alerts: %r", error)
        return alert

    def _path(self, name: str) -> str:
        return f"{self.plans.name}/{name}"

    def _write(self, name: str, record: BaseModel) -> None:
        self._folder.replace(self._path(name), seal(record.model_dump(mode="json")))

    def _read(self, name: str, kind: type[Record]) -> Record | None:
        if (data := self._folder.read(self._path(name))) is None:
            return None
        url = self.plans.url(name)
        try:
            try:
                return kind.model_validate(unseal(data, url))
            except ValidationError:
                raise InputError("is damaged: a field is missing or wrong", source=url) from None
        except InputError as error:
            if not self._mend:
                raise
            log.warning("%s. It is kept as %s.unreadable, and begun again.", error, url)
            self._folder.replace(self._path(f"{name}.unreadable"), data)
            self._folder.remove(self._path(name))
            return None


def _nights_file(dag_id: str) -> str:
    return f"watch/nights/{folder_name(dag_id)}.json"
