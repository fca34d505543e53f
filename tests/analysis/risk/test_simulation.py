"""Sampled figures against closed forms. Seeds are fixed, and margins are several errors wide."""

import math
import threading
import tracemalloc

import numpy as np
import pytest
from pytest import approx

from airflow_schedopt import load_project, risk, solve
from airflow_schedopt.compute.budget import watched
from airflow_schedopt.model.build import build_project
from tests.support import projects
from tests.support.uncertain import schedule_of, with_durations

UNIT = {"min": 0, "max": 1}


def project_of(*durations, performers=("a",), estimates=None, **settings):
    jobs = [{"id": f"j{n}", "duration": duration} for n, duration in enumerate(durations)]
    return build_project({"performers": list(performers), "jobs": jobs, **settings}, estimates)


def near(result, **expected):
    for name, value in expected.items():
        margin = 2 * getattr(result.sampling_error, name)
        assert getattr(result, name) == approx(value, abs=margin), name
        assert margin < 0.05 * value, f"the margin of {name} is too wide to show anything"


def test_a_uniform_range():
    result = risk(project_of({"min": 10, "max": 20}, deadline=17))
    assert (result.method, result.samples) == ("simulation", 100_000)
    near(result, mean=15, variance=100 / 12, p50=15, p80=18, p95=19.5, cvar95=19.75)
    near(result, miss_probability=0.3)
    assert [bar.probability for bar in result.histogram] == approx([1 / 40] * 40, rel=0.1)


@pytest.mark.parametrize("likely", [10, 10.1, 13.3, 20, 29.9, 30])
def test_the_moments_of_a_three_point_estimate(likely):
    mean = (10 + 4 * likely + 30) / 6
    result = risk(project_of({"min": 10, "likely": likely, "max": 30}), samples=400_000)
    near(result, mean=mean, variance=(mean - 10) * (30 - mean) / 7)


def test_the_far_tail_of_a_three_point_estimate():
    # With its mode at 0, the chance of being over x is (1 - x) ** 5.
    project = project_of({"min": 0, "likely": 0, "max": 1})
    result = risk(project, samples=2_000_000, deadline=0.8)
    near(result, p50=1 - 0.5**0.2, p95=1 - 0.05**0.2, cvar95=1 - 5 / 6 * 0.05**0.2)
    assert result.miss_probability == approx(0.2**5, rel=0.15)


def test_parallel_jobs_end_later_than_their_mean_and_share_the_blame():
    project = project_of(UNIT, UNIT, UNIT, performers="abc")
    result = risk(project, deadline=0.8)
    assert result.schedule.makespan == 0.5
    near(result, mean=3 / 4, variance=3 / 80, miss_probability=1 - 0.8**3)
    assert [job.criticality for job in result.jobs] == approx([1 / 3] * 3, abs=0.01)


def test_in_a_chain_sensitivity_is_each_share_of_the_spread():
    result = risk(project_of({"min": 0, "max": 3}, {"min": 2, "max": 6}, 4.5))
    near(result, mean=10, variance=25 / 12)
    assert [job.sensitivity for job in result.jobs] == approx([0.6, 0.8, 0], abs=0.01)
    assert [job.id for job in result.drivers] == ["j1", "j0"]
    assert result.chain_risk == approx((0.15**2 * 9 + 0.4**2 * 16) / 12, rel=0.02)


@pytest.mark.parametrize("correlation", [0, 0.3, 0.8, 1])
def test_correlation_widens_a_sum_and_keeps_its_mean(correlation):
    result = risk(project_of(*[UNIT] * 5), correlation=correlation, samples=200_000)
    near(result, mean=2.5, variance=(5 + 20 * correlation) / 12)


def test_a_job_that_is_never_critical_is_no_driver_however_correlated():
    result = risk(project_of({"min": 5, "max": 9}, UNIT, performers="ab"), correlation=0.9)
    assert result.jobs[1].sensitivity > 0.8
    assert [job.id for job in result.drivers] == ["j0"]


@pytest.mark.parametrize(
    ("performers", "job", "mean"),
    [
        (["a", {"id": "b", "speed": 3}], {"duration": UNIT}, 1 / 8),
        ([{"id": "g", "count": 2, "speed": 9}], {"durations": {"g": UNIT}}, 1 / 4),
        (["a", "b"], {"durations": {"a": UNIT, "b": UNIT}}, 2 / 3 * (1 - math.log(2))),
    ],
    ids=["one unknown for all", "one for a group", "one each"],
)
def test_a_team_shares_unknowns_as_the_file_says(performers, job, mean):
    document = {"performers": performers, "max_team": 2, "jobs": [{"id": "x", **job}]}
    near(risk(build_project(document)), mean=mean)


def test_a_sample_draws_a_scenario_and_then_its_ranges():
    scenarios = [
        {"probability": 0.75, "durations": {}},
        {"probability": 0.25, "durations": {"j0": {"min": 10, "max": 12}, "j1": 3}},
    ]
    result = risk(project_of(UNIT, 1, scenarios=scenarios), deadline=14)
    near(result, mean=0.75 * 1.5 + 0.25 * 14, miss_probability=0.125, p80=13.4)


def test_the_stated_error_covers_the_truth_about_95_times_in_100():
    project, plan = project_of(UNIT, deadline=0.9), schedule_of(("j0", "a"))
    truths = {"mean": 0.5, "variance": 1 / 12, "p50": 0.5, "p95": 0.95, "cvar95": 0.975}
    results = [risk(project, plan, samples=2000, seed=seed, workers=1) for seed in range(300)]
    for name, truth in {**truths, "miss_probability": 0.1}.items():
        covered = [
            abs(getattr(r, name) - truth) <= getattr(r.sampling_error, name) for r in results
        ]
        assert 0.9 <= np.mean(covered) <= 0.99, name


def test_no_late_sample_is_not_reported_as_certainty():
    result = risk(project_of(UNIT), deadline=2, samples=1000)
    assert result.miss_probability == 0
    assert result.sampling_error.miss_probability == approx(0.0038, abs=1e-4)


def test_done_work_is_fixed_and_a_running_job_has_not_ended():
    progress = {"j0": {"team": ["a"], "start": 0, "end": 1}, "j1": {"team": ["a"], "start": 1}}
    wide = {"min": 0, "max": 20}
    project = project_of(
        wide, wide, performers=[{"id": "a", "speed": 2}], estimates={"now": 9, "progress": progress}
    )
    result = risk(project)
    near(result, mean=10, variance=4 / 12, p95=10.9)
    assert [job.criticality for job in result.jobs] == [0, 1]


def test_a_running_team_is_conditioned_on_all_its_members_together():
    ranges = {"a": {"min": 4, "max": 20}, "b": {"min": 2, "likely": 5, "max": 32}}
    document = {"performers": ["a", "b"], "max_team": 2, "jobs": [{"id": "x", "durations": ranges}]}
    estimates = {"now": 7, "progress": {"x": {"team": ["a", "b"], "start": 0}}}
    rng = np.random.default_rng(1)
    ends = 1 / (1 / rng.uniform(4, 20, 10**6) + 1 / (2 + 30 * rng.beta(1.4, 4.6, 10**6)))
    result = risk(build_project(document, estimates))
    assert result.mean == approx(ends[ends > 7].mean(), rel=0.005)
    assert result.variance == approx(ends[ends > 7].var(), rel=0.05)


def test_a_running_job_shifts_the_odds_between_scenarios_with_ranges():
    scenarios = [
        {"probability": 0.5, "durations": {"j0": {"min": 0, "max": 10}}},
        {"probability": 0.5, "durations": {"j0": 20}},
    ]
    estimates = {"now": 5, "progress": {"j0": {"team": ["a"], "start": 0}}}
    result = risk(project_of(1, scenarios=scenarios, estimates=estimates), deadline=15)
    near(result, miss_probability=2 / 3, mean=7.5 / 3 + 40 / 3)


def test_a_job_past_its_longest_estimate_ends_now():
    estimates = {"now": 5, "progress": {"j0": {"team": ["a"], "start": 0}}}
    near(risk(project_of(UNIT, UNIT, estimates=estimates)), mean=5.5, variance=1 / 12)


@pytest.mark.parametrize("seed", range(24))
def test_narrow_ranges_end_where_the_schedule_does(seed):
    document = projects.random_document(seed, 8, 4)
    narrow = with_durations(document, lambda time: {"min": time, "max": time * (1 + 1e-6)})
    estimates = projects.random_progress(build_project(document), seed) if seed % 2 else None
    project = build_project(narrow, estimates)
    schedule = solve(project, time_limit=0)
    assert risk(project, schedule, samples=50).mean == approx(schedule.makespan, rel=1e-5)


def test_a_seed_gives_the_same_digits_with_any_number_of_workers():
    document = projects.random_document(1, 30, 4)
    project = build_project(with_durations(document, lambda time: {"min": time, "max": 2 * time}))
    schedule = solve(project, time_limit=0)
    one, three, reseeded = (
        risk(project, schedule, samples=40_000, correlation=0.2, **settings)
        for settings in ({"workers": 1}, {"workers": 3}, {"seed": 1})
    )
    assert one.to_dict() == three.to_dict()
    assert one.mean != reseeded.mean


def test_memory_does_not_grow_with_samples_times_jobs():
    project = project_of(*[UNIT] * 200)
    schedule = schedule_of(*((job.id, "a") for job in project.jobs))
    risk(project, schedule, samples=2)
    tracemalloc.start()
    try:
        risk(project, schedule, samples=30_000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30_000 * 200


def test_an_interrupted_run_reports_the_samples_that_it_drew():
    stop = threading.Event()
    stop.set()
    with watched(None, stop):
        result = risk(project_of(*[UNIT] * 100), samples=1_000_000)
    assert result.samples < 200_000
    near(result, mean=50)


def test_a_fixed_job_that_a_late_join_stretches_is_no_driver():
    jobs = [{"id": "unsure", "duration": {"min": 1, "max": 3}}, {"id": "fixed", "duration": 10}]
    project = load_project(
        {"performers": ["a", "b"], "max_team": 2, "late_join": True, "jobs": jobs}
    )
    plan = [
        {"id": "unsure", "team": ["a"], "start": 0, "end": 2},
        {"id": "fixed", "team": ["a", "b"], "start": 0, "end": 6, "joins": {"a": 2}},
    ]
    result = risk(project, {"jobs": plan}, samples=200)
    assert [job.sensitivity for job in result.jobs] == approx([1, 0])
