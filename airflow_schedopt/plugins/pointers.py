"""Where a DAG's tasks say they wrote. No other place is ever opened for the UI."""

import json
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from airflow.utils.session import create_session
from pydantic import BaseModel
from sqlalchemy import and_, func, select

from airflow_schedopt.compat import xcom_model
from airflow_schedopt.operators.base import XCOM_KEY
from airflow_schedopt.operators.learn import WATCH_XCOM_KEY
from airflow_schedopt.operators.paths import locate
from airflow_schedopt.store import ProjectStore
from airflow_schedopt.store.records import digest
from airflow_schedopt.watching.journal import Journal

if TYPE_CHECKING:
    from sqlalchemy import ColumnElement

XComModel = xcom_model()


class Pointer(BaseModel, frozen=True):
    """The XCom that an operator pushes, and the task instance that pushed it."""

    dag_id: str
    run_id: str
    task_id: str
    map_index: int
    timestamp: datetime
    store: str
    conn_id: str | None
    project: str
    version: int | None
    kind: Literal["solve", "check", "stability", "intervals", "risk", "report"]
    result: str | None
    dags: tuple[str, ...] = ()
    """Those whose tasks the project holds, if it is a joint one."""

    @property
    def project_key(self) -> str:
        """Stands for the project in addresses, which so hold nothing of the store's path."""
        return digest([self.store.rstrip("/"), self.project])[:12]

    def open(self) -> ProjectStore:
        return ProjectStore(locate(self.store, self.conn_id), self.project)


class WatchPointer(BaseModel, frozen=True):
    """The XCom of a `LearnDagsOperator`, whose DAG is `dag_id`."""

    dag_id: str
    store: str
    conn_id: str | None
    project: str
    dags: tuple[str, ...]
    own: tuple[str, ...]
    """The DAGs that learn, plan and watch."""

    def open(self) -> Journal:
        return Journal(locate(self.store, self.conn_id), self.project)


Kind = TypeVar("Kind", Pointer, WatchPointer)


def latest_pointers(dag_id: str) -> list[Pointer]:
    return _latest(Pointer, and_(XComModel.dag_id == dag_id, XComModel.key == XCOM_KEY))


def watch_pointers() -> list[WatchPointer]:
    """A watched DAG has no task of this package, so its pointer is among those of all DAGs."""
    return _latest(WatchPointer, XComModel.key == WATCH_XCOM_KEY)


def _latest(kind: type[Kind], condition: "ColumnElement[bool]") -> list[Kind]:
    """The last of each task, newest first."""
    task = XComModel.dag_id, XComModel.task_id, XComModel.map_index
    last = (
        select(*task, func.max(XComModel.timestamp).label("at"))
        .where(condition)
        .group_by(*task)
        .subquery()
    )
    is_last = and_(
        XComModel.dag_id == last.c.dag_id,
        XComModel.task_id == last.c.task_id,
        XComModel.map_index == last.c.map_index,
        XComModel.timestamp == last.c.at,
    )
    return _pointers(kind, and_(condition, is_last))


def task_pointer(dag_id: str, run_id: str, task_id: str, map_index: int) -> Pointer | None:
    instance = and_(
        XComModel.dag_id == dag_id,
        XComModel.key == XCOM_KEY,
        XComModel.run_id == run_id,
        XComModel.task_id == task_id,
        XComModel.map_index == map_index,
    )
    return next(iter(_pointers(Pointer, instance)), None)


def _pointers(kind: type[Kind], condition: "ColumnElement[bool]") -> list[Kind]:
    query = (
        select(
            XComModel.dag_id,
            XComModel.run_id,
            XComModel.task_id,
            XComModel.map_index,
            XComModel.timestamp,
            XComModel.value,
        )
        .where(condition)
        .order_by(XComModel.timestamp.desc())
    )
    with create_session() as session:
        rows = session.execute(query).all()
    return [pointer for row in rows if (pointer := _read(kind, row)) is not None]


def _read(kind: type[Kind], row: Any) -> Kind | None:
    """None for anything but a pointer. As in Airflow's own API, no XCom backend's code is run."""
    try:
        value = json.loads(row.value) if isinstance(row.value, str | bytes) else row.value
        return kind.model_validate({**value, **row._asdict()})
    except (TypeError, ValueError):
        return None
