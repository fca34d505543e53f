"""Says what an import assumed, and what the model cannot express."""

from collections.abc import Callable, Iterable, Mapping
from statistics import median

from airflow_schedopt.formats.airflow.history import UNMAPPED, History, Task
from airflow_schedopt.formats.airflow.measurements import Measured, Outcome
from airflow_schedopt.model.problems import listed

_ASSUMED = {
    Outcome.RETRIED: "a retried task counts all of its attempts, but not the delays between them",
    Outcome.SKIPPED: "a skipped task takes no time in that run, or only what it took to skip",
    Outcome.FAILED: "a failed task's time is left out of that run, and its usual time stands in",
    Outcome.NOT_RUN: (
        "a task that did not run (a failure upstream, marked by hand, or added since) "
        "takes its usual time in that run"
    ),
    Outcome.NOT_EXPANDED: "an instance takes no time in a run that mapped over fewer items",
}

_EARLY_RULES = {"always", "one_done", "one_failed", "one_success"}

_INEXPRESSIBLE: dict[str, Callable[[Task], bool]] = {
    "a task that takes several pool slots is planned on one, so the plan may be too short": (
        lambda task: (task.pool_slots or 1) > 1
    ),
    "a task whose trigger rule lets it start early is planned after all of its upstream tasks": (
        lambda task: task.trigger_rule in _EARLY_RULES
    ),
    "waiting for the previous run (depends_on_past) is not planned": (
        lambda task: task.depends_on_past
    ),
    "a sensor is planned to hold a slot throughout, even if it defers or reschedules": (
        lambda task: "sensor" in (task.operator_name or "").lower()
    ),
}


def duration_notes(jobs: list[Measured]) -> list[str]:
    return [
        *about(
            "a mapped task is one job for each instance, such as task[0]",
            (job.task.task_id for job in jobs if job.index != UNMAPPED),
        ),
        *about(
            "a mapped task that was never expanded is one job",
            (job.id for job in jobs if job.index == UNMAPPED and job.task.is_mapped),
        ),
        *(
            note
            for outcome, text in _ASSUMED.items()
            for note in about(text, (job.task.task_id for job in jobs if job.had(outcome)))
        ),
    ]


def model_notes(history: History, jobs: list[Measured], sizes: Mapping[str, int]) -> list[str]:
    notes = [
        note
        for text, applies in _INEXPRESSIBLE.items()
        for note in about(text, (task.task_id for task in history.tasks if applies(task)))
    ]
    used = len(jobs[0].readings)
    if used < len(history.runs):
        notes.append(f"runs in which no task succeeded are left out: {len(history.runs) - used}")
    if used == 1:
        notes.append("one run shows nothing of how durations vary, so there are no scenarios")
    if history.max_active_tasks and sum(sizes.values()) > history.max_active_tasks:
        notes.append(
            f"the DAG's max_active_tasks, {history.max_active_tasks}, is planned for each pool "
            "and not across them, so the plan may be too short"
        )
    waits = [
        (instance.start_date - instance.queued_when).total_seconds()
        for instances in history.runs.values()
        for instance in instances
        if instance.start_date and instance.queued_when
    ]
    if waits and median(waits) >= 0.1:
        notes.append(f"durations leave out the wait for a worker, typically {median(waits):.1f} s")
    notes.append("the run is planned with the pools to itself, and a worker free for every slot")
    return notes


def about(text: str, names: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(names)
    return [f"{text}: {listed(distinct)}"] if distinct else []
