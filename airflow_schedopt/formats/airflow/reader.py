"""The questions that an import asks of Airflow's API, a few at a time."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice, takewhile
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from airflow_schedopt.formats.airflow.api import AirflowApi, ForbiddenError, NotFoundError
from airflow_schedopt.formats.airflow.records import (
    Asset,
    Attempt,
    Dag,
    DagRun,
    Event,
    Instance,
    Pool,
    Task,
    iso,
)
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

T = TypeVar("T")
R = TypeVar("R")
Progress = Callable[[str, int, int], None]
"""Is told what is being read, how many of them are done, and how many there are."""

REQUESTS_AT_ONCE = 6
_PAGE = 100
_MOST_ROWS = 5000
"""Of a list that the size of the import does not bound."""
_UNAVAILABLE = (ForbiddenError, NotFoundError)


def check_dag_ids(dag_ids: object) -> list[str]:
    """One id or several, each once."""
    given: list[Any] = [dag_ids]
    if isinstance(dag_ids, Iterable) and not isinstance(dag_ids, str):
        given = list(dag_ids)
    for dag_id in given:
        if not isinstance(dag_id, str) or not re.fullmatch(r"(?!\.+$)[\w.-]+", dag_id):
            raise InputError(f"{show(dag_id)} is not a DAG id")
    if not given:
        raise InputError("name at least one DAG")
    return list(dict.fromkeys(given))


class Reader:
    def __init__(self, api: AirflowApi, progress: Progress | None = None) -> None:
        self.api = api
        self._progress = progress or (lambda *_: None)

    def each(self, what: str, read: Callable[[T], R], things: Collection[T]) -> list[R]:
        """`read` of each thing, in their order."""
        results: list[R] = []
        threads = ThreadPoolExecutor(REQUESTS_AT_ONCE, "schedopt-import")
        try:
            for result in threads.map(read, things):
                results.append(result)
                self._progress(what, len(results), len(things))
        finally:
            threads.shutdown(cancel_futures=True)
        return results

    def dag(self, dag_id: str) -> Dag:
        dag = self._parsed(Dag, self.api.get("dags", dag_id, "details") | {"dag_id": dag_id})
        tasks = self._list(Task, "tasks", "dags", dag_id, "tasks")
        dag.tasks = {task.task_id: task for task in tasks}
        return dag

    def runs(self, dag_id: str, least: int, since: float = math.inf) -> list[DagRun]:
        """At least so many of the latest runs, and all that were due since then. Oldest first."""
        found: dict[str, DagRun] = {}  # A run that is made between two pages shifts them.
        listed = self._list(DagRun, "dag_runs", "dags", dag_id, "dagRuns", order_by="-run_after")
        for run in islice(listed, max(least, _MOST_ROWS)):
            found[run.dag_run_id] = run
            if len(found) >= least and (run.run_after or 0.0) < since:
                break
        return _oldest_first(found.values())

    def latest_runs(self, dag_id: str, count: int) -> list[DagRun]:
        """Oldest first. It takes one small request."""
        reply = self.api.get("dags", dag_id, "dagRuns", order_by="-run_after", limit=count)
        runs = [self._parsed(DagRun, run) for run in reply.get("dag_runs") or ()]
        return _oldest_first(runs)

    def fill(self, dag: Dag, runs: Sequence[DagRun], *, together: bool = False) -> None:
        """Give runs their task instances. `together` asks for all from the first to the last."""
        by_id = {run.dag_run_id: run for run in runs}
        dates = [run.run_after for run in runs if run.run_after]
        if together and len(dag.tasks) < _PAGE and len(dates) == len(runs) > 1:
            window = {"run_after_gte": iso(min(dates) - 1), "run_after_lte": iso(max(dates) + 1)}
            for instance in self._instances(dag.dag_id, "~", **window):
                if run := by_id.get(instance.dag_run_id):
                    run.tasks.setdefault(instance.task_id, {})[instance.map_index] = instance
        for run in runs:
            for instance in () if run.tasks else self._instances(dag.dag_id, run.dag_run_id):
                run.tasks.setdefault(instance.task_id, {})[instance.map_index] = instance
            for instance in run.instances():
                instance.dag_id = dag.dag_id
                if instance.try_number > 1 and instance.task_id in dag.tasks:
                    instance.failures = self._failures(dag.dag_id, run.dag_run_id, instance)
            _note_readiness(dag, run)

    def in_pools(self, pools: Collection[str], start: float, end: float) -> list[Instance]:
        """Every DAG's task instances that held a slot of these pools in that time."""
        window = {"pool": sorted(pools), "start_date_lte": iso(end), "end_date_gte": iso(start)}
        return [
            found
            for found in islice(self._instances("~", "~", **window), _MOST_ROWS)
            if found.pool in pools and found.seconds and found.dag_id
            if (found.start_date or math.inf) <= end and (found.end_date or 0.0) >= start
        ]

    def pools(self) -> dict[str, Pool]:
        return {pool.name: pool for pool in self._if_allowed(Pool, "pools", "pools") or ()}

    def assets(self) -> list[Asset]:
        return self._if_allowed(Asset, "assets", "assets") or []

    def failures_logged(self, dag_id: str, since: float) -> list[Event] | None:
        """None if the audit log cannot be read."""
        query = {"dag_id": dag_id, "event": "failed", "after": iso(since)}
        events = self._if_allowed(Event, "event_logs", "eventLogs", **query)
        return events and [e for e in events if (e.event, e.dag_id) == ("failed", dag_id)]

    def parallelism(self) -> int | None:
        """Airflow shows its settings only with `expose_config`."""
        try:
            reply = self.api.get("config", "section", "core", "option", "parallelism")
            return max(int(reply["sections"][0]["options"][0]["value"]), 0) or None
        except (ValueError, LookupError, TypeError):
            return None

    def _instances(self, dag_id: str, run_id: str, **query: Any) -> Iterator[Instance]:
        path = ("dags", dag_id, "dagRuns", run_id, "taskInstances")
        try:
            yield from self._list(Instance, "task_instances", *path, order_by="id", **query)
        except NotFoundError:
            return  # The run was deleted a moment ago.
        except ForbiddenError:
            if dag_id != "~":
                raise

    def _failures(self, dag_id: str, run_id: str, last: Instance) -> tuple[Attempt, ...]:
        """Tries up to an earlier success belong to work that someone cleared and ran again."""
        index = () if last.map_index < 0 else (str(last.map_index),)
        path = ("dags", dag_id, "dagRuns", run_id, "taskInstances", last.task_id, *index, "tries")
        tries = self._if_allowed(Attempt, "task_instances", *path) or []
        tries.sort(key=lambda attempt: -attempt.try_number)
        earlier = (attempt for attempt in tries if attempt.try_number < last.try_number)
        return tuple(takewhile(lambda attempt: attempt.state != "success", earlier))[::-1]

    def _if_allowed(self, kind: type[T], key: str, *path: str, **query: Any) -> list[T] | None:
        try:
            return list(islice(self._list(kind, key, *path, **query), _MOST_ROWS))
        except _UNAVAILABLE:
            return None

    def _list(self, kind: type[T], key: str, *path: str, **query: Any) -> Iterable[T]:
        return (self._parsed(kind, item) for item in self.api.items(key, *path, **query))

    def _parsed(self, kind: type[T], item: object) -> T:
        try:
            parsed: T = _adapter(kind).validate_python(item)  # type: ignore[arg-type]
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"])) or "entry"
            raise self.api.unexpected(f"a reply with a bad or missing {place}") from None
        return parsed


def _oldest_first(runs: Iterable[DagRun]) -> list[DagRun]:
    return sorted(runs, key=lambda run: -run.due)[::-1]


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _note_readiness(dag: Dag, run: DagRun) -> None:
    firsts = [(each, each.first.offered) for each in run.instances()]
    moments = [moment for _, moment in firsts if moment] + [run.start_date or math.inf]
    run.began = min(moments) if min(moments) < math.inf else None
    upstream = dag.upstream()
    for instance, offered in firsts:
        if offered is None:
            continue
        if instance.resumed and instance.start_date:
            offered = min(offered, instance.start_date)
        instance.ready = min(run.began or offered, offered)
        for task_id in upstream.get(instance.task_id, ()):
            for earlier in run.tasks.get(task_id, {}).values():
                if earlier.end_date and instance.ready < earlier.end_date <= offered:
                    instance.ready, instance.follows = earlier.end_date, earlier
