"""All that differs between the supported versions of Airflow. The rest imports Airflow from here.

Airflow's `common.compat` provider serves for assets only. Its `sdk` module, which covers most of
these names, is newer than the provider that Airflow 3.0 and its predecessors were released with,
and managed services hold providers to those releases.
"""

from collections.abc import Callable
from datetime import datetime
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

import airflow
from airflow.triggers.base import BaseTrigger, TriggerEvent
from asgiref.sync import sync_to_async

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

T = TypeVar("T")

AIRFLOW = tuple(int(part) for part in airflow.__version__.split(".")[:2])
"""The major and minor version."""

SERVES_WITH_FLASK = AIRFLOW < (3, 0)
WORKERS_RESET_TASKS = AIRFLOW < (3, 0)
"""Whether a worker writes the priority and pool that it parses over those of the scheduler."""
HAS_PAGES = AIRFLOW != (3, 0)
"""Airflow 3.0 keeps its login where no link sends it along."""
HAS_TAB = AIRFLOW >= (3, 1)
HAS_APPROVALS = AIRFLOW >= (3, 1)
HAS_ASSET_STATE = AIRFLOW >= (3, 3)

if TYPE_CHECKING or AIRFLOW >= (3, 0):
    from airflow.sdk import (
        DAG,
        Asset,
        AssetAlias,
        BaseNotifier,
        BaseOperator,
        BaseOperatorLink,
        BaseSensorOperator,
        Connection,
        Context,
        ObjectStoragePath,
        PokeReturnValue,
        TaskGroup,
        XComArg,
        chain,
        get_parsing_context,
    )
    from airflow.sdk.io import attach
    from airflow.triggers.base import BaseEventTrigger
else:
    from airflow.io.path import ObjectStoragePath
    from airflow.io.store import attach
    from airflow.models.baseoperator import BaseOperator, chain
    from airflow.models.baseoperatorlink import BaseOperatorLink
    from airflow.models.connection import Connection
    from airflow.models.dag import DAG
    from airflow.models.xcom_arg import XComArg
    from airflow.notifications.basenotifier import BaseNotifier
    from airflow.providers.common.compat.assets import Asset, AssetAlias
    from airflow.sensors.base import BaseSensorOperator, PokeReturnValue
    from airflow.utils.context import Context
    from airflow.utils.dag_parsing_context import get_parsing_context
    from airflow.utils.task_group import TaskGroup

    BaseEventTrigger = BaseTrigger

if TYPE_CHECKING or AIRFLOW >= (3, 1):
    from airflow.sdk import BaseHook, TriggerRule
    from airflow.sdk.io import get_fs, has_fs
else:
    from airflow.hooks.base import BaseHook
    from airflow.io import get_fs, has_fs
    from airflow.utils.trigger_rule import TriggerRule

if TYPE_CHECKING or AIRFLOW >= (3, 2):
    from airflow.sdk import BaseBranchOperator, conf
    from airflow.sdk.exceptions import (
        AirflowFailException,
        AirflowNotFoundException,
        AirflowSkipException,
    )
    from airflow.sdk.plugins_manager import AirflowPlugin
else:
    from airflow.configuration import conf
    from airflow.exceptions import (
        AirflowFailException,
        AirflowNotFoundException,
        AirflowSkipException,
    )
    from airflow.plugins_manager import AirflowPlugin

    if AIRFLOW >= (3, 0):
        from airflow.providers.standard.operators.branch import BaseBranchOperator
    else:
        from airflow.operators.branch import BaseBranchOperator

if TYPE_CHECKING or AIRFLOW >= (3, 3):
    from airflow.sdk.observability import stats
elif AIRFLOW >= (3, 2):
    from airflow.sdk.observability.stats import Stats as stats
else:
    from airflow.stats import Stats as stats

__all__ = [
    "DAG",
    "AirflowFailException",
    "AirflowPlugin",
    "AirflowSkipException",
    "Asset",
    "AssetAlias",
    "BaseBranchOperator",
    "BaseEventTrigger",
    "BaseNotifier",
    "BaseOperator",
    "BaseOperatorLink",
    "BaseSensorOperator",
    "BaseTrigger",
    "Connection",
    "Context",
    "ObjectStoragePath",
    "PokeReturnValue",
    "TaskGroup",
    "TriggerEvent",
    "TriggerRule",
    "XComArg",
    "attach",
    "chain",
    "conf",
    "get_fs",
    "get_parsing_context",
    "has_fs",
    "stats",
]


def get_connection(conn_id: str) -> Connection:
    """Reads it afresh. This may block, so a trigger calls it with `in_thread`."""
    try:
        return BaseHook.get_connection(conn_id)
    except AirflowNotFoundException:
        raise InputError(f"Airflow has no connection {show(conn_id)}") from None


def trigger_dag_run(**arguments: Any) -> BaseOperator:
    """A `TriggerDagRunOperator`, which loads too slowly for every process to import it."""
    if TYPE_CHECKING or AIRFLOW >= (3, 0):
        from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
    else:
        from airflow.operators.trigger_dagrun import TriggerDagRunOperator
    return TriggerDagRunOperator(**arguments)


async def in_thread(function: Callable[..., T], *arguments: Any) -> T:
    """For a trigger's blocking work.

    From a thread of `asyncio.to_thread`, Airflow 3.0 cannot find the triggerer's event loop, which
    it needs to read a connection.
    """
    return await sync_to_async(function, thread_sensitive=False)(*arguments)


def run_date(run: Any) -> datetime | None:
    """The time that a DAG run stands for. A backfill is as old as its data, whenever it runs."""
    dates = (
        getattr(run, name, None) for name in ("data_interval_end", "logical_date", "run_after")
    )
    return next((date for date in dates if isinstance(date, datetime)), None)


def approval_operator(**arguments: Any) -> BaseOperator:
    if not HAS_APPROVALS:
        instead = "let CheckStabilityOperator alert, and start SolveScheduleOperator by hand"
        raise RuntimeError(lacking("approval", "3.1", instead))
    from airflow.providers.standard.operators.hitl import ApprovalOperator

    return ApprovalOperator(**arguments)


def call_notifier(notifier: Any, context: Context) -> None:
    """Raises if it could not send. Older versions only log that, and the alert would be lost."""
    send, errors = notifier.notify, []

    def observed(context: Context) -> None:
        try:
            send(context)
        except Exception as error:
            errors.append(error)
            raise

    notifier.notify = observed
    notifier(context)
    if errors:
        raise errors[0]


def base_url() -> str:
    return str(conf.get("api" if AIRFLOW >= (3, 0) else "webserver", "base_url", fallback=""))


def flask_auth() -> tuple[Any, Any]:
    """Airflow 2's auth manager, and the class that names a DAG to it."""
    manager = import_module("airflow.www.extensions.init_auth_manager").get_auth_manager()
    return manager, import_module("airflow.auth.managers.models.resource_details").DagDetails


def xcom_model() -> Any:
    """The database's table. Only Airflow's servers may use it."""
    from airflow.models import xcom

    return getattr(xcom, "XComModel" if AIRFLOW >= (3, 0) else "BaseXCom")


def lacking(feature: str, since: str, instead: str) -> str:
    """The message for what this version of Airflow cannot offer."""
    return f"{feature} needs Airflow {since} or later, and this is {airflow.__version__}; {instead}"


def weight_rule(name: str) -> Any:
    """What a task's `weight_rule` is set to. Before 3.2, a name cannot be serialised there."""
    if AIRFLOW >= (3, 2):
        return name
    from airflow.task.priority_strategy import validate_and_load_priority_weight_strategy

    return validate_and_load_priority_weight_strategy(name)
