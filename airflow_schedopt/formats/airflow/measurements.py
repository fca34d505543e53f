"""What each run says about each job's duration."""

from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from statistics import fmean

from airflow_schedopt.formats.airflow.history import UNMAPPED, History, Instance, Task
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import MAX_JOBS
from airflow_schedopt.model.tasks import JobName


class Outcome(Enum):
    SUCCEEDED = auto()
    RETRIED = auto()
    SKIPPED = auto()
    NOT_EXPANDED = auto()
    """The run mapped the task over fewer items."""
    FAILED = auto()
    NOT_RUN = auto()


@dataclass(frozen=True, slots=True)
class Reading:
    outcome: Outcome
    seconds: float | None = None
    """None when the run does not show how long the job takes."""


@dataclass(frozen=True, slots=True)
class Measured:
    """One job: a task, or one instance of a mapped task."""

    task: Task
    index: int
    readings: dict[str, Reading]
    """By run id."""

    @property
    def id(self) -> str:
        task_id = self.task.task_id
        return task_id if self.index == UNMAPPED else JobName(task_id, self.index).id

    def had(self, *outcomes: Outcome) -> bool:
        return any(reading.outcome in outcomes for reading in self.readings.values())

    @property
    def usual(self) -> float | None:
        """The mean of its successes. Without any, that of its skips if it was always skipped."""
        readings = self.readings.values()
        done = [r.seconds for r in readings if r.outcome in (Outcome.SUCCEEDED, Outcome.RETRIED)]
        if not done and not self.had(Outcome.FAILED):
            done = [r.seconds for r in readings if r.outcome is Outcome.SKIPPED]
        return fmean(seconds or 0.0 for seconds in done) if done else None

    @property
    def mean(self) -> float | None:
        """Over all runs, with the usual time for those that show none."""
        if (usual := self.usual) is None:
            return None
        return fmean(usual if r.seconds is None else r.seconds for r in self.readings.values())


def measure(history: History) -> list[Measured]:
    """The DAG's jobs, over those runs in which any of today's tasks succeeded."""
    task_ids = {task.task_id for task in history.tasks}
    runs: dict[str, dict[str, dict[int, Instance]]] = {}
    for run_id, instances in history.runs.items():
        if any(i.state == "success" and i.task_id in task_ids for i in instances):
            runs[run_id] = defaultdict(dict)
            for instance in instances:
                runs[run_id][instance.task_id][instance.map_index] = instance
    if not runs:
        found = "no recent run in which a task succeeded" if history.runs else "no finished run"
        raise InputError(f"DAG {show(history.dag_id)} has {found}, so no durations; run it first")
    jobs: list[Measured] = []
    for task in history.tasks:
        by_run = {run_id: run[task.task_id] for run_id, run in runs.items()}
        width = _width(list(by_run.values()))
        if len(jobs) + (width or 1) > MAX_JOBS:
            raise InputError(f"DAG {show(history.dag_id)} has over {MAX_JOBS:,} task instances")
        for index in range(width) or [UNMAPPED]:
            readings = {run_id: _read(found, index) for run_id, found in by_run.items()}
            jobs.append(Measured(task, index, readings))
    return jobs


def _width(runs: list[dict[int, Instance]]) -> int:
    """The most instances that a run gave the task, since it last ran unmapped."""
    width = 0
    for instances in runs:
        if UNMAPPED in instances and instances[UNMAPPED].state == "success":
            break
        present = [index for index, found in instances.items() if found.state != "removed"]
        width = max(width, max(present, default=UNMAPPED) + 1)
    return width


def _read(instances: dict[int, Instance], index: int) -> Reading:
    instance = instances.get(index)
    if index != UNMAPPED and (instance is None or instance.state == "removed"):
        if any(
            other != UNMAPPED and found.state != "removed" for other, found in instances.items()
        ):
            return Reading(Outcome.NOT_EXPANDED, 0.0)
        instance = instances.get(UNMAPPED)
        if instance is not None and instance.state == "success":
            return Reading(Outcome.NOT_RUN)
    if instance is None:
        return Reading(Outcome.NOT_RUN)
    seconds = max(instance.duration or 0.0, 0.0)
    if instance.state == "skipped":
        return Reading(Outcome.SKIPPED, seconds)
    if instance.state == "failed":
        return Reading(Outcome.FAILED)
    # A success with no attempt or no duration was marked by a person.
    if instance.state != "success" or instance.duration is None or not instance.try_number:
        return Reading(Outcome.NOT_RUN)
    if instance.failed_seconds is not None:
        return Reading(Outcome.RETRIED, seconds + instance.failed_seconds)
    return Reading(Outcome.SUCCEEDED, seconds)
