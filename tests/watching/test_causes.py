"""Culprits, on nights small enough to work out on paper."""

import pytest

from airflow_schedopt import load_project
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.watching.causes import Causes, Evidence

JOBS = [
    {"id": "sales/extract", "duration": 10, "priority": 9},
    {"id": "sales/clean", "duration": 10, "after": ["sales/extract"], "priority": 9},
    {"id": "sales/join", "duration": 10, "after": ["sales/clean"], "priority": 9},
    {"id": "sales/load", "duration": 10, "after": ["sales/join"], "priority": 9},
    {"id": "sales", "duration": 0, "after": ["sales/load"], "deadline": 50},
    {"id": "finance/wait", "duration": 1, "max_team": 0, "after": ["sales/clean"]},
    {"id": "finance/close", "duration": 10, "after": ["finance/wait"], "priority": 5},
    {"id": "finance", "duration": 0, "after": ["finance/close"], "deadline": 50},
    {"id": "ads/sync", "duration": 5, "priority": 1},
    {"id": "ads", "duration": 0, "after": ["ads/sync"], "deliverable": True},
]
USUAL = {job["id"]: job["duration"] for job in JOBS}


def causes(now, progress, *, slots=2, failed=(), delays=None, jobs=JOBS):
    document = {
        "time_unit": "seconds",
        "dispatch": "priority",
        "performers": [{"id": "pool", "count": slots}],
        "jobs": jobs,
    }
    runs = {
        job: dict(zip(("start", "end"), times, strict=False)) for job, times in progress.items()
    }
    project = load_project(document, estimates={"now": now, "progress": runs})
    expected = {job: max(USUAL[job], now - times[0] + 2) for job, times in progress.items()}

    def replay(lengths):
        timed = [{**job, "duration": lengths[job["id"]]} for job in jobs]
        return {job.id: job.end for job in run(load_project({**document, "jobs": timed})).jobs}

    return Causes(Evidence(project, USUAL, expected, failed, delays or {}), replay)


def test_an_overdue_task_is_named_with_what_waits_behind_it():
    cause = causes(25, {"sales/extract": [0], "ads/sync": [0, 5]}).of("sales")
    assert (cause.kind, cause.job, cause.tonight, cause.usual) == (
        "running",
        "sales/extract",
        25,
        10,
    )
    assert (cause.waiting[0], cause.waiting_count) == ("sales/clean", 5)
    assert cause.deliverables == ("sales", "finance")


def test_a_slower_task_that_holds_nothing_up_is_not_blamed():
    progress = {"sales/extract": [0, 22], "sales/clean": [22], "ads/sync": [0]}
    cause = causes(30, progress, slots=3).of("sales")
    assert (cause.kind, cause.job) == ("ran_long", "sales/extract")


def test_a_task_of_another_dag_that_only_keeps_the_slot_is_blamed():
    jobs = [*JOBS[:-2], {**JOBS[-2], "priority": 99}, JOBS[-1]]
    cause = causes(30, {"ads/sync": [0]}, slots=1, jobs=jobs).of("sales")
    assert (cause.job, cause.waiting_count) == ("ads/sync", 4)


def test_a_sensor_is_not_blamed_for_the_task_that_it_waits_for():
    progress = {"sales/extract": [0, 10], "sales/clean": [10], "finance/wait": [0]}
    assert causes(35, progress).of("finance").job == "sales/clean"


def test_when_all_are_slow_the_night_is_blamed():
    progress = {
        "sales/extract": [0, 15],
        "sales/clean": [15, 31],
        "sales/join": [31],
        "ads/sync": [0, 7.5],
    }
    cause = causes(33, progress).of("sales")
    assert (cause.kind, cause.tonight) == ("slow_night", pytest.approx(1.5))


def test_a_late_start_upstream_outweighs_a_task_that_is_a_little_slow():
    cause = causes(45, {"sales/extract": [30, 44]}, delays={"sales": 30, "ads": 99}).of("finance")
    assert (cause.kind, cause.job, cause.tonight) == ("late_start", "sales", 30)


def test_a_failure_is_the_cause_only_for_those_that_need_the_task():
    found = causes(11, {"sales/extract": [0, 10], "ads/sync": [0, 5]}, failed=["sales/join"])
    assert (found.of("sales").kind, found.of("finance").kind) == ("failed", "unclear")
