"""When in the night each run is due, and when it begins."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median, median_low

from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.nights import Night, Turn

_ONE_LOOP = 0.5
"""Runs that begin within so many seconds are seen by the scheduler together."""
_LEAST_TOLERANCE = 5.0


@dataclass(frozen=True, slots=True)
class Start:
    due: float
    release: float
    """The usual beginning, or the earliest where it is a job."""
    is_job: bool
    """Whether another DAG decides it or it varies, so that each night records it."""
    tolerance: float


def find_starts(history: History, driven: Collection[Turn]) -> dict[Turn, Start]:
    starts = {turn: _start(history, turn, turn in driven) for turn in history.all_turns()}
    in_order = sorted(starts.keys() - {*driven}, key=lambda turn: (starts[turn].release, turn))
    for earlier, later in pairwise(in_order):
        if not starts[later].is_job and _begin_together(history, earlier, later):
            starts[later] = replace(starts[later], release=starts[earlier].release)
    return starts


def _begin_together(history: History, first: Turn, second: Turn) -> bool:
    """Then their priorities decide which goes first, and not a few milliseconds."""
    gaps = [
        abs((night.runs[first].began or 0.0) - (night.runs[second].began or 0.0))
        for night in history.nights
        if first in night.runs and second in night.runs
        if is_on_time(history, night, first) and is_on_time(history, night, second)
    ]
    return bool(gaps) and median_low(gaps) < _ONE_LOOP


def is_on_time(history: History, night: Night, turn: Turn) -> bool:
    """Whether a run was due where today's timetable has it, if it has one."""
    about = history.origin.dags[turn[0]]
    if about.neighbour or about.started_by != "timetable":
        return True
    run = night.runs[turn]
    caught_up = (run.began or run.due) - run.due > history.longest_lag
    return abs(run.due - night.start - about.offset) < 60 and not caught_up


def _start(history: History, turn: Turn, driven: bool) -> Start:
    about = history.origin.dags[turn[0]]
    runs = [(night, run) for night in history.nights if (run := night.runs.get(turn))]
    if about.started_by == "timetable" and not about.neighbour:
        due = about.offset
        lags = [run.began - run.due for _, run in runs if run.began]
        begins = [due + lag for lag in lags if lag <= history.longest_lag]
    else:
        due = median([max(run.due - night.start, 0.0) for night, run in runs] or [0.0])
        begins = [run.began - night.start for night, run in runs if run.began]
    begins = sorted(round(max(begin, 0.0), 2) for begin in begins) or [due]
    lengths = [run.end_date - run.began for _, run in runs if run.end_date and run.began]
    tolerance = max(_LEAST_TOLERANCE, 0.05 * median(lengths or [0.0]))
    usual = begins[: max(2, len(begins) - 1 - len(begins) // 10)]  # One freak start is no habit.
    if driven:
        return Start(round(due, 2), 0.0, True, tolerance)
    if history.origin.joint and usual[-1] - usual[0] > tolerance:
        return Start(round(due, 2), begins[0], True, tolerance)
    return Start(round(due, 2), round(median(begins), 2), False, tolerance)
