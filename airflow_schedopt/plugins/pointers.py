"""Where a DAG's tasks say they wrote. No other place is ever opened for the UI."""

import json
from datetime import datetime
from typing import Any, Literal

from airflow.models.xcom import XComModel
from airflow.utils.session import create_session
from pydantic import BaseModel
from sqlalchemy import ColumnElement, and_, func, select

from airflow_schedopt.operators.base import XCOM_KEY
from airflow_schedopt.operators.paths import locate
from airflow_schedopt.store import ProjectStore
from airflow_schedopt.store.records import digest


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

    @property
    def project_key(self) -> str:
        """Stands for the project in addresses, which so hold nothing of the store's path."""
        return digest([self.store.rstrip("/"), self.project])[:12]

    def open(self) -> ProjectStore:
        return ProjectStore(locate(self.store, self.conn_id), self.project)


def latest_pointers(dag_id: str) -> list[Pointer]:
    """The last of each task, newest first."""
    last = (
        select(XComModel.task_id, XComModel.map_index, func.max(XComModel.timestamp).label("at"))
        .where(XComModel.dag_id == dag_id, XComModel.key == XCOM_KEY)
        .group_by(XComModel.task_id, XComModel.map_index)
        .subquery()
    )
    return _pointers(
        dag_id,
        and_(
            XComModel.task_id == last.c.task_id,
            XComModel.map_index == last.c.map_index,
            XComModel.timestamp == last.c.at,
        ),
    )


def task_pointer(dag_id: str, run_id: str, task_id: str, map_index: int) -> Pointer | None:
    instance = and_(
        XComModel.run_id == run_id, XComModel.task_id == task_id, XComModel.map_index == map_index
    )
    return next(iter(_pointers(dag_id, instance)), None)


def _pointers(dag_id: str, condition: ColumnElement[bool]) -> list[Pointer]:
    query = (
        select(
            XComModel.dag_id,
            XComModel.run_id,
            XComModel.task_id,
            XComModel.map_index,
            XComModel.timestamp,
            XComModel.value,
        )
        .where(XComModel.dag_id == dag_id, XComModel.key == XCOM_KEY, condition)
        .order_by(XComModel.timestamp.desc())
    )
    with create_session() as session:
        rows = session.execute(query).all()
    return [pointer for row in rows if (pointer := _read(row)) is not None]


def _read(row: Any) -> Pointer | None:
    """None for anything but a pointer. As in Airflow's own API, no XCom backend's code is run."""
    try:
        value = json.loads(row.value) if isinstance(row.value, str) else row.value
        return Pointer.model_validate({**value, **row._asdict()})
    except (TypeError, ValueError):
        return None
