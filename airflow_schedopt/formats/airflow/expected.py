"""Which night it is, and which runs it has or still expects."""

import math
from collections.abc import Mapping
from typing import Literal

from airflow_schedopt.formats.airflow import nights as lining
from airflow_schedopt.formats.airflow.nights import Night, Runs, Turn
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.progress import Progress
from airflow_schedopt.formats.airflow.records import Dag
from airflow_schedopt.model.origin import Origin

_GRACE = 120.0
"""Seconds for which a run that no timetable promises is still expected."""


def candidates(origin: Origin, dags: Mapping[str, Dag], runs: Runs, now: float) -> list[Night]:
    """The timetables' latest night, and then any later one that was started by hand."""
    nights = [night for night in lining.open_nights(origin, runs) if night.start <= now + _GRACE]
    going = [night for night in nights if not all(run.finished for run in night.runs.values())]
    if going and sum(not about.neighbour for about in origin.dags.values()) == 1:
        return going[-1:]
    latest = [night for night in nights if night.scheduled][-1:]
    due = _opened_without_a_run(origin, dags, runs, now)
    is_new = not latest or due > latest[0].start + (origin.period or 0) / 2
    if due > -math.inf and is_new and not any(night in going for night in latest):
        latest = [Night(due, scheduled=True)]
    for night in latest:
        night.until = night.start + (origin.period or math.inf)
    since = max((night.start for night in latest), default=-math.inf)
    by_hand = [night for night in nights if not night.scheduled and night.start > since][-1:]
    return latest + by_hand or [Night(now)]


def place_runs(night: Night, origin: Origin, turns: Mapping[str, int], runs: Runs) -> None:
    leaders = lining.leaders(origin)
    for dag_id, own in runs.items():
        found = lining.falling_in(night, own, neighbour=origin.dags[dag_id].neighbour)
        if dag_id not in leaders:
            night.runs |= {(dag_id, n): run for n, run in enumerate(found[: turns[dag_id]], 1)}
        elif night.scheduled and (by_hand := [run for run in found if not run.scheduled]):
            # A run that is triggered to make up for the timetable's stands for it.
            first = night.runs.get((dag_id, 1))
            if first is None or first.state == "failed":
                night.runs[dag_id, 1] = by_hand[-1]


def due_of(night: Night, origin: Origin, dag: Dag, turn: Turn, now: float) -> float | None:
    """When a run that does not exist yet is due, or None if none will come this night."""
    about = origin.dags[dag.dag_id]
    usual = night.start + about.offset + (turn[1] - 1) * (about.every or 0.0)
    if about.neighbour and dag.is_paused:
        return None
    if about.every and (night.scheduled or about.started_by == "frequent" or about.neighbour):
        coming = dag.next_dagrun_run_after
        reach = min(about.every, origin.period or about.every) / 2
        if coming is not None and coming > usual + reach:
            return None
        if coming is not None and coming >= usual - reach:
            return coming
        # It is paused, or it waits for an earlier run.
        regular = about.started_by == "frequent" or lining.is_nightly(origin, dag.dag_id)
        return usual if regular else None
    if night.scheduled and not about.neighbour and turn[1] == 1:
        return usual
    if about.started_by == "timetable" and not about.neighbour:
        usual = night.start
    return usual if now < usual + max(_GRACE, (usual - night.start) / 4) else None


def _opened_without_a_run(origin: Origin, dags: Mapping[str, Dag], runs: Runs, now: float) -> float:
    """The start of the latest night in which a run has fallen due but was not made."""
    starts = [-math.inf]
    for dag_id in dags.keys() & set(lining.leaders(origin)):
        about, due = origin.dags[dag_id], dags[dag_id].next_dagrun_run_after
        made = [run.due for run in runs[dag_id] if run.scheduled]
        if due is None and made and about.every and dags[dag_id].timetable_summary:
            due = max(made) + about.every
        if about.started_by == "timetable" and about.every and due is not None and due <= now:
            starts.append(now - (now - due) % about.every - about.offset)
    return round(max(starts), 3)


def after_causes(
    opening: Place, progress: Progress
) -> tuple[Literal["expected", "absent"], float | None]:
    """A run that other DAGs start is due once they have, and never if they skip that."""
    step = progress.layout.steps[opening]
    skipped, ends = [], []
    for cause in step.after:
        span = progress.spans.get(cause)
        left_out = span is None and cause in progress.durations
        instance = cause.instance(progress.night)
        skipped.append(left_out or bool(instance and instance.state == "skipped"))
        if span and span.end and span.outcome != "failed" and not skipped[-1]:
            ends.append(span.end)
    if all(skipped) if step.eager else any(skipped):
        return "absent", None
    if step.eager:
        return "expected", min(ends, default=None)
    return "expected", max(ends) if len(ends) == len(step.after) else None
