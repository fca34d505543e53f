"""DAGs on a simulated scheduler, and a watcher that looks at them through the REST API."""

import random
from datetime import datetime
from functools import partial

from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from airflow_schedopt.store import Origin
from airflow_schedopt.watching.journal import Journal
from airflow_schedopt.watching.learning import Seat, learn
from airflow_schedopt.watching.seeing import see
from airflow_schedopt.watching.settings import Settings
from airflow_schedopt.watching.watcher import Watcher
from devtools.recorded_airflow import TOKEN
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task, iso

HISTORY = 8
"""The nights before tonight."""
TONIGHT = HISTORY * DAY
DEADLINES = {"sales": "00:55", "finance": "01:30"}


def platform(slow=None, failing=(), **sales):
    """Sales usually lands at 00:40, and finance ten minutes later. `slow` has factors by task."""

    def task(name, *after, **settings):
        def seconds(run, index):
            factor = (slow or {}).get(name, 1) if run == HISTORY else 1
            return 600 * factor * random.Random(f"{name}{run}").uniform(0.93, 1.07)

        def failures(run):
            return int(run == HISTORY and name in failing)

        return Task(name, seconds, after, "warehouse", failures=failures, **settings)

    chain = [task("extract"), task("clean", "extract"), task("join", "clean"), task("load", "join")]
    wait = Task("wait", mode="reschedule", senses=("sales", "load"))
    dags = [
        Dag("sales", chain, **sales),
        Dag("finance", [wait, task("rates"), task("close", "wait", "rates")]),
    ]
    return SimulatedAirflow(dags, {"warehouse": 2}, loop=2.0)


class Watched:
    """`server` is a started `RecordedAirflow`."""

    def __init__(self, airflow, server, store, deadlines=DEADLINES):
        self.airflow, self.server = airflow, server
        self.journal, self.settings = Journal(store, "schedopt"), Settings(deadlines)
        self.connect = partial(AirflowApi, server.url, Credentials(token=TOKEN))

    def go_to(self, moment):
        self.server.serve(self.airflow.run_until(moment))
        return datetime.fromisoformat(iso(moment))

    def learn(self, moment=TONIGHT - 3600, seat=("default_pool", 32), runs=20):
        now = self.go_to(moment)
        scope = {"runs": runs, "with_neighbours": True, "ignore": (), "seat": Seat(*seat)}
        with self.connect() as api:
            learned, document = learn(api, self.settings.dags, name="schedopt", now=now, **scope)
        self.journal.save_learned(learned, document)
        return learned

    def look(self, moment):
        now = self.go_to(moment)
        seeing = partial(see, self.connect, self.journal, self.settings, now=now)
        look = Watcher(self.journal, self.settings, Origin()).look(seeing, now)
        assert look.state.outage is None
        return look

    def watch(self, minutes=120, every=6):
        """Tonight, until it is over."""
        for minute in range(1, minutes, every):
            if not self.look(TONIGHT + 60 * minute).under_way:
                break

    def told(self, dag_id):
        alerts = list(self.journal.alert_log(dag_id).newest_first())[::-1]
        return [[alert.summary, *alert.causes] for alert in alerts if alert.reasons]
