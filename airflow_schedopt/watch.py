"""`watch_dags`: learning, planning and watching, in one call."""

import math
import os
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from airflow_schedopt.compat import (
    DAG,
    AirflowSkipException,
    Context,
    ObjectStoragePath,
    trigger_dag_run,
)
from airflow_schedopt.formats.airflow.tokens import TokenSource
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.operators import LearnDagsOperator, ScheduleReportOperator, UpdatePlanOperator
from airflow_schedopt.operators.notifying import Notifiers
from airflow_schedopt.operators.paths import PathArgument
from airflow_schedopt.routes import without_tab
from airflow_schedopt.sensors import WatchDagsSensor
from airflow_schedopt.watching.settings import (
    MAX_MISS,
    NAME,
    RUNS,
    Deadlines,
    check_id,
    checked_dags,
)

_FIRST_IN_LINE: dict[str, Any] = {"priority_weight": 2**31 - 1, "weight_rule": "absolute"}
"""The largest weight that Airflow's databases hold."""
_LONG_AGO = datetime(2025, 1, 1, tzinfo=UTC)


def watch_dags(
    dags: Deadlines,
    *,
    api_conn_id: str,
    store: PathArgument,
    max_miss: float = MAX_MISS,
    notifiers: Notifiers = None,
    name: str = NAME,
    conn_id: str | None = None,
    token_source: TokenSource | None = None,
    pool: str | None = None,
    look_every: timedelta | None = None,
    patience: timedelta | None = None,
    runs: int = RUNS,
    with_neighbours: bool = True,
    time_limit: float = 10,
    default_args: Mapping[str, Any] | None = None,
) -> tuple[DAG, DAG]:
    """Define `NAME_plan`, which learns and plans each day, and `NAME_watch`, which alerts.

    Call it at the top level of a DAG file. docs/watching.md describes the arguments.

    :param dags: each DAG's deadline: a time of day, a timedelta after the run is due, or None.
    :param max_miss: alert once a DAG's chance of missing its deadline is higher than this.
    :param pool: for the tasks of these two DAGs. The watched DAGs should not be able to fill it.
    """
    check_id("name", name)
    if not isinstance(api_conn_id, str) or not api_conn_id:
        raise InputError(f"api_conn_id must be a connection's id, not {show(api_conn_id)}")
    if not isinstance(store, str | os.PathLike | ObjectStoragePath) or not str(store):
        raise InputError(f"store must be a path or a URL, not {show(store)}")
    if not isinstance(time_limit, int | float) or not 0 <= time_limit < math.inf:
        raise InputError(f"time_limit must be a number of seconds, not {show(time_limit)}")
    plan_id, watch_id = f"{name}_plan", f"{name}_watch"
    if clash := checked_dags(dags).keys() & {plan_id, watch_id}:
        raise InputError(f"watch_dags defines a DAG {min(clash)} itself; give it another name=")
    stored: dict[str, Any] = {"store": store, "conn_id": conn_id}
    watched: dict[str, Any] = stored | {
        "dags": dags,
        "name": name,
        "api_conn_id": api_conn_id,
        "token_source": token_source,
    }

    def define(dag_id: str, schedule: str, description: str) -> DAG:
        return DAG(
            dag_id,
            description=description,
            doc_md=without_tab(*dags),
            schedule=schedule,
            start_date=_LONG_AGO,
            catchup=False,
            max_active_runs=1,
            is_paused_upon_creation=False,
            tags=["schedopt"],
            default_args={"retries": 2, **(default_args or {}), **({"pool": pool} if pool else {})},
        )

    with define(plan_id, "@daily", "Learns from the watched DAGs' runs, and plans") as planning:
        learn = LearnDagsOperator(
            task_id="learn",
            runs=runs,
            with_neighbours=with_neighbours,
            ignore=[watch_id],
            **watched,
        )
        project = f"{{{{ ti.xcom_pull(task_ids='{learn.task_id}')['url'] }}}}"
        planned: dict[str, Any] = stored | {"project": project, "time_limit": time_limit}
        plan = UpdatePlanOperator(task_id="plan", **planned)
        learn >> plan >> ScheduleReportOperator(task_id="report", **planned)

    with define(watch_id, "@continuous", "Warns before a deadline is missed") as watching:
        watch = WatchDagsSensor(
            task_id="watch",
            max_miss=max_miss,
            notifiers=notifiers,
            look_every=look_every,
            patience=patience,
            stay=timedelta(hours=1),
            # A busy scheduler now and then takes a rescheduled task for dead, so retry soon.
            retries=15,
            retry_delay=timedelta(seconds=5),
            retry_exponential_backoff=True,
            max_retry_delay=timedelta(minutes=5),
            execution_timeout=timedelta(minutes=10),
            **_FIRST_IN_LINE,
            **watched,
        )
        # The next look waits for this task, so it must be as quick to get a slot.
        watch >> trigger_dag_run(
            task_id="learn_again",
            trigger_dag_id=plan_id,
            pre_execute=_skip_unless_asked,
            retries=0,
            **_FIRST_IN_LINE,
        )
    return planning, watching


def _skip_unless_asked(context: Context) -> None:
    if not (context["ti"].xcom_pull(task_ids="watch") or {}).get("learn"):
        raise AirflowSkipException("The last import still matches the DAGs.")
