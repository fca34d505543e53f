"""What one night's records say of each job. It serves past nights and tonight alike."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Literal, NamedTuple

from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import (
    FAILED,
    FINISHED,
    UNMAPPED,
    Dag,
    DagRun,
    Instance,
    Task,
)
from airflow_schedopt.model.project import Delays
from airflow_schedopt.model.tasks import START

_BRIEF = 0.5
"""Seconds that a task is taken to hold its slot before it defers. Airflow does not record them."""
_LEAST = 0.01
"""A wait that was met at once still happened, unlike one that was skipped."""


@dataclass
class Step:
    """A job without its durations."""

    kind: Literal["work", "wait", "milestone"]
    after: dict[Place, float] = field(default_factory=dict)
    """With the lags."""
    eager: bool = False
    release: float = 0.0


class Span(NamedTuple):
    """Times that are None have not come, or are not known."""

    outcome: Literal["measured", "nothing", "failed", "unknown"]
    """`nothing` is a skip, an instance that the run lacks, or a retry that was not needed."""
    start: float | None = None
    end: float | None = None
    seconds: float = 0.0


UNKNOWN = Span("unknown")
NOTHING = Span("nothing")


def in_order(steps: Mapping[Place, Step]) -> list[Place]:
    """Earlier ones first. A link between DAGs that closes a cycle was misread, and is removed."""
    while True:
        try:
            links = {place: step.after for place, step in steps.items()}
            return list(TopologicalSorter(links).static_order())
        except CycleError as error:
            pairs = list(pairwise(error.args[1]))
            earlier, later = next((pair for pair in pairs if pair[0].dag != pair[1].dag), pairs[0])
            del steps[later].after[earlier]


def pause_of(instance: Instance, task: Task | None) -> float:
    """The time between its tries. One that a person cleared hours later had no such delay."""
    total = 0.0
    tries = [*instance.failures, instance]
    for number, (failed, then) in enumerate(pairwise(tries), start=1):
        if failed.end_date and then.offered:
            longest = 2 * task.pause_after(number) + 60 if task else 86400
            total += min(max(then.offered - failed.end_date, 0.0), longest)
    return total


@dataclass
class Tracer:
    steps: Mapping[Place, Step]
    dags: Mapping[str, Dag]
    delays: Delays

    def __post_init__(self) -> None:
        self.order = in_order(self.steps)

    def trace(self, night: Night) -> dict[Place, Span]:
        """For the jobs of the runs that the night has."""
        spans: dict[Place, Span] = {}
        freed: dict[Place, float] = {}
        for place in self.order:
            if (run := night.runs.get(place.run)) is None:
                continue
            step = self.steps[place]
            met = [freed[link] + lag for link, lag in step.after.items() if link in freed]
            ready = None
            if len(met) == len(step.after) or (step.eager and met):
                floor = night.start + step.release if place.task == START else run.began
                ready = floor and max(floor, (min if step.eager else max)(met, default=floor))
            span = self._span(place, step, run, ready)
            if span.outcome == "nothing" and span.end is None:
                span = span._replace(start=ready, end=ready)
            spans[place] = span
            if span.end is not None:
                freed[place] = span.end + self.delays.end * (
                    step.kind == "work" and span.seconds > 0
                )
        return spans

    def _span(self, place: Place, step: Step, run: DagRun, ready: float | None) -> Span:
        if place.task is None:
            ended = run.state == "success" and run.end_date
            return Span("nothing", run.end_date, run.end_date) if ended else UNKNOWN
        if place.task == START:
            return _waited(ready, run.began)
        if step.kind == "milestone":
            return NOTHING
        instances = run.tasks.get(place.task, {})
        instance = instances.get(place.map_index)
        if place.map_index != UNMAPPED and (instance is None or instance.state == "removed"):
            if any(n != UNMAPPED and i.state != "removed" for n, i in instances.items()):
                return NOTHING
            instance = instances.get(UNMAPPED)
            if instance is not None and instance.state == "success":
                return UNKNOWN
        if instance is None:
            return UNKNOWN
        if instance.state == "skipped":
            seconds = instance.seconds if place.part is None and step.kind == "work" else 0.0
            return Span("nothing", instance.start_date, instance.end_date, seconds)
        if instance.state in FINISHED and not instance.worked:
            outcome: Literal["failed", "unknown"] = (
                "failed" if instance.state in FAILED else "unknown"
            )
            return Span(outcome, instance.end_date, instance.end_date)
        if place.part is None:
            return (
                self._wait(place, instance, ready)
                if step.kind == "wait"
                else self._work(place, instance, ready)
            )
        return self._part(place, instance, ready)

    def _work(self, place: Place, instance: Instance, ready: float | None) -> Span:
        start = instance.start_date
        if instance.worked:
            seconds = instance.seconds
            if place.stage("failed") not in self.steps:
                seconds += sum(failure.seconds for failure in instance.failures)
            return Span("measured", start, instance.end_date, seconds)
        if instance.state == "up_for_reschedule":
            return Span("unknown", ready or start)
        if instance.state == "queued" and not instance.resumed:
            return Span("unknown", math.inf)  # It has its slot, and is about to start.
        # A task that was cleared, or is to be tried again, still has the dates of its last try.
        going = instance.state in ("running", "deferred", "awaiting_input") or (
            instance.state == "queued" and instance.resumed
        )
        return Span("unknown", start) if going else UNKNOWN

    def _wait(self, place: Place, instance: Instance, ready: float | None) -> Span:
        if not instance.worked:
            return Span("unknown", ready)
        end = instance.end_date and instance.end_date + self.delays.end
        if place.stage("resume") in self.steps:
            end = instance.offered
        if instance.try_number > 1 + len(instance.failures):  # It was cleared.
            return Span("unknown", end, end)
        return _waited(ready, end)

    def _part(self, place: Place, instance: Instance, ready: float | None) -> Span:
        start, end, failures = instance.start_date, instance.end_date, instance.failures
        waiting = instance.state in (None, "up_for_retry", "restarting")
        if place.part == "wait":
            first = instance.first
            return _waited(ready, None if first.state is None else first.offered)
        if place.part in ("failed", "retry"):
            if not failures:
                # A try that is under way may yet fail, but that is not forecast.
                begun = instance.state in ("queued", "running", "success", "up_for_retry")
                return NOTHING if begun else UNKNOWN
            between = (len(failures) - 1) * (self.delays.start + self.delays.end)
            lost = sum(failure.seconds for failure in failures) + between
            began = failures[0].start_date
            if place.part == "failed":
                return Span("measured", began, began and began + lost, lost)
            task = self.dags[place.dag].tasks.get(place.task or "")
            pause = max(pause_of(instance, task) - len(failures) * self.delays.end, _LEAST)
            return Span("measured", ready, ready and ready + pause, pause)
        if start is None or waiting:
            return UNKNOWN
        if place.part == "submit":
            return Span("measured", start, start + _BRIEF, _BRIEF)
        if not instance.worked or end is None:
            holding = place.part == "hold" and instance.state == "running"
            return Span("unknown", start) if holding else UNKNOWN
        if place.part == "hold" and place.stage("submit") in self.steps:
            start = min(start + _BRIEF + self.delays.end + self.delays.start, end)
        if place.part == "resume" and instance.resumed and instance.queued_when:
            start = min(instance.queued_when + self.delays.start, end - _LEAST)
        return Span("measured", start, end, max(end - start, _LEAST))


def _waited(ready: float | None, end: float | None) -> Span:
    if end is None:
        return Span("unknown", ready)
    if ready is None:
        return Span("unknown", end, end)
    return Span("measured", min(ready, end), end, max(end - ready, _LEAST))
