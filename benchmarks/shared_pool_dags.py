"""Five DAGs on one pool, with everything that decides when a task starts.

The benchmark copies this file into a scratch Airflow. Marketing has no deadline, but its tasks have
the most tasks downstream, so Airflow starts them first.
"""

from datetime import timedelta
from pathlib import Path

from airflow.providers.standard.operators.bash import BashOperator
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.providers.standard.sensors.external_task import ExternalTaskSensor
from airflow.providers.standard.sensors.time_delta import TimeDeltaSensor
from airflow.sdk import DAG, Asset, chain

from airflow_schedopt import apply_plan

ORDERS = Asset("orders")
IN_POOL = {"pool": "warehouse"}
# On a busy machine, Airflow may fail a task that comes back before its last process has exited.
PATIENT = {"retries": 3, "retry_delay": timedelta(0)}


def about(seconds):
    """A command that sleeps for up to a tenth more or less."""
    return f"sleep {{{{ {seconds} * macros.random() * 0.2 + {seconds} * 0.9 }}}}"


def work(task_id, seconds, **settings):
    return BashOperator(task_id=task_id, bash_command=about(seconds), **settings)


with DAG("marketing", max_active_tasks=2) as marketing:
    crawls = [work(f"crawl_{site}", 10, **IN_POOL) for site in "abcd"]
    chain(crawls, *(EmptyOperator(task_id=step) for step in ("merge", "check", "sign", "file")))

with DAG("sales") as sales:
    extract = BashOperator.partial(task_id="extract", max_active_tis_per_dag=2, **IN_POOL)
    chain(
        work("snapshot", 6, pool_slots=2, **IN_POOL),
        extract.expand(bash_command=["sleep 6"] * 4),
        work("load", 5, outlets=[ORDERS], **IN_POOL),
        TriggerDagRunOperator(task_id="hand_over", trigger_dag_id="exports"),
    )

with DAG("finance") as finance:
    orders = ExternalTaskSensor(
        task_id="wait_for_sales",
        external_dag_id="sales",
        external_task_id="load",
        deferrable=True,
        poke_interval=2,
        **PATIENT,
    )
    rates = BashOperator(
        task_id="rates",
        bash_command="sleep 2; test {{ ti.try_number }} = 2",
        retries=1,
        retry_delay=timedelta(seconds=8),
    )
    cut_off = TimeDeltaSensor(
        task_id="cut_off",
        delta=timedelta(seconds=20),
        mode="reschedule",
        poke_interval=12,
        **PATIENT,
    )
    prices = work("prices", 2, trigger_rule="one_success")
    [work("near_mirror", 2), work("far_mirror", 14)] >> prices
    [orders, rates, cut_off, prices] >> work("close", 8, **IN_POOL)

with DAG("dashboards", schedule=[ORDERS]) as dashboards:
    work("refresh", 5, **IN_POOL)

with DAG("exports") as exports:
    work("send", 3)

for dag in (marketing, sales, finance, dashboards, exports):
    apply_plan(dag, schedule=Path(__file__).with_name("plan.json"))
