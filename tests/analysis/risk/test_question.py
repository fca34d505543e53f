"""Thresholds, refused arguments, and projects with nothing to simulate."""

from datetime import UTC, datetime

import pytest

from airflow_schedopt import InputError, risk
from airflow_schedopt.model.build import build_project
from tests.support import projects
from tests.support.uncertain import schedule_of


def usually_10_sometimes_30(**settings):
    scenarios = [
        {"probability": 0.7, "durations": {}},
        {"probability": 0.1, "durations": {"x": 30}},
        {"probability": 0.2, "durations": {"x": 30}},
    ]
    jobs = [{"id": "x", "duration": 10}]
    return build_project({"performers": ["a"], "jobs": jobs, "scenarios": scenarios, **settings})


def test_each_threshold_that_is_passed_gives_a_sentence():
    project = usually_10_sometimes_30(deadline=20)
    result = risk(project, max_miss=0.25, max_p95="29m", max_variance=80)
    assert {breach.key: breach.text for breach in result.breaches} == {
        "max_miss": "The chance of missing the deadline of 20 min is 30%, over the limit of 25%.",
        "max_p95": "The P95 of the end is 30 min, over the limit of 29 min.",
        "max_variance": "The variance of the end is 84, over the limit of 80.",
    }


def test_a_figure_at_its_threshold_is_not_past_it():
    project = usually_10_sometimes_30(deadline=20)
    assert risk(project, max_miss=0.3, max_p95=30, max_variance=84).breaches == ()


def test_a_breach_within_the_sampling_error_says_so():
    project = build_project(
        {"performers": 1, "jobs": [{"id": "x", "duration": {"min": 1, "max": 2}}]}
    )
    p95 = risk(project, samples=1000).p95
    (close,) = risk(project, samples=1000, max_p95=p95 - 0.001).breaches
    (clear,) = risk(project, samples=1000, max_p95=p95 - 0.5).breaches
    assert "sampling error" in close.text and "sampling error" not in clear.text


@pytest.mark.parametrize("deadline", [30, "0:30", "30m", datetime(2027, 1, 1, 0, 30, tzinfo=UTC)])
def test_a_deadline_argument_overrides_the_projects(deadline):
    project = usually_10_sometimes_30(deadline=5, start="2027-01-01T00:00:00Z")
    result = risk(project, deadline=deadline)
    assert (result.deadline, result.miss_probability) == (30, 0)


def test_without_a_deadline_there_is_no_chance_of_a_miss_to_give():
    assert risk(usually_10_sometimes_30()).miss_probability is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"max_miss": 0.1}, "max_miss needs a deadline"),
        ({"least_miss": True}, "least_miss needs a deadline"),
        ({"max_miss": 5, "deadline": 9}, "max_miss must be from 0 to 1"),
        ({"correlation": -0.1}, "correlation must be from 0 to 1"),
        ({"correlation": float("nan")}, "correlation must be from 0 to 1"),
        ({"samples": 0}, "samples must be a whole number"),
        ({"samples": 10**12}, "samples must be a whole number"),
        ({"deadline": "soon"}, "deadline: 'soon' is not a length of time"),
        ({"deadline": "2027-01-01T03:00Z"}, "the project has no start"),
        ({"max_p95": float("inf")}, "max_p95: .* is not a length of time"),
        ({"max_variance": -1}, "max_variance must be a number"),
        ({"risk_aversion": -1}, "risk_aversion must be a number"),
        ({"risk_aversion": 1, "variance_cap": 2}, "choose by one of"),
        ({"schedule": schedule_of(("y", "a"))}, "job x is not in the plan"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        risk(usually_10_sometimes_30(), **arguments)


def test_a_project_without_uncertainty_says_so_and_can_still_be_late():
    result = risk(projects.three_jobs(), deadline=3, max_miss=0.5, front=True)
    assert (result.method, result.variance, result.drivers) == ("no_uncertainty", 0, ())
    assert "unknown, not zero" in result.warnings[0]
    assert [breach.key for breach in result.breaches] == ["max_miss"]


def test_a_range_that_the_plan_does_not_use_is_no_uncertainty():
    jobs = [{"id": "x", "durations": {"a": 5, "b": {"min": 6, "max": 9}}}]
    assert risk(build_project({"performers": ["a", "b"], "jobs": jobs})).method == "no_uncertainty"


def test_finished_work_has_no_risk_left():
    document = {"performers": ["a"], "jobs": [{"id": "x", "duration": {"min": 1, "max": 9}}]}
    estimates = {"now": 4, "progress": {"x": {"team": ["a"], "start": 0, "end": 3}}}
    result = risk(build_project(document, estimates), front=True)
    assert (result.p95, result.chosen.makespan) == (3, 3)
    assert result.warnings == ("All jobs are done, so there is no uncertainty left.",)
