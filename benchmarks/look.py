"""One look of the watcher at 150 DAGs and 3,000 tasks, in a new process as on a worker."""

import json
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING

from benchmarks import markdown

if TYPE_CHECKING:
    from benchmarks.settings import Settings

_NIGHTS = 20
_DEADLINE = "05:00"


def look(settings: "Settings") -> None:
    from airflow_schedopt.dispatch.simulation import warm_up
    from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
    from airflow_schedopt.watching.journal import Journal
    from airflow_schedopt.watching.learning import Seat, learn
    from benchmarks.large_import import large_platform
    from devtools.recorded_airflow import TOKEN, RecordedAirflow
    from devtools.simulated_airflow import DAY, iso

    warm_up()
    platform = large_platform(seed=settings.seed)
    tonight = _NIGHTS * DAY
    history = platform.run_until(tonight - 1)
    with tempfile.TemporaryDirectory() as store, RecordedAirflow(history) as server:
        with AirflowApi(server.url, Credentials(token=TOKEN)) as api:
            learned = learn(
                api,
                dict.fromkeys(platform.dags, _DEADLINE),
                name="schedopt",
                runs=_NIGHTS,
                with_neighbours=False,
                ignore=(),
                seat=Seat("default_pool", 32),
                now=datetime.fromisoformat(iso(tonight - 1)),
            )
        Journal(store, "schedopt").save_learned(*learned)
        columns = ("DAGs forecast", "With an alert", "Requests", "In requests", "All else")
        markdown.header("One look at 3,000 tasks", "Moment", *columns)
        for title, seconds in (
            ("The first minute", 60),
            ("Half time", 5400),
            ("Pools cut short", 7200),
        ):
            if title == "Pools cut short":
                platform.pools |= {"warehouse": 3, "api": 2, "spark": 2}
            server.serve(platform.run_until(tonight + seconds))
            server.requests.clear()
            command = [
                sys.executable,
                "-m",
                __name__,
                server.url,
                TOKEN,
                store,
                iso(tonight + seconds),
            ]
            began = time.perf_counter()
            done = subprocess.run(command, check=True, stdout=subprocess.PIPE)
            whole = time.perf_counter() - began
            forecast, alerted, requests = json.loads(done.stdout)
            times = f"{requests:.1f} s", f"{whole - requests:.1f} s"
            markdown.row(title, forecast, alerted, len(server.requests), *times)


def _one_look(url: str, token: str, store: str, moment: str) -> None:
    """Requests count from when the first of some that overlap is sent until the last is back."""
    import logging

    from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
    from airflow_schedopt.store import Origin
    from airflow_schedopt.watching.journal import Journal
    from airflow_schedopt.watching.seeing import see
    from airflow_schedopt.watching.settings import Settings
    from airflow_schedopt.watching.watcher import Watcher

    logging.disable(logging.WARNING)
    spans = []

    class TimedApi(AirflowApi):
        def get(self, *parts, **query):
            began = time.perf_counter()
            reply = super().get(*parts, **query)
            spans.append((began, time.perf_counter()))
            return reply

    journal, now = Journal(store, "schedopt"), datetime.fromisoformat(moment)
    settings = Settings(dict.fromkeys(journal.learned().dags, _DEADLINE))
    connect = partial(TimedApi, url, Credentials(token=token))
    seeing = partial(see, connect, journal, settings, now=now)
    state = Watcher(journal, settings, Origin()).look(seeing, now).state
    assert state.outage is None
    requests = reached = 0.0
    for began, ended in sorted(spans):
        requests += max(ended - max(began, reached), 0)
        reached = max(reached, ended)
    nights = state.nights.values()
    counts = sum(bool(n.status.forecast) for n in nights), sum(bool(n.standing) for n in nights)
    print(json.dumps([*counts, requests]))


if __name__ == "__main__":
    _one_look(*sys.argv[1:])
