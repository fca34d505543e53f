"""Three DAGs on a pool `warehouse` of two slots, which `make demo` runs and watches.

Marketing is in no hurry, but it has the most tasks downstream, so Airflow starts it first.
"""

import os

from airflow.providers.standard.operators.bash import BashOperator
from airflow.providers.standard.operators.empty import EmptyOperator
from airflow.sdk import DAG, chain

from airflow_schedopt import apply_plan


def work(task_id, seconds):
    """A run's conf can make a task slow, as in {"extract": 20}."""
    command = f"sleep {{{{ dag_run.conf.get('{task_id}', {seconds}) | float }}}}"
    return BashOperator(task_id=task_id, bash_command=command, pool="warehouse")


with DAG("sales", tags=["schedopt"]) as sales:
    chain(work("extract", 2), work("clean", 2), work("load", 3))

with DAG("finance", tags=["schedopt"]) as finance:
    work("close_books", 2)

with DAG("marketing", tags=["schedopt"]) as marketing:
    crawls = [work(f"crawl_{site}", 6) for site in ("ads", "mail")]
    chain(crawls, *(EmptyOperator(task_id=step) for step in ("merge", "review", "publish")))

for dag in (sales, finance, marketing):
    apply_plan(dag, store=os.environ.get("SCHEDOPT_STORE", "~/schedopt-store"))
