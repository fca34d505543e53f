"""Tonight's records as a project's estimates. Whatever Airflow did, they fit the project."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import FINISHED, UNMAPPED, Dag, Instance
from airflow_schedopt.formats.airflow.trace import UNKNOWN, Span, Step, Tracer
from airflow_schedopt.model.origin import Origin
from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.tasks import START

_ACTIVE = ("queued", "running", "deferred", "up_for_reschedule")


class Layout:
    """A project's jobs by their places in Airflow. Those that a person added have none."""

    def __init__(self, project: Project, origin: Origin) -> None:
        self.project = project
        self.jobs: dict[Place, Job] = {}
        for job in project.jobs:
            place = Place.of(job.id, origin)
            imported = job.priority is not None or project.origin is None
            if place and (imported or place.task in (None, START)):
                self.jobs[place] = job
        self.turns: dict[str, int] = dict.fromkeys(origin.dags, 1)
        self.indexes: dict[Place, list[int]] = defaultdict(list)
        """Of each task's jobs."""
        for place in sorted(p for p in self.jobs if p.task and not p.part):
            self.turns[place.dag] = max(self.turns[place.dag], place.turn)
            indexes = self.indexes[place._replace(map_index=UNMAPPED)]
            indexes[:] = [*(n for n in indexes if n != UNMAPPED), place.map_index]
        places = {job.id: place for place, job in self.jobs.items()}
        self.steps = {place: self._step(place, job, places) for place, job in self.jobs.items()}

    def _step(self, place: Place, job: Job, places: Mapping[str, Place]) -> Step:
        after = {places[link.job]: link.lag for link in job.after if link.job in places}
        step = Step("wait" if job.is_wait else "work", after, job.waits_for_any, job.release)
        if place.task is None or self.indexes.get(place, [UNMAPPED]) != [UNMAPPED]:
            step.kind = "milestone"
        return step


@dataclass
class Progress:
    """Times are seconds from the night's start."""

    layout: Layout
    night: Night
    dags: Mapping[str, Dag]
    now: float
    spans: dict[Place, Span] = field(default_factory=dict)
    work: dict[Place, tuple[float, float | None]] = field(default_factory=dict)
    durations: dict[Place, tuple[float, float]] = field(default_factory=dict)
    releases: dict[Place, float] = field(default_factory=dict)
    wider: list[Place] = field(default_factory=list)

    def __post_init__(self) -> None:
        shares = self._fold_wide_maps()
        tracer = Tracer(self.layout.steps, self.dags, self.layout.project.delays)
        self.spans = tracer.trace(self.night)
        passed = self._passed_failures(tracer.order)
        for place, span in self.spans.items():
            self._note(place, span, place in passed)
            if place not in self.work and place not in self.durations:
                self._note_pending(place, shares.get(place.stage(None), 1.0))
        for place in self.spans:
            if place.part == "failed":
                self._expect_habitual_failure(place)

    def hold_back(self, places: Collection[Place], later: float) -> None:
        """A run that has not begun is due so much later than usual."""
        for place in places:
            step = self.layout.steps[place]
            if step.release or not step.after:
                self.releases[place] = max(step.release + later, 0.0)

    def leave_out(self, places: Collection[Place]) -> None:
        for place in places:
            self.durations[place] = (0.0, 0.0)
            if self.layout.steps[place].release:
                self.releases[place] = 0.0

    def _offset(self, moment: float) -> float:
        return min(max(moment - self.night.start, 0.0), self.now - self.night.start)

    def _note(self, place: Place, span: Span, passed: bool) -> None:
        step, dag = self.layout.steps[place], self.dags[place.dag]
        met = [self.work.get(earlier, (0, None))[1] is not None for earlier in step.after]
        is_ready = any(met) if step.eager and met else all(met)
        gone = place.task not in (None, START) and place.task not in dag.tasks
        if span.outcome == "failed" and not passed:
            return
        if span.start is not None and span.end is not None:
            if is_ready or span.outcome != "nothing" or span.seconds or place.task is None:
                end = self._offset(span.end)
                # Only a whole measurement may say how slow the night is.
                whole = span.outcome == "measured" and span.start >= self.night.start
                self.work[place] = (min(self._offset(span.start), end) if whole else end, end)
                return
        elif span.start is not None and (is_ready or step.kind == "work"):
            self.work[place] = (self._offset(span.start), None)
            return
        over = self.night.runs[place.run].state == "success"
        if step.kind != "milestone" and (span.outcome != "unknown" or gone or over):
            self.durations[place] = (0.0, 0.0)

    def _note_pending(self, place: Place, share: float) -> None:
        run, step, job = (
            self.night.runs[place.run],
            self.layout.steps[place],
            self.layout.jobs[place],
        )
        if step.release and place.task != START:
            self.releases[place] = self._offset(run.began or self.now)
        instance, task = (
            place.instance(self.night),
            self.dags[place.dag].tasks.get(place.task or ""),
        )
        if instance is None or task is None or place.part or step.kind != "work":
            return
        if instance.state == "up_for_retry" and instance.end_date:
            due = instance.end_date + task.pause_after(instance.try_number)
            self.releases[place] = max(due - self.night.start, 0.0)
        outcomes = [each.mean for each in next(iter(job.cells.values())).outcomes]
        times = [seconds for seconds in outcomes if 0 < seconds < math.inf]
        certain = place.map_index != UNMAPPED or instance.state == "scheduled" or job.keep_priority
        if times and (share > 1 or (certain and len(times) < len(outcomes))):
            unit = self.layout.project.clock.unit_seconds * share
            self.durations[place] = (0.9 * min(times) * unit, 1.1 * max(times) * unit)

    def _expect_habitual_failure(self, failed: Place) -> None:
        """The first try of a task that has needed another in every run is taken to fail again."""
        task, instance = failed.stage(None), failed.instance(self.night)
        (cell, *_), running = self.layout.jobs[failed].cells.values(), self.work.get(task)
        always = all(outcome.mean for outcome in cell.outcomes)
        if always and instance and not instance.failures and running and running[1] is None:
            for place in (failed, failed.stage("retry")):
                self.work.pop(place, None)
                self.durations.pop(place, None)
            self.work[failed] = self.work.pop(task)

    def _passed_failures(self, order: list[Place]) -> set[Place]:
        """Failures that the run has gone on from. The rest are forecast as if cleared now."""
        passed: set[Place] = set()
        for place in reversed(order):
            span, step = self.spans.get(place, UNKNOWN), self.layout.steps[place]
            ran = step.kind == "work" and span.start and span.outcome in ("measured", "unknown")
            if place in self.spans and self.night.runs[place.run].state == "success":
                passed.add(place)
            if (ran or place in passed) and not step.eager:
                passed.update(earlier for earlier in step.after if earlier.run == place.run)
        return passed

    def _fold_wide_maps(self) -> dict[Place, float]:
        """Give the jobs to the instances that matter, and return each waiting one's share."""
        shares: dict[Place, float] = {}
        for task, indexes in self.layout.indexes.items():
            run = self.night.runs.get(task.run)
            found = run.tasks.get(task.task or "", {}) if run else {}
            present = [each for each in found.values() if each.state != "removed"]
            if run is None or {each.map_index for each in present} <= {UNMAPPED, *indexes}:
                continue
            self.wider.append(task)
            present.sort(key=_urgency)
            waiting = [each for each in present if _urgency(each)[0] == 1]
            chosen = present[: len(indexes)]
            if waiting and _urgency(chosen[-1])[0] == 0:
                chosen[-1] = waiting[0]
            placed = {each.map_index: each for each in chosen if each.map_index in indexes}
            moved = (each for each in chosen if each.map_index not in indexes)
            placed |= zip([n for n in indexes if n not in placed], moved, strict=False)
            run.tasks[task.task or ""] = placed
            standing = [n for n, each in placed.items() if _urgency(each)[0] == 1]
            if 0 < len(standing) < len(waiting):
                room = self._room(self.layout.jobs[task._replace(map_index=standing[0])])
                share = len(waiting) / len(standing)
                share = math.ceil(len(waiting) / room) if room > len(standing) else share
                shares |= {task._replace(map_index=n): share for n in standing}
        return shares

    def _room(self, job: Job) -> int:
        """How many like it can run at once."""
        project = self.layout.project
        sizes = [project.resources[name] // amount for name, amount in job.uses.items()]
        able = sum(job.time(performer) < math.inf for performer in project.performers)
        return min([*sizes, *[able] * bool(job.max_team)], default=1 << 30)

    def document(self) -> dict[str, Any]:
        jobs, unit = self.layout.jobs, self.layout.project.clock.unit_seconds

        def time(seconds: float) -> float:
            return round(seconds, 3) / unit

        def duration(job: Job, low: float, high: float) -> object:
            value = {"min": time(low), "max": time(high)} if high else 0
            return value if None in job.cells else dict.fromkeys(job.cells, value)

        return {
            "now": time(self.now - self.night.start),
            "progress": {
                jobs[place].id: {
                    "start": time(start),
                    **({} if end is None else {"end": time(end)}),
                }
                for place, (start, end) in self.work.items()
            },
            "releases": {jobs[place].id: time(at) for place, at in self.releases.items()},
            "durations": {
                jobs[place].id: duration(jobs[place], *times)
                for place, times in self.durations.items()
                if self.layout.steps[place].kind != "milestone"
            },
        }


def _urgency(instance: Instance) -> tuple[int, float]:
    """Running ones first, then those to come, and then the last to have ended."""
    if instance.state in _ACTIVE:
        return 0, -(instance.start_date or math.inf)
    if instance.state not in FINISHED or instance.state == "failed":
        return 1, instance.map_index
    return 2, -(instance.end_date or 0.0)
