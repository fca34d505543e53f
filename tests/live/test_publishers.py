"""Eight processes publish to one store at once, and are killed at random."""

import json
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from airflow_schedopt.store import ProjectStore

pytestmark = pytest.mark.live

PUBLISHERS = 8

# Like a task that Airflow retries, a restarted publisher repeats what it had not yet reported.
PUBLISHER = """
import json, sys
from upath import UPath
from airflow_schedopt.store import ProjectStore
from tests.support.stores import draft

root, options, name, first, last = json.loads(sys.argv[1])
store = ProjectStore(UPath(root, **options), "pair")
store.current()
print("ready", flush=True)
for run in (f"{name}-{number}" for number in range(first, last)):
    version = store.publish(draft(run, estimate=run)).version
    print(version.number, flush=True)
"""


def publish_through_kills(root, options, name, count, longest_life):
    """The version reported for each of `count` plans, and how many kills landed."""
    draw, reported, kills = random.Random(name), [], 0
    while len(reported) < count:
        task = json.dumps([str(root), options, name, len(reported), count])
        with subprocess.Popen(
            [sys.executable, "-c", PUBLISHER, task],
            cwd=Path(__file__).parents[2],
            stdout=subprocess.PIPE,
            text=True,
        ) as process:
            assert process.stdout.readline() == "ready\n"
            if kills < 3:
                time.sleep(draw.uniform(0, longest_life))
                process.kill()
            reported += map(int, process.stdout.read().split())
        assert process.returncode in (0, -9)
        kills += process.returncode == -9
        current = ProjectStore(root, "pair").current()
        assert max(reported, default=0) <= (current.number if current else 0)
    return reported, kills


@pytest.mark.parametrize(("storage", "count", "life"), [("disk", 60, 0.05), ("s3", 4, 0.5)])
def test_nothing_is_lost_or_doubled(storage, count, life, tmp_path, request):
    server = request.getfixturevalue("s3") if storage == "s3" else None
    root, options = (server.bucket(), server.options) if server else (tmp_path, {})

    with ThreadPoolExecutor(PUBLISHERS) as pool:
        outcomes = list(
            pool.map(
                lambda name: publish_through_kills(root, options, name, count, life),
                range(PUBLISHERS),
            )
        )

    reported = {
        number: f"{name}-{index}"
        for name, (numbers, _) in enumerate(outcomes)
        for index, number in enumerate(numbers)
    }
    stored = ProjectStore(root, "pair").versions(10 * PUBLISHERS * count)
    assert sum(kills for _, kills in outcomes) > 0
    assert sorted(reported) == list(range(1, PUBLISHERS * count + 1))
    assert {version.number: version.origin.run_id for version in stored} == reported
