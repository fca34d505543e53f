"""Names for the DAGs of tests and benchmarks, wherever this version of Airflow keeps them."""

from functools import partial

from airflow_schedopt import compat

if compat.AIRFLOW >= (3, 0):
    from airflow.providers.standard.operators.bash import BashOperator
    from airflow.providers.standard.operators.empty import EmptyOperator
    from airflow.sdk import task, task_group
else:
    from airflow.decorators import task, task_group
    from airflow.operators.bash import BashOperator
    from airflow.operators.empty import EmptyOperator

# Airflow 2 would run a DAG daily unless told otherwise.
DAG = partial(compat.DAG, schedule=None)

__all__ = ["DAG", "BashOperator", "EmptyOperator", "task", "task_group"]
