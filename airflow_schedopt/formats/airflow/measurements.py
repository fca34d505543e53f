"""Each job's time in each night, and its usual time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean, median

from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.starts import is_on_time
from airflow_schedopt.formats.airflow.trace import NOTHING, UNKNOWN, Span, Tracer
from airflow_schedopt.model.tasks import START


@dataclass(slots=True)
class Measured:
    nights: list[float | None]
    """None where a night does not show how long the job takes."""
    usual: float = 0.0
    guessed: bool = False
    outcomes: set[str] = field(default_factory=set)

    @property
    def mean(self) -> float:
        """Over all nights, with the usual time for those that show none."""
        return fmean(self.usual if seconds is None else seconds for seconds in self.nights)


def measure(history: History, tracer: Tracer) -> dict[Place, Measured]:
    jobs = {place: Measured([]) for place, step in tracer.steps.items() if step.kind != "milestone"}
    done: dict[Place, list[float]] = defaultdict(list)
    skipped: dict[Place, list[float]] = defaultdict(list)
    for number, night in enumerate(history.nights + history.spare):
        spans = tracer.trace(night)
        is_spare = number >= len(history.nights)
        for place in (jobs.keys() & spans.keys()) if is_spare else jobs:
            if is_spare and place.task == START:
                continue
            span = _in_night(history, night, place, spans.get(place))
            seconds = span.seconds if span.outcome in ("measured", "nothing") else None
            if not is_spare:
                jobs[place].nights.append(seconds)
            if place in spans:
                jobs[place].outcomes.add(span.outcome)
                if seconds is not None:
                    rare = place.part in ("failed", "retry")
                    (done if span.outcome == "measured" or rare else skipped)[place].append(seconds)
    for place, job in jobs.items():
        times = done[place] or (skipped[place] if "failed" not in job.outcomes else [])
        job.usual, job.guessed = fmean(times or [0.0]), not times
    _guess(history, jobs)
    return jobs


def _in_night(history: History, night: Night, place: Place, span: Span | None) -> Span:
    if span is None:
        # A DAG that was asked for is planned for the nights on which it runs.
        optional = history.origin.dags[place.dag].neighbour or place.turn > 1
        return NOTHING if optional and place.task != START else UNKNOWN
    if place.task == START and not is_on_time(history, night, place.run):
        return UNKNOWN
    if history.origin.dags[place.dag].neighbour and span.start and span.start < night.start:
        # Of a run that began before the night, only what was left of it counts.
        left = min(span.seconds, max((span.end or 0.0) - night.start, 0.0))
        return span._replace(seconds=left)
    return span


def _guess(history: History, jobs: Mapping[Place, Measured]) -> None:
    """A job that never succeeded borrows from the nearest kind of job that did."""
    alike: dict[tuple[str | None, ...], list[float]] = defaultdict(list)

    def kinds(place: Place) -> list[tuple[str | None, ...]]:
        task = history.dags[place.dag].tasks[place.task or ""]
        operator = task.operator_name
        return [(place.dag, task.task_id, ""), (place.dag, operator), (operator,), ()]

    tasks = {place: job for place, job in jobs.items() if place.task != START and not place.part}
    for place, job in tasks.items():
        for kind in kinds(place) if job.usual else ():
            alike[kind].append(job.usual)
    for dag_id in history.dags:
        new = {place.task for place, job in tasks.items() if job.guessed and place.dag == dag_id}
        if len(new) == 1 and (times := _of_only_removed_task(history, dag_id, *new)):
            alike.setdefault((dag_id, *new, ""), times)
    typical = {kind: median(times) for kind, times in alike.items()}
    for place, job in jobs.items():
        if (
            place not in tasks
            or history.dags[place.dag].tasks[place.task or ""].operator_name == "EmptyOperator"
        ):
            job.guessed = False
        elif job.guessed:
            job.usual = next((typical[kind] for kind in kinds(place) if kind in typical), 0.0)


def _of_only_removed_task(history: History, dag_id: str, new: str | None) -> list[float]:
    """Where one task has gone and one has come, it was most likely renamed."""
    gone: dict[str, list[float]] = defaultdict(list)
    for run in history.runs_of(dag_id):
        for each in run.instances() if new not in run.tasks else ():
            if each.worked and each.seconds and each.task_id not in history.dags[dag_id].tasks:
                gone[each.task_id].append(each.seconds)
    return next(iter(gone.values())) if len(gone) == 1 else []
