"""Sleeping tasks on a pool of two slots. Left to itself, Airflow starts the longest one last."""

from pathlib import Path

from airflow.providers.standard.operators.bash import BashOperator
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG

from airflow_schedopt import apply_plan

TABLES = {"orders": 4, "customers": 3, "payments": 3, "products": 2, "refunds": 2, "stock": 1}

with DAG("exports", default_args={"pool": "warehouse"}) as dag:
    publish = EmptyOperator(task_id="publish")
    for table, seconds in TABLES.items():
        BashOperator(task_id=f"export_{table}", bash_command=f"sleep {seconds}") >> publish
    BashOperator(task_id="rebuild_index", bash_command="sleep 22")

apply_plan(dag, schedule=Path(__file__).with_name("plan.json"))
