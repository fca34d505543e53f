"""The scale-out example on CeleryExecutor, with two workers, Redis and PostgreSQL."""

import os
import secrets
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from airflow_schedopt.store import ProjectStore
from devtools.local_airflow import LocalAirflow
from devtools.processes import LOOPBACK, free_port

pytestmark = pytest.mark.cluster

ROOT = Path(__file__).parents[2]
PYTHON = ROOT / ".venv-cluster" / "bin" / "python"
MISSING = "install Debian's packages first: apt-get install redis-server postgresql"


@contextmanager
def postgres():
    """A new database's address. PostgreSQL will not run as root, so root lends it its own user."""
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"), default=None)
    assert programs, MISSING
    user = "postgres" if os.geteuid() == 0 else None
    port, password = free_port(), secrets.token_hex(12)
    with tempfile.TemporaryDirectory(prefix="schedopt-postgres-") as folder:
        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            command = [programs / program, "-D", "data", *arguments]
            subprocess.run(command, cwd=folder, user=user, check=True)

        run("initdb", "-U", "airflow", "-E", "UTF8", "-A", "scram-sha-256", "--pwfile=password")
        settings = f"-h {LOOPBACK} -p {port} -k {folder} -c fsync=off"
        run("pg_ctl", "start", "--wait", "-l", "log", "-o", settings)
        try:
            yield f"airflow:{password}@{LOOPBACK}:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def test_seeds_spread_over_workers_and_only_the_best_is_published(tmp_path):
    assert shutil.which("redis-server"), MISSING
    assert PYTHON.exists(), "run this test with `make test-cluster`"
    store, redis_port, redis_password = tmp_path / "store", free_port(), secrets.token_hex(12)
    with postgres() as database:
        env = {
            "SCHEDOPT_STORE": str(store),
            "AIRFLOW__CORE__EXECUTOR": "CeleryExecutor",
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"postgresql+psycopg2://{database}",
            "AIRFLOW__CELERY__BROKER_URL": f"redis://:{redis_password}@{LOOPBACK}:{redis_port}/0",
            "AIRFLOW__CELERY__SYNC_PARALLELISM": "1",
            "AIRFLOW__CELERY__OPERATION_TIMEOUT": "60",
        }
        airflow = LocalAirflow(tmp_path / "airflow", dags=ROOT / "dags", env=env, python=PYTHON)
        redis = ["--bind", LOOPBACK, "--port", str(redis_port), "--requirepass", redis_password]
        with airflow:
            airflow.start("redis", ["redis-server", *redis, "--save", ""])
            logs = [start_worker(airflow, name) for name in ("worker-1", "worker-2")]
            airflow.wait_until(lambda: all("ready." in log.read_text() for log in logs), "workers")
            airflow.check_loopback()
            run = airflow.trigger("scale_out")
            state = airflow.wait_for_run("scale_out", run)["state"]
            assert state == "success", airflow.task_logs("scale_out")[-5000:]
            xcom = f"dags/scale_out/dagRuns/{run}/taskInstances/search/xcomEntries/return_value"
            found = [airflow.api("GET", xcom, map_index=index)["value"] for index in range(6)]

    assert all("task_id='search'" in log.read_text() for log in logs)
    for project in ("nightly-load", "month-end-close"):
        makespans = [summary["makespan"] for summary in found if summary["project"] == project]
        (version,) = ProjectStore(store, project).versions(9)
        assert (len(makespans), version.schedule.makespan) == (3, min(makespans))


def start_worker(airflow, name):
    worker = ["celery", "worker", "--skip-serve-logs", "--concurrency", "1"]
    apart = ["--celery-hostname", name, "--pid", str(airflow.home / f"{name}.pid")]
    airflow.start(name, [str(PYTHON), "-m", "airflow", *worker, *apart])
    return airflow.logs / f"{name}.log"
