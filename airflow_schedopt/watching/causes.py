"""Why a deliverable is behind, found by playing the night again with one thing put right.

A chain of jobs would miss a slow task that only keeps a slot from the others.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import median_low

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.tasks import START, JobName, dag_id_of
from airflow_schedopt.watching.records import Cause

Replay = Callable[[Mapping[str, float]], Mapping[str, float]]
"""Plays the night from its start with these lengths, and gives each deliverable's end."""

_SLOW = 1.25
"""How many times its usual length, at tonight's pace, a task must take to stand out."""
_SLOW_NIGHT = 1.15
_NOTABLE = 0.05
"""The share of a deliverable's time that a cause must explain."""
_MAIN_SHARE = 0.4
"""The share of all that slow tasks cost, from which one of them is the culprit."""
_SUSPECTS = 4
_NAMED = 12


@dataclass(frozen=True)
class Evidence:
    """Lengths are by job, and in seconds like the project."""

    project: Project
    """With tonight's progress and priorities."""
    usual: Mapping[str, float]
    expected: Mapping[str, float]
    """The whole length that each running job is now expected to have."""
    failed: Collection[str]
    start_delays: Mapping[str, float]
    """By DAG."""


class Causes:
    """Replays are shared among the deliverables of one look."""

    def __init__(self, evidence: Evidence, replay: Replay) -> None:
        self._replay = replay
        self._evidence = evidence
        self._project = project = evidence.project
        self._usual = evidence.usual
        self._earlier = {job.id: [link.job for link in job.after] for job in project.jobs}
        self._later: dict[str, list[str]] = {job.id: [] for job in project.jobs}
        for job, earlier in self._earlier.items():
            for name in earlier:
                self._later[name].append(job)
        self._worked = self._time_worked()
        self._lengths = dict(self._usual)
        for name, worked in self._worked.items():
            is_running = project.progress[name].end is None
            self._lengths[name] = max(worked, evidence.expected[name]) if is_running else worked
        self._without: dict[str, Mapping[str, float]] = {}

    def of(self, deliverable: str) -> Cause:
        needed = _reach(deliverable, self._earlier)
        if failed := next((job for job in self._evidence.failed if job in needed), None):
            return self._blame(Cause(kind="failed", job=failed), needed)
        end = self._ends[deliverable]
        lost = end - self._usual_ends[deliverable]
        delays = self._evidence.start_delays
        dags = sorted({dag_id_of(job) or job for job in needed} & delays.keys())
        delay, dag = max(((delays[dag], dag) for dag in dags), default=(0.0, None))
        saved, suspect = self._suspect(deliverable, needed)
        if max(lost, saved, delay) < _NOTABLE * end:
            cause = self._smaller_pool(needed) or Cause(kind="unclear")
        elif delay > max(lost, saved):
            cause = Cause(kind="late_start", job=dag, tonight=delay)
        elif suspect and (saved >= _MAIN_SHARE * lost or self._pace < _SLOW_NIGHT):
            return self._blame(self._overrun(suspect), needed)
        elif self._pace >= _SLOW_NIGHT:
            cause = Cause(kind="slow_night", tonight=self._pace, usual=1.0)
        else:
            cause = self._smaller_pool(needed) or Cause(kind="unclear")
        return self._with_waiting(cause, reversed(needed))

    def _smaller_pool(self, needed: Collection[str]) -> Cause | None:
        project = self._project
        sizes = Counter(performer.group for performer in project.performers)
        closed = Counter(p.group for p in project.performers if p.id in project.unavailable)
        jobs = [job for job in project.jobs if job.id in needed and job.max_team] if closed else []
        for pool, lost in closed.most_common():
            if any(pool in job.cells or None in job.cells for job in jobs):
                left = sizes[pool] - lost
                return Cause(kind="smaller_pool", job=pool, tonight=left, usual=sizes[pool])
        return None

    def _overrun(self, job: str) -> Cause:
        cause = Cause(kind="ran_long", job=job, tonight=self._worked[job], usual=self._usual[job])
        if JobName.of(job).part in ("failed", "retry"):
            return cause.model_copy(update={"kind": "retried"})
        is_running = self._project.progress[job].end is None
        return cause.model_copy(update={"kind": "running"}) if is_running else cause

    def _time_worked(self) -> dict[str, float]:
        """A sensor's wait for a job that it follows is that job's time, and not its own."""
        project, worked = self._project, {}
        for name, work in project.progress.items():
            end = project.now if work.end is None else work.end
            start = work.start
            if project.jobs[project.job_index[name]].is_wait:
                records = (project.progress.get(earlier) for earlier in self._earlier[name])
                start = max([start, *(end if not r or r.end is None else r.end for r in records)])
            worked[name] = max(0.0, end - start)
        return worked

    @cached_property
    def _pace(self) -> float:
        """How many times their usual length tonight's jobs take, as a rule."""
        project = self._project
        ratios = [
            worked / self._usual[name]
            for name, worked in self._worked.items()
            if worked and self._usual[name] and not project.jobs[project.job_index[name]].is_wait
            if project.progress[name].end is not None or worked > self._usual[name]
        ]
        # Two jobs tell of the night only if they agree.
        agree = len(ratios) == 2 and max(ratios) < _SLOW * min(ratios)
        return median_low(ratios) if len(ratios) > 2 or agree else 1.0

    @cached_property
    def _overdue(self) -> list[str]:
        """The jobs that stand out even for tonight, the one with the most time over first."""
        bar = _SLOW * self._pace if self._pace >= _SLOW_NIGHT else 1.0
        slow = [
            name
            for name, worked in self._worked.items()
            if _is_task(name) and worked > bar * self._usual[name]
            if self._lengths[name] > _SLOW * self._usual[name]
        ]
        return sorted(slow, key=lambda name: self._usual[name] - self._lengths[name])

    def _suspect(self, deliverable: str, needed: Collection[str]) -> tuple[float, str | None]:
        """The job whose usual length would bring the deliverable forward most, and by how much."""
        own = [job for job in self._overdue if job in needed][:_SUSPECTS]
        savings = {}
        for job in dict.fromkeys([*own, *self._overdue[:_SUSPECTS]]):
            if job not in self._without:
                self._without[job] = self._replay({**self._lengths, job: self._usual[job]})
            savings[job] = self._ends[deliverable] - self._without[job][deliverable]
        best = max(savings, key=savings.__getitem__, default=None)
        if best is not None and savings[best] >= _NOTABLE * self._ends[deliverable] / 2:
            return savings[best], best
        # Two slow jobs side by side hide each other: putting one right saves nothing.
        return 0.0, next(iter(own), None)

    @cached_property
    def _ends(self) -> Mapping[str, float]:
        return self._replay(self._lengths)

    @cached_property
    def _usual_ends(self) -> Mapping[str, float]:
        return self._replay(self._usual)

    def _blame(self, cause: Cause, needed: Collection[str]) -> Cause:
        """A culprit that the deliverable does not need keeps a slot from all that it does."""
        assert cause.job is not None
        done = {job for job, work in self._project.progress.items() if work.end is not None}
        # A job that went ahead without the culprit passes no delay on.
        behind = _reach(cause.job, self._later, () if cause.job in done else done)
        ends = (job.id for job in self._project.deliverables if job.id not in done)
        dags = dict.fromkeys(dag_id_of(end) or end for end in ends if end in behind)
        waiting = behind if cause.job in needed else reversed(list(needed))
        cause = cause.model_copy(update={"job": task_name(cause.job), "deliverables": tuple(dags)})
        return self._with_waiting(cause, waiting)

    def _with_waiting(self, cause: Cause, jobs: Iterable[str]) -> Cause:
        progress = self._project.progress
        tasks = (task_name(job) for job in jobs if job not in progress and self._usual[job] > 0)
        waiting = [task for task in dict.fromkeys(tasks) if task != cause.job and _is_task(task)]
        update = {"waiting": tuple(waiting[:_NAMED]), "waiting_count": len(waiting)}
        return cause.model_copy(update=update)


def task_name(job: str) -> str:
    """As Airflow shows it. A project may split a task into several jobs."""
    return JobName.of(job)._replace(part=None, turn=1).id


def _is_task(job: str) -> bool:
    return not JobName.of(job).task.endswith(START)


def _reach(
    first: str, links: Mapping[str, list[str]], closed: Collection[str] = ()
) -> dict[str, None]:
    """A job and all that its links lead to, the nearest first."""
    found, queue = {first: None}, [first]
    for job in queue:
        for other in links[job]:
            if other not in found and other not in closed:
                found[other] = None
                queue.append(other)
    return found
