"""A scheduler that loops as Airflow's does, and leaves the same records, without running anything.

It shares no code with the package, so it can judge the import. `records` are what
`RecordedAirflow` serves.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from heapq import heappop, heappush
from itertools import count
from typing import Any

DAY = 86400.0
EPOCH = datetime(2027, 3, 1, tzinfo=UTC).timestamp()
"""Moments here are seconds after this midnight."""
_POKE = 0.4


@dataclass
class Task:
    id: str
    seconds: float | Callable[[int, int], float] = 10.0
    """Or a function of the run's number and the map index. Negative for a skip."""
    after: Sequence[str] = ()
    pool: str = "default_pool"
    slots: int = 1
    weight: int = 1
    width: Callable[[int], int] | None = None
    limit: int | None = None
    trigger_rule: str = "all_success"
    failures: Callable[[int], int] = lambda run: 0
    retries: int = 0
    retry_delay: float = 300.0
    mode: str | None = None
    """`poke`, `reschedule` or `defer`, for a task that waits for `seconds` or for `senses`."""
    senses: tuple[str, str] | None = None
    triggers: str | None = None
    """With a `mode`, it also waits for that run."""
    held: float = 0.0
    """For how long it stays unscheduled once it is ready, as under `depends_on_past`."""
    updates: str | None = None
    """The DAG that is scheduled on its asset."""


@dataclass
class Dag:
    id: str
    tasks: Sequence[Task]
    every: float | None = DAY
    at: float = 0.0
    max_active_tasks: int = 16
    paused_at: float = math.inf


@dataclass(eq=False)
class _Run:
    dag: Dag
    number: int
    record: dict[str, Any]
    left: dict[str, int] = field(default_factory=dict)
    """How many instances of each task have not ended."""
    instances: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


def iso(moment: float) -> str:
    return datetime.fromtimestamp(EPOCH + moment, UTC).isoformat()


class SimulatedAirflow:
    def __init__(
        self,
        dags: Sequence[Dag],
        pools: Mapping[str, int] | None = None,
        *,
        parallelism: int = 512,
        loop: float = 1.0,
        launch: float = 0.5,
    ) -> None:
        self.dags = {dag.id: dag for dag in dags}
        self.pools = {"default_pool": 128, **(pools or {})}
        self.parallelism, self.loop, self.launch, self.now = parallelism, loop, launch, 0.0
        self._kept: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._serial, self._busy, self._runs = count(), Counter[Any](), defaultdict(list)
        self._waiting: list[tuple[Any, _Run, Task, dict[str, Any]]] = []
        self._next = {dag.id: dag.at for dag in dags if dag.every}
        for dag_id, due in self._next.items():
            self._at(due, self._on_time, dag_id)

    def run_until(self, end: float) -> dict[str, Any]:
        while self._events and self._events[0][0] <= end:
            self.now = self._events[0][0]
            while self._events and self._events[0][0] <= self.now:
                _, _, act, arguments = heappop(self._events)
                act(*arguments)
            self._queue()
        self.now = end
        return self.records()

    def trigger(self, dag_id: str, at: float, run_type: str = "manual") -> None:
        self._at(at, self._begin, dag_id, at, run_type)

    def _at(self, moment: float, act: Callable[..., None], *arguments: Any) -> None:
        """The scheduler notices things in its next loop."""
        noticed = math.floor(moment / self.loop + 1) * self.loop
        heappush(self._events, (noticed, next(self._serial), act, arguments))

    def _on_time(self, dag_id: str) -> None:
        dag, due = self.dags[dag_id], self._next[dag_id]
        if dag.every and due < dag.paused_at:
            self._begin(dag_id, due, "scheduled")
            self._next[dag_id] += dag.every
            self._at(self._next[dag_id], self._on_time, dag_id)

    def _begin(self, dag_id: str, due: float, run_type: str) -> None:
        dag, names = self.dags[dag_id], {"dag_id": dag_id, "dag_run_id": f"{run_type}__{iso(due)}"}
        names["run_after"] = iso(due)
        dates = {"logical_date": iso(due), "queued_at": iso(self.now), "start_date": iso(self.now)}
        record = names | dates | {"run_type": run_type, "state": "running"}
        run = _Run(dag, len(self._runs[dag_id]), record)
        self._runs[dag_id].append(run)
        self._kept["runs"].append(record)
        for task in dag.tasks:
            indexes = range(task.width(run.number)) if task.width else [-1]
            shared = names | {"task_id": task.id, "state": None, "try_number": 0, "pool": task.pool}
            shared |= {"pool_slots": task.slots, "priority_weight": _priority(dag, task)}
            run.instances[task.id] = [shared | {"map_index": index} for index in indexes]
            run.left[task.id] = len(indexes)
            self._kept["instances"] += run.instances[task.id]
        self._advance(run)

    def _advance(self, run: _Run) -> None:
        for task in run.dag.tasks:
            instances = run.instances[task.id]
            if instances[0]["state"] is not None:
                continue
            states = {each["state"] for earlier in task.after for each in run.instances[earlier]}
            early = task.trigger_rule == "one_success" and "success" in states
            if not early and any(run.left[earlier] for earlier in task.after):
                continue
            for instance in instances:
                if not early and states & {"failed", "upstream_failed"}:
                    self._end(run, task, instance, "upstream_failed", self.now, self.now)
                elif (seconds := self._seconds(run, task, instance)) <= 0 and not task.mode:
                    instance["try_number"] = 1
                    self._end(
                        run, task, instance, "skipped" if seconds else "success", self.now, self.now
                    )
                elif task.held:
                    instance["state"] = "held"
                    self._at(self.now + task.held, self._schedule, run, task, instance, 1)
                else:
                    self._schedule(run, task, instance, 1)
        if not any(run.left.values()) and run.record["state"] == "running":
            failed = any(each[0]["state"] == "failed" for each in run.instances.values())
            run.record |= {"state": "failed" if failed else "success", "end_date": iso(self.now)}

    def _seconds(self, run: _Run, task: Task, instance: dict[str, Any]) -> float:
        given = task.seconds
        return given(run.number, instance["map_index"]) if callable(given) else given

    def _schedule(self, run: _Run, task: Task, instance: dict[str, Any], tries: int) -> None:
        if tries and instance["try_number"]:
            self._kept["tries"].append(instance | {"state": "failed"})
        instance |= {"state": "scheduled", "scheduled_when": iso(self.now)}
        instance["try_number"] += tries
        rank = (-instance["priority_weight"], run.record["logical_date"], instance["map_index"])
        self._waiting.append((rank, run, task, instance))

    def _queue(self) -> None:
        waiting, self._waiting = sorted(self._waiting, key=lambda entry: entry[0]), []
        for entry in waiting:
            _, run, task, instance = entry
            if self._busy[task.pool] + task.slots <= self.pools[task.pool]:
                limits = {
                    run: run.dag.max_active_tasks,
                    id(task): task.limit,
                    None: self.parallelism,
                }
                if all(self._busy[key] < (most or math.inf) for key, most in limits.items()):
                    self._busy.update({task.pool: task.slots, **dict.fromkeys(limits, 1)})
                    self._launch(run, task, instance)
                    continue
            self._waiting.append(entry)

    def _launch(self, run: _Run, task: Task, instance: dict[str, Any]) -> None:
        start = self.now + self.launch
        instance.setdefault("first", start)
        since = instance["first"] if task.mode == "defer" else start
        instance |= {"state": "running", "queued_when": iso(self.now), "start_date": iso(since)}
        instance |= {"end_date": None, "duration": None}
        if task.senses:
            fields = dict(zip(("external_dag_id", "external_task_id"), task.senses, strict=True))
            instance["rendered_fields"] = fields
        if task.triggers:
            fields = {"trigger_dag_id": task.triggers, "wait_for_completion": bool(task.mode)}
            instance["rendered_fields"] = fields
            if task.mode and instance["first"] == start:
                self.trigger(task.triggers, start + 0.1, "operator_triggered")
        end = start + (_POKE if task.mode else self._seconds(run, task, instance))
        self._at(end, self._return, run, task, instance, since, end)

    def _return(self, run: _Run, task: Task, instance: Any, start: float, end: float) -> None:
        if task.senses:
            theirs = self._runs[task.senses[0]][run.number : run.number + 1]
            met = bool(theirs) and not theirs[0].left[task.senses[1]]
        elif task.triggers and task.mode:
            met = any(
                each.record["state"] == "success"
                for each in self._runs[task.triggers][run.number :]
            )
        else:
            met = not task.mode or end >= instance["first"] + self._seconds(run, task, instance)
        if not met and task.mode == "poke":
            self._at(end + 5, self._return, run, task, instance, start, end + 5)
            return
        self._busy.subtract({task.pool: task.slots, run: 1, id(task): 1, None: 1})
        instance |= {"end_date": iso(end), "duration": end - start}
        if not met:
            deferred = task.mode == "defer"
            instance["state"] = "deferred" if deferred else "up_for_reschedule"
            later = instance["first"] + self._seconds(run, task, instance) if deferred else end + 5
            self._at(later, self._schedule, run, task, instance, 0)
        elif instance["try_number"] > task.failures(run.number):
            self._end(run, task, instance, "success", start, end)
        elif instance["try_number"] <= task.retries:
            instance["state"] = "up_for_retry"
            self._at(end + task.retry_delay, self._schedule, run, task, instance, 1)
        else:
            self._end(run, task, instance, "failed", start, end)
            self._kept["events"].append(
                instance | {"event": "failed", "when": iso(end), "run_id": instance["dag_run_id"]}
            )

    def _end(
        self, run: _Run, task: Task, instance: Any, state: str, start: float, end: float
    ) -> None:
        instance |= {"state": state, "start_date": iso(start), "end_date": iso(end)}
        instance["duration"] = end - start
        run.left[task.id] -= 1
        if state == "success" and task.triggers and not task.mode:
            self._begin(task.triggers, end - 0.1, "operator_triggered")
        if state == "success" and task.updates:
            self._begin(task.updates, end, "asset_triggered")
        if start == end:
            self._at(end, self._advance, run)
        else:
            self._advance(run)

    def records(self) -> dict[str, Any]:
        dags = self.dags.values()
        return {
            **{kind: self._kept[kind] for kind in ("runs", "instances", "tries", "events")},
            "dags": [self._details(dag) for dag in dags],
            "tasks": {dag.id: [_definition(dag, task) for task in dag.tasks] for dag in dags},
            "pools": [{"name": name, "slots": slots} for name, slots in self.pools.items()],
            "assets": [
                {
                    "producing_tasks": [{"dag_id": dag.id, "task_id": task.id}],
                    "scheduled_dags": [{"dag_id": task.updates}],
                }
                for dag in dags
                for task in dag.tasks
                if task.updates
            ],
        }

    def _details(self, dag: Dag) -> dict[str, Any]:
        return {
            "dag_id": dag.id,
            "max_active_tasks": dag.max_active_tasks,
            "has_task_concurrency_limits": any(task.limit for task in dag.tasks),
            "timetable_summary": dag.every and f"every {dag.every:g} s",
            "timezone": "UTC",
            "is_paused": dag.paused_at <= self.now,
            "next_dagrun_run_after": dag.every and iso(self._next[dag.id]),
        }


def _priority(dag: Dag, task: Task) -> int:
    """The tasks of a DAG are listed with the earlier ones first."""
    reached = {task.id: task.weight}
    for other in dag.tasks:
        if not reached.keys().isdisjoint(other.after):
            reached[other.id] = other.weight
    return sum(reached.values())


def _definition(dag: Dag, task: Task) -> dict[str, Any]:
    waits = {"poke": "AnySensor", "reschedule": "AnySensor", "defer": "AnyOperator"}
    plain = "BashOperator" if task.seconds else "EmptyOperator"
    return {
        "task_id": task.id,
        "downstream_task_ids": [other.id for other in dag.tasks if task.id in other.after],
        "operator_name": "ExternalTaskSensor" if task.senses else waits.get(task.mode or "", plain),
        "pool": task.pool,
        "pool_slots": task.slots,
        "trigger_rule": task.trigger_rule,
        "is_mapped": task.width is not None,
        "priority_weight": task.weight,
        "weight_rule": "downstream",
        "retry_delay": {"days": 0, "seconds": task.retry_delay},
    }
