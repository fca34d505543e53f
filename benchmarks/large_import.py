"""The import of a large platform, from a server on loopback that takes 20 ms over each request."""

import json
import os
import random
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import markdown
from benchmarks.settings import Settings
from benchmarks.timer import timed
from devtools.recorded_airflow import RecordedAirflow
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task

NIGHTS = 30
_POOLS = {"warehouse": 24, "api": 12, "spark": 16}


def large_platform(dags: int = 150, tasks: int = 20, seed: int = 0) -> SimulatedAirflow:
    """Six DAGs in ten wait for another. Tasks take minutes, and a few are retried."""
    draw = random.Random(seed)

    def task(number: int, pool: str) -> Task:
        usual, flaky = draw.lognormvariate(4.5, 0.8), draw.random() < 0.02
        return Task(
            f"task_{number}",
            lambda run, index: usual * draw.lognormvariate(0, 0.2),
            [f"task_{n}" for n in draw.sample(range(number), min(number, draw.randint(1, 2)))],
            pool,
            slots=draw.choices([1, 2], [19, 1])[0],
            failures=lambda run: flaky and (run + number) % 5 == 0,
            retries=1,
        )

    found = []
    for number in range(dags):
        pool = draw.choice([*_POOLS, "default_pool"])
        own = [task(n, pool) for n in range(tasks)]
        if number and draw.random() < 0.6:
            target = (f"dag_{draw.randrange(number)}", f"task_{draw.randrange(tasks)}")
            own[0] = Task("task_0", mode="reschedule", senses=target)
        found.append(Dag(f"dag_{number}", own, at=1800 * (number * 6 // dags)))
    return SimulatedAirflow(found, _POOLS, loop=2.0)


def large_import(settings: Settings) -> None:
    platform = large_platform(seed=settings.seed)
    records = platform.run_until(NIGHTS * DAY - 1)
    command = [Path(sys.executable).with_name("schedopt"), "import", "airflow", *platform.dags]
    title = f"Importing {len(platform.dags)} DAGs and {NIGHTS} nights"
    columns = (
        "Task instances",
        "Jobs",
        "Requests",
        "Most at once",
        "Time",
        "Memory",
        "Replay error",
    )
    markdown.header(title, "Output", *columns)
    for name in ("platform.json", "platform.yaml"):
        with tempfile.TemporaryDirectory() as folder, RecordedAirflow(records, latency=0.02) as api:
            out = Path(folder, name)
            _, seconds = timed(
                subprocess.run,
                [*command, "--runs", str(NIGHTS), "--out", out],
                env=os.environ | api.environment,
                stdout=sys.stderr,
                check=True,
            )
            if out.suffix == ".json":
                project = json.loads(out.read_text())
        markdown.row(
            out.suffix,
            f"{len(records['instances']):,}",
            f"{len(project['jobs']):,}",
            f"{len(api.requests):,}",
            api.most_at_once,
            f"{seconds:.0f} s",
            f"{resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024:.0f} MB",
            f"{project['airflow']['replay']['error']:.1%}",
        )
