"""Learn, plan and watch the DAGs of nightly_platform.py. It needs a connection `airflow_api`."""

import os
from datetime import timedelta

from airflow_schedopt import watch_dags

watch_dags(
    # A deadline can also be a time of day, such as "06:00".
    {"sales": timedelta(seconds=25), "finance": timedelta(minutes=5), "marketing": None},
    api_conn_id="airflow_api",
    store=os.environ.get("SCHEDOPT_STORE", "~/schedopt-store"),
    max_miss=0.2,
    # Any Airflow notifier fits here, such as SlackNotifier(text="{{ alert.message }}").
    notifiers=[lambda context: print(context["alert"]["message"])],
    # The defaults suit nights that take hours, and not seconds.
    look_every=timedelta(seconds=3),
    runs=3,
    time_limit=2,
)
