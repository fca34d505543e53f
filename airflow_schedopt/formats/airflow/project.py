"""Builds a project from a DAG's history: pools are the performers, and runs the scenarios."""

from collections import Counter, defaultdict
from statistics import median
from typing import Any

from airflow_schedopt.formats.airflow.history import DEFAULT_POOL, UNMAPPED, History, Task
from airflow_schedopt.formats.airflow.measurements import Measured, measure
from airflow_schedopt.formats.airflow.notes import duration_notes, model_notes
from airflow_schedopt.formats.recorded import Imported
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.project import MAX_PERFORMERS
from airflow_schedopt.model.schedule import FORMAT_VERSION


def project_from(history: History) -> Imported:
    jobs = measure(history)
    run_ids = list(jobs[0].readings)
    notes = duration_notes(jobs)
    usual = _usual_durations(jobs, notes)
    working = [job for job in jobs if usual[job.id] or job.mean]
    sizes = _pool_sizes(history, Counter(pool_of(job.task) for job in working or jobs), notes)
    notes += model_notes(history, jobs, sizes)
    after, joins = _links(jobs)
    # With one pool, `duration` lets a user change the performers without touching the jobs.
    pools = {job.id: pool_of(job.task) for job in working if len(sizes) > 1}

    def entry(job_id: str, seconds: float) -> dict[str, Any]:
        links = {"after": after[job_id]} if after[job_id] else {}
        if job_id in pools:
            return {"id": job_id, **links, "durations": {pools[job_id]: rounded(seconds)}}
        return {"id": job_id, **links, "duration": rounded(seconds)}

    def scenario(run_id: str) -> dict[str, Any]:
        durations = {
            job.id: {pools[job.id]: rounded(seconds)} if job.id in pools else rounded(seconds)
            for job in working
            if (seconds := job.readings[run_id].seconds) is not None
        }
        return {"name": run_id, "probability": f"1/{len(run_ids)}", "durations": durations}

    document: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": history.dag_id,
        "time_unit": "seconds",
        "performers": [{"id": pool, "count": size} for pool, size in sizes.items()],
        "jobs": [entry(job.id, usual[job.id]) for job in jobs] + [entry(id, 0) for id in joins],
    }
    if len(run_ids) > 1:
        document["scenarios"] = [scenario(run_id) for run_id in run_ids]
    return Imported(document, tuple(notes))


def pool_of(task: Task) -> str:
    return task.pool or DEFAULT_POOL


def rounded(seconds: float) -> float:
    return round(seconds, 3)


def _usual_durations(jobs: list[Measured], notes: list[str]) -> dict[str, float]:
    """A job that never succeeded borrows from the nearest kind of job that did."""
    usual = {job.id: seconds for job in jobs if (seconds := job.usual) is not None}
    alike: dict[tuple[str | None, ...], list[float]] = defaultdict(list)

    def kinds(task: Task) -> list[tuple[str | None, ...]]:
        return [(task.operator_name, task.task_id), (task.operator_name,), ()]

    for job in jobs:
        if usual.get(job.id):
            for kind in kinds(job.task):
                alike[kind].append(usual[job.id])
    typical = {kind: median(durations) for kind, durations in alike.items()}
    guessed = []
    for job in jobs:
        if job.id not in usual and job.task.operator_name == "EmptyOperator":
            usual[job.id] = 0.0
        elif job.id not in usual:
            usual[job.id] = next((typical[k] for k in kinds(job.task) if k in typical), 0.0)
            guessed.append(f"{job.id} = {usual[job.id]:.1f}s")
    if guessed:
        notes.append(
            "a task that never succeeded in these runs has a guessed duration, the median of "
            f"tasks like it, which you should correct: {listed(guessed)}"
        )
    return usual


def _pool_sizes(history: History, demand: Counter[str], notes: list[str]) -> dict[str, int]:
    limit = history.max_active_tasks
    if unknown := [pool for pool in demand if pool not in history.pool_sizes]:
        notes.append(
            "a pool that is missing, or that this login may not read, is taken to have no limit; "
            f"set its count: {listed(unknown)}"
        )
    sizes = {}
    for pool in sorted(demand):
        slots = history.pool_sizes.get(pool, -1)
        if slots == 0:
            notes.append(f"pool {show(pool)} is closed (0 slots), and is planned with one")
        sizes[pool] = demand[pool] if slots < 0 else max(slots, 1)
        if limit and sizes[pool] > limit:
            sizes[pool] = limit
            notes.append(f"pool {show(pool)} gives this DAG {limit} slots, its max_active_tasks")
    if sum(sizes.values()) > MAX_PERFORMERS:
        sizes = {pool: min(size, demand[pool]) for pool, size in sizes.items()}
    if (total := sum(sizes.values())) > MAX_PERFORMERS:
        most = max(sizes.values())
        while most > 1 and sum(min(size, most) for size in sizes.values()) > MAX_PERFORMERS:
            most -= 1
        sizes = {pool: min(size, most) for pool, size in sizes.items()}
        notes.append(
            f"the pools have {total:,} slots and a project at most {MAX_PERFORMERS}, "
            f"so each is planned with at most {most}"
        )
    return sizes


def _links(jobs: list[Measured]) -> tuple[dict[str, list[str]], list[str]]:
    """Each job's predecessors, and the milestones that join a mapped task's instances."""
    by_task: dict[str, list[Measured]] = defaultdict(list)
    for job in jobs:
        by_task[job.task.task_id].append(job)
    after: dict[str, list[str]] = defaultdict(list)
    joins: dict[str, None] = {}
    for task_id, before in by_task.items():
        all_of_them = [job.id for job in before]
        for downstream in sorted(before[0].task.downstream_task_ids or ()):
            for job in by_task.get(downstream, ()):
                if _in_one_mapped_group(before[0], job) and job.index < len(before):
                    after[job.id].append(before[job.index].id)
                elif len(before) > 1 and job.index != UNMAPPED:
                    # One milestone between two mapped tasks saves a link for every pair.
                    joins[task_id] = None
                    after[task_id] = all_of_them
                    after[job.id].append(task_id)
                else:
                    after[job.id] += all_of_them
    return after, list(joins)


def _in_one_mapped_group(first: Measured, second: Measured) -> bool:
    """The API names no groups, but a task with instances that is not mapped is in a mapped one."""
    if any(job.index == UNMAPPED or job.task.is_mapped for job in (first, second)):
        return False
    groups = (job.task.task_id.split(".")[:-1] for job in (first, second))
    return all(one == other for one, other in zip(*groups, strict=False))
