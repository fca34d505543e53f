"""The operators on projects whose plan is a priority for each job."""

from dataclasses import replace

import pytest

from airflow_schedopt.operators import (
    RiskAnalysisOperator,
    ScheduleReportOperator,
    StabilityRegionOperator,
)
from airflow_schedopt.operators.steps import CheckIfPlannedOperator, SolveIfUnstableOperator
from tests.support.stores import origin
from tests.support.tasks import Pager

QUEUE = {
    "name": "pair",
    "dispatch": "priority",
    "performers": 1,
    "jobs": [
        {"id": "long", "duration": 30, "priority": 2, "deadline": 45},
        {"id": "short", "duration": 10, "priority": 1, "deadline": 35},
    ],
}
"""Either order takes 40. With `short` first both are in time, and today `short` is late."""
REVERSED = {"durations": {"long": 5, "short": 30}}
QUICK = {"time_limit": 1, "workers": 1}


@pytest.fixture
def tasks(tasks):
    tasks.project = QUEUE
    return tasks


def first(tasks):
    priorities = tasks.store.current().schedule.priorities
    return max(priorities, key=priorities.get)


def test_the_gain_decides_which_plan_stays_where_makespans_are_equal(tasks):
    solved = tasks.solve(**QUICK)
    assert (first(tasks), solved["gain"]["aim"], solved["gain"]["saved"]) == (
        "short",
        "lateness",
        5,
    )

    best = tasks.store.current()
    jobs = tuple(replace(job, priority=-job.priority) for job in best.schedule.jobs)
    gain = replace(best.schedule.gain, planned=5.0, low=0.0, high=0.0)
    worse = replace(best, schedule=replace(best.schedule, jobs=jobs, gain=gain), origin=origin())
    assert worse.plan_key != best.plan_key
    assert "is better" in tasks.store.publish(worse).refusal


def test_the_same_priorities_are_the_same_plan_however_they_run(tasks):
    tasks.project = {**QUEUE, "performers": 2}
    tasks.solve(**QUICK)
    plan = tasks.store.current()
    jobs = tuple(replace(job, team=("other",)) for job in plan.schedule.jobs)
    assert replace(plan, schedule=replace(plan.schedule, jobs=jobs)).plan_key == plan.plan_key


def test_best_of_takes_priorities(tasks):
    searches = [tasks.solve(publish=False, seed=seed, **QUICK) for seed in (1, 2)]
    assert tasks.solve(best_of=searches)["gain"]["saved"] == 5
    assert (first(tasks), tasks.store.current().chosen_for_risk) == ("short", False)


def test_an_unproven_day_wakes_nobody_and_ends_an_alert(tasks):
    spread = [{"id": f"j{n}", "duration": {"min": 1, "max": 3 + n}} for n in range(12)]
    heavy = {"id": "heavy", "duration": 5, "deliverable": True}
    light = {"id": "light", "duration": 9, "deliverable": True}
    jobs = [*({**job, "deliverable": True} for job in spread), heavy, light]
    tasks.project, pager = {**QUEUE, "performers": 2, "jobs": jobs}, Pager()
    tasks.solve(**QUICK)
    drifts = [{"heavy": 5.1}, {"j0": 200}, {"heavy": 5.2}]
    checks = [
        tasks.check({"durations": d}, notifiers=pager, tolerance=0.02, **QUICK) for d in drifts
    ]

    assert [check["verdict"] for check in checks] == ["unproven", "unstable", "unproven"]
    assert (len(pager.sent), tasks.alert_kinds()) == (1, ["alert", "recovery"])


@pytest.mark.parametrize("check", [True, False], ids=["check", "risk"])
def test_each_late_deliverable_is_named_and_is_news_once(tasks, check):
    tasks.solve(**QUICK)
    pager = Pager()
    for durations in ({"long": 40}, {"long": 41}, {"short": 36}):
        estimates, arguments = {"durations": durations}, {"notifiers": pager, **QUICK}
        if check:
            tasks.check(estimates, tolerance=99, min_gain=999, **arguments)
        else:
            tasks.run(RiskAnalysisOperator, estimates, max_miss=0.1, **arguments)
    assert [("long" in text, "short" in text.split("\n")[0]) for text in pager.sent] == [
        (True, False),
        (True, True),
    ]


def test_an_alert_says_when_the_import_does_not_reproduce_its_history(tasks):
    replay = {"error": 0.3, "off": {"sales": -0.3}}
    tasks.project, pager = {**QUEUE, "airflow": {"dags": {"sales": {}}, "replay": replay}}, Pager()
    tasks.solve(**QUICK)
    tasks.check({"durations": {"long": 90}}, notifiers=pager, **QUICK)
    assert "- Forecasts may be off: a replay of the recorded runs is 30% too short" in pager.sent[0]


@pytest.mark.parametrize(
    ("edit", "solve"),
    [
        ({}, False),
        ({"performers": 2}, True),
        ({"jobs": [*QUEUE["jobs"], {"id": "new", "duration": 1, "priority": 0}]}, True),
    ],
    ids=["same", "resized", "added"],
)
def test_the_group_plans_again_when_tasks_or_pools_change(tasks, edit, solve):
    tasks.solve(**QUICK)
    tasks.project = QUEUE | edit
    check = tasks.run(CheckIfPlannedOperator, **QUICK)
    assert (check["solve"], check["alert_url"]) == (solve, None)


def test_the_group_replaces_unstable_priorities(tasks):
    tasks.solve(**QUICK)
    check = tasks.run(CheckIfPlannedOperator, REVERSED, **QUICK)
    tasks.run(SolveIfUnstableOperator, REVERSED, check=check, **QUICK)
    assert (check["verdict"], first(tasks)) == ("unstable", "long")


def test_the_other_analyses_take_priorities(tasks):
    tasks.solve(**QUICK)
    assert tasks.run(StabilityRegionOperator, **QUICK)["most_fragile"] in ("long", "short")
    assert tasks.run(ScheduleReportOperator, **QUICK)["url"].endswith(".html")
