"""With scenarios alone, every figure is exact."""

import json

import numpy as np
import pytest
from pytest import approx

from airflow_schedopt import InputError, risk, solve
from airflow_schedopt.model.build import build_project
from tests.support import exhaustive, projects
from tests.support.uncertain import mean_and_variance, random_scenarios, schedule_of

BOTH_THEN_APART = schedule_of(("1", "a", "b"), ("2", "b"), ("3", "a"))


def one_job(outcomes, estimates=None, **settings):
    scenarios = [{"probability": p, "durations": {"x": time}} for p, time in outcomes]
    document = {"performers": ["a"], "jobs": [{"id": "x", "duration": 1}], "scenarios": scenarios}
    return build_project({**document, **settings}, estimates)


def test_known_statistics_of_three_scenarios():
    result = risk(projects.three_scenarios(), BOTH_THEN_APART)
    assert (result.method, result.samples, result.sampling_error) == ("exact", None, None)
    assert result.mean == approx(3.600073, abs=1e-6)
    assert result.variance == approx(0.004608, abs=1e-6)
    assert result.chain_risk == approx(0.007570, abs=1e-6)
    assert [job.criticality for job in result.jobs] == [1, 0, 1]
    assert [job.id for job in result.drivers] == ["3", "1"]


def test_known_plan_with_the_least_mean():
    result = risk(projects.three_scenarios(), BOTH_THEN_APART, front=True)
    assert result.front[0].mean == approx(3.220116, abs=1e-6)
    assert result.front[0].variance == approx(0.000229, abs=1e-6)
    assert all(job.team == ("a", "b") for job in result.front[0].schedule.jobs)
    assert result.front_complete and result.choice.improves


def test_quantiles_and_the_tail_are_weighted():
    result = risk(one_job([(0.5, 10), (0.3, 20), (0.18, 30), (0.02, 80)]), deadline=20)
    assert (result.p50, result.p80, result.p95) == (10, 20, 30)
    assert result.cvar95 == approx((0.03 * 30 + 0.02 * 80) / 0.05)
    assert result.miss_probability == approx(0.2)
    assert [(bar.start, bar.end, bar.probability) for bar in result.histogram] == [
        (10, 10, 0.5),
        (20, 20, 0.3),
        (30, 30, 0.18),
        (80, 80, 0.02),
    ]


def test_a_scenario_without_probability_counts_for_nothing():
    result = risk(one_job([(0, 1000), (0.5, 1), (0.5, 3)]))
    assert (result.mean, result.cvar95, result.warnings) == (2, 3, ())


def test_rounded_thirds_are_accepted_and_a_wrong_sum_is_named():
    assert risk(one_job([(0.333, 3), (0.333, 6), (0.333, 9)])).mean == approx(6, abs=1e-12)
    with pytest.raises(InputError, match=r"0\.9\b"):
        one_job([(0.5, 3), (0.4, 6)])


@pytest.mark.parametrize("seed", range(40))
def test_figures_agree_with_timing_each_scenario_independently(seed):
    project, worlds = random_scenarios(seed, jobs=6, performers=3)
    schedule = solve(project, time_limit=0)
    steps = exhaustive.steps_of(project, schedule)
    result = risk(project, schedule)
    assert (result.mean, result.variance) == approx(mean_and_variance(project, steps, worlds))

    chances = [p for p, _ in worlds]
    ends = [exhaustive.makespan(project, steps, times) for _, times in worlds]
    spans = [exhaustive.time_plan(project, steps, times) for _, times in worlds]
    for job in result.jobs:
        lengths = [span[job.id][1] - span[job.id][0] for span in spans]
        (own, both), (_, whole) = np.cov(lengths, ends, aweights=chances, ddof=0)
        expected = both / np.sqrt(own * whole) if min(own, whole) > 1e-12 else 0
        assert job.sensitivity == approx(expected, abs=1e-6)
        if not project.is_milestone(project.jobs[project.job_index[job.id]]):
            delayed = [
                exhaustive.makespan(
                    project, steps, {c: t * (1 + 1e-5 * (c[0] == job.id)) for c, t in times.items()}
                )
                for _, times in worlds
            ]
            moved = np.array(delayed) > np.array(ends) + 1e-10
            assert job.criticality == approx(np.dot(chances, moved))


def test_a_running_job_rules_out_the_scenarios_in_which_it_would_have_ended():
    estimates = {"now": 15, "progress": {"x": {"team": ["a"], "start": 0}}}
    result = risk(one_job([(0.5, 10), (0.3, 20), (0.2, 40)], estimates))
    assert result.mean == approx(0.6 * 20 + 0.4 * 40)
    assert "outlasted 1 of the 3 scenarios" in result.warnings[0]


def test_the_document_is_strict_json_with_clock_times():
    project = one_job([(0.9, 30), (0.1, 90)], start="2027-03-01T02:00:00+01:00")
    document = risk(project, deadline="2027-03-01T03:00:00+01:00", front=True).to_dict()
    assert json.loads(json.dumps(document, allow_nan=False)) == document
    assert (document["deadline"], document["miss_probability"]) == (60, 0.1)
    assert document["p50_at"] == "2027-03-01T02:30:00+01:00"
    assert document["p95_at"] == "2027-03-01T03:30:00+01:00"
    assert document["drivers"] == ["x"]
