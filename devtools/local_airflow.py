"""A real Airflow in a scratch home, listening on loopback only.

with LocalAirflow(home, dags=folder) as airflow:
    run_id = airflow.trigger("my_dag")
    assert airflow.wait_for_run("my_dag", run_id)["state"] == "success"
"""

import json
import os
import secrets
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from importlib.metadata import version
from ipaddress import ip_address
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx

from airflow_schedopt.formats.airflow import api_v1
from devtools.processes import LOOPBACK, Process, free_port

T = TypeVar("T")

PATIENCE = 240.0
"""Seconds. Waits end as soon as they can, so this is sized for a very busy machine."""

IS_AIRFLOW_2 = version("apache-airflow").startswith("2.")

# Airflow's log servers listen on every interface, whatever the API's host is.
_COMPONENTS = {
    "api-server": ("api-server",),
    "scheduler": ("scheduler", "--skip-serve-logs"),
    "dag-processor": ("dag-processor",),
    "triggerer": ("triggerer", "--skip-serve-logs"),
}
if IS_AIRFLOW_2:
    _COMPONENTS["api-server"] = ("webserver", "--hostname", LOOPBACK, "--workers", "1")
    del _COMPONENTS["dag-processor"]  # The scheduler parses the DAGs.

_SETTINGS = {
    "AIRFLOW__API__HOST": LOOPBACK,
    "AIRFLOW__API__WORKERS": "1",
    "AIRFLOW__CORE__HOSTNAME_CALLABLE": "socket.gethostname",
    "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
    "AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL": "0",
    "AIRFLOW__CORE__PARALLELISM": "4",
    "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
    "AIRFLOW__DAG_PROCESSOR__REFRESH_INTERVAL": "5",
    "AIRFLOW__SCHEDULER__SCHEDULER_IDLE_SLEEP_TIME": "0.5",
    # The defaults give up on a machine that is merely busy.
    "AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT": "120",
    "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
    "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "60",
    "AWS_EC2_METADATA_DISABLED": "true",
    "NO_COLOR": "1",
    "NO_PROXY": LOOPBACK,
    "no_proxy": LOOPBACK,
}
_AIRFLOW_2_SETTINGS = {
    "AIRFLOW__API__AUTH_BACKENDS": (
        "airflow.api.auth.backend.basic_auth,airflow.api.auth.backend.session"
    ),
    "AIRFLOW__CORE__DAG_FILE_PROCESSOR_TIMEOUT": "180",
    "AIRFLOW__CORE__EXECUTOR": "LocalExecutor",
    "AIRFLOW__CORE__MIN_SERIALIZED_DAG_FETCH_INTERVAL": "0",
    "AIRFLOW__SCHEDULER__DAG_DIR_LIST_INTERVAL": "5",
    "AIRFLOW__SCHEDULER__PARSING_PROCESSES": "1",
    "AIRFLOW__USAGE_DATA_COLLECTION__ENABLED": "False",
    "AIRFLOW__WEBSERVER__AUTH_RATE_LIMITED": "False",
    "AIRFLOW__WEBSERVER__WEB_SERVER_MASTER_TIMEOUT": "240",
    "AIRFLOW__WEBSERVER__WEB_SERVER_WORKER_TIMEOUT": "240",
    # Otherwise SQLite is only allowed to run one task at a time.
    "_AIRFLOW__SKIP_DATABASE_EXECUTOR_COMPATIBILITY_CHECK": "1",
}


class LocalAirflow:
    """Starts the API server, the scheduler, the DAG processor and, if asked, the triggerer.

    `env` is laid over the settings. `python` picks the environment whose Airflow runs. `users`
    maps further logins to their roles; all have the same `password`.
    """

    username = "admin"

    def __init__(
        self,
        home: Path,
        *,
        dags: Path | None = None,
        triggerer: bool = False,
        env: Mapping[str, str] | None = None,
        users: Mapping[str, str] | None = None,
        port: int | None = None,
        python: Path = Path(sys.executable),
    ) -> None:
        self.home = home.resolve()
        self.dags = (dags or home / "dags").resolve()
        self.logs = self.home / "process-logs"
        port = port or free_port()
        self.url = f"http://{LOOPBACK}:{port}"
        self.password = secrets.token_urlsafe(12)
        self._airflow = (str(python), "-m", "airflow")
        self._components = [name for name in _COMPONENTS if triggerer or name != "triggerer"]
        self._processes: dict[str, Process] = {}
        self._cleanup = ExitStack()
        self._token: str | None = None
        self._roles = roles = {self.username: "admin", **(users or {})}
        for folder in (self.dags, self.logs):
            folder.mkdir(parents=True, exist_ok=True)
        passwords = self.home / "passwords.json"
        passwords.touch(mode=0o600)
        passwords.write_text(json.dumps(dict.fromkeys(roles, self.password)))
        # The developer's own Airflow and cloud settings must not reach a scratch instance.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW", "AWS_"))}
        self.env = {
            **inherited,
            **_SETTINGS,
            "PATH": f"{python.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
            "AIRFLOW_HOME": str(self.home),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_urlsafe(64),
            "AIRFLOW__CORE__DAGS_FOLDER": str(self.dags),
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(map(":".join, roles.items())),
            "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{self.home}/airflow.db?timeout=60",
        }
        if IS_AIRFLOW_2:
            self.env |= _AIRFLOW_2_SETTINGS | {
                "AIRFLOW__WEBSERVER__BASE_URL": self.url,
                "AIRFLOW__WEBSERVER__WEB_SERVER_PORT": str(port),
            }
        self.env |= env or {}

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            if threading.current_thread() is threading.main_thread():
                # Python's default for these is to die at once, which would orphan the servers.
                for number in (signal.SIGTERM, signal.SIGHUP):
                    previous = signal.signal(number, signal.default_int_handler)
                    cleanup.callback(signal.signal, number, previous)
            cleanup.callback(self._stop_all)
            self.cli("db", "migrate")
            if IS_AIRFLOW_2:
                self._create_users()
            for name in self._components:
                self.start(name)
            self.wait_until(self._is_healthy, "Airflow to start")
            self.check_loopback()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def cli(self, *arguments: str) -> str:
        """Run an `airflow` command to its end and return what it printed."""
        done = subprocess.run(
            [*self._airflow, *arguments],
            env=self.env,
            cwd=self.logs,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        if done.returncode:
            raise RuntimeError(f"airflow {' '.join(arguments)}:\n{done.stdout}\n{done.stderr}")
        return done.stdout

    def start(self, name: str, command: Sequence[str] | None = None) -> None:
        """Start a component by its name, or any command, which then ends with Airflow."""
        if name in self._processes:
            raise ValueError(f"{name} is already running")
        command = command or (*self._airflow, *_COMPONENTS[name])
        self._processes[name] = Process(command, self.env, self.logs / f"{name}.log")

    def stop(self, name: str) -> None:
        process = self._processes.pop(name)
        process.ask_to_stop()
        process.finish()

    def restart(self, name: str) -> None:
        """Stop and start a process. The scheduler and triggerer are awaited by their new job."""
        command = self._processes[name].command
        job_type = {"scheduler": "SchedulerJob", "triggerer": "TriggererJob"}.get(name)
        job_type = None if IS_AIRFLOW_2 else job_type  # Its API does not list jobs.
        known = self._job_ids(job_type) if job_type else set()
        self.stop(name)
        self.start(name, command)
        self.wait_until(self._is_healthy, f"{name} to restart")
        if job_type:
            self.wait_until(lambda: self._job_ids(job_type) - known, f"{name} to restart")

    def check_loopback(self) -> None:
        for name, process in self._processes.items():
            for host, port in process.listening():
                if not ip_address(host).is_loopback:
                    raise RuntimeError(f"{name} listens on {host}:{port}, beyond loopback")

    def wait_until(self, look: Callable[[], T | None], what: str, timeout: float = PATIENCE) -> T:
        """The first true value of `look`. Fails early, with its log, when a process has died."""
        deadline = time.monotonic() + timeout
        trouble = ""
        while time.monotonic() < deadline:
            for name, process in self._processes.items():
                process.family()
                if process.has_exited():
                    raise RuntimeError(f"{name} exited, awaiting {what}\n{process.log_tail()}")
            try:
                if found := look():
                    return found
            except (httpx.HTTPError, ConnectionError) as error:
                trouble = f" (last error: {error})"
            time.sleep(0.5)
        tails = "\n".join(process.log_tail() for process in self._processes.values())
        raise TimeoutError(f"waited {timeout:g} s for {what}{trouble}\n{tails}")

    def token(self, username: str = username) -> str:
        login = {"username": username, "password": self.password}
        response = httpx.post(f"{self.url}/auth/token", json=login, timeout=60, trust_env=False)
        return str(response.raise_for_status().json()["access_token"])

    def _create_users(self) -> None:
        for name, role in self._roles.items():
            names = ("-u", name, "-f", name, "-l", name, "-e", f"{name}@example.com")
            self.cli("users", "create", *names, "-r", role.title(), f"--password={self.password}")

    def api(self, method: str, path: str, body: object = None, **query: Any) -> Any:
        """Call `/api/v2/PATH`, or its like in Airflow 2, as the administrator. Errors raise."""
        parts = path.split("/")
        if IS_AIRFLOW_2:
            asked, query = api_v1.request(parts, query)
            url = f"{self.url}/api/v1/{'/'.join(asked)}"
            login = {"auth": (self.username, self.password)}
        else:
            self._token = self._token or self.token()
            url = f"{self.url}/api/v2/{path}"
            login = {"headers": {"Authorization": f"Bearer {self._token}"}}
        response = httpx.request(
            method, url, json=body, params=query, timeout=60, trust_env=False, **login
        )
        if response.is_error:
            message = f"{method} {path}: {response.status_code} {response.text[:500]}"
            raise httpx.HTTPStatusError(message, request=response.request, response=response)
        reply = response.json() if response.content else None
        return api_v1.reply(parts, reply) if IS_AIRFLOW_2 and reply else reply

    def wait_for_dag(self, dag_id: str) -> None:
        """Wait until the DAG is parsed. Fails early when any DAG file cannot be imported."""

        def look() -> Any:
            if errors := self.api("GET", "importErrors")["import_errors"]:
                raise RuntimeError("\n".join(error["stack_trace"] for error in errors))
            return self.api("GET", f"dags/{dag_id}/details")

        self.wait_until(look, f"DAG {dag_id} to be parsed")

    def unpause(self, dag_id: str) -> None:
        self.wait_for_dag(dag_id)
        self.api("PATCH", f"dags/{dag_id}", {"is_paused": False})

    def trigger(self, dag_id: str, conf: Mapping[str, Any] | None = None) -> str:
        """Unpause the DAG, start a run and return its id."""
        self.unpause(dag_id)
        undated = {} if IS_AIRFLOW_2 else {"logical_date": None}
        run = self.api("POST", f"dags/{dag_id}/dagRuns", {"conf": conf or {}, **undated})
        return str(run["dag_run_id"])

    def runs(self, dag_id: str) -> list[dict[str, Any]]:
        """Oldest first."""
        return self._all("dag_runs", f"dags/{dag_id}/dagRuns")

    def wait_for_run(self, dag_id: str, run_id: str) -> dict[str, Any]:
        """The run, once it has succeeded or failed."""

        def look() -> dict[str, Any] | None:
            run = self.api("GET", f"dags/{dag_id}/dagRuns/{run_id}")
            return run if run["state"] in ("success", "failed") else None

        return self.wait_until(look, f"run {run_id} of {dag_id} to end")

    def task_instances(self, dag_id: str, run_id: str) -> list[dict[str, Any]]:
        return self._all("task_instances", f"dags/{dag_id}/dagRuns/{run_id}/taskInstances")

    def task_logs(self, dag_id: str) -> str:
        """Everything that the DAG's tasks have logged."""
        files = sorted((self.home / "logs" / f"dag_id={dag_id}").rglob("*.log"))
        return "\n".join(file.read_text(errors="replace") for file in files)

    def _all(self, key: str, path: str) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        while True:
            reply = self.api("GET", path, order_by="id", limit=100, offset=len(found))
            found += reply[key]
            if not reply[key] or len(found) >= reply["total_entries"]:
                return found

    def _job_ids(self, job_type: str) -> set[int]:
        return {job["id"] for job in self.api("GET", "jobs", job_type=job_type)["jobs"]}

    def _is_healthy(self) -> bool:
        if not IS_AIRFLOW_2:
            # The tasks' API builds its routes on first use, which would add seconds to a task.
            httpx.get(f"{self.url}/execution/health", timeout=PATIENCE, trust_env=False)
        health = self.api("GET", "health" if IS_AIRFLOW_2 else "monitor/health")
        names = (self._processes.keys() & _COMPONENTS.keys()) - {"api-server"}
        return all(health[name.replace("-", "_")]["status"] == "healthy" for name in names)

    def _stop_all(self) -> None:
        processes, self._processes = list(self._processes.values()), {}
        with ExitStack() as remaining:  # Each is finished even if Ctrl-C interrupts another.
            for process in processes:
                remaining.callback(process.finish)
            for process in processes:
                process.ask_to_stop()
