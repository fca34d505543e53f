"""The front and the chosen plan."""

import math
from dataclasses import replace
from itertools import islice, pairwise

import pytest
from pytest import approx

from airflow_schedopt import load_schedule, risk, solve
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.risk.candidates import improve
from airflow_schedopt.solver.risk.rule import Rule
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from tests.support import exhaustive, projects, uncertain


def everyone_arrives_in_time(project, steps):
    """A schedule lists only the members who do some of a job at mean durations."""
    spans, free = exhaustive.time_plan(project, steps), {}
    for job, team in steps:
        for member in team:
            available = project.performers[project.performer_index[member]].available_from
            if max(available, free.get(member, 0)) >= spans[job][1] - 1e-12:
                return False
            free[member] = spans[job][1]
    return True


def points_of_all_plans(project, worlds):
    return {
        tuple(round(x, 9) for x in uncertain.mean_and_variance(project, steps, worlds))
        for steps in exhaustive.all_plans(project)
        if everyone_arrives_in_time(project, steps)
    }


def fast_or_steady(jobs=1, **settings):
    """Each job has two performers of its own. The one that is faster on average is erratic."""
    return build_project(
        {
            "performers": [f"{kind}{n}" for n in range(jobs) for kind in ("fast", "steady")],
            "jobs": [
                {
                    "id": f"j{n}",
                    "durations": {
                        f"fast{n}": {"min": 2, "max": 16},
                        f"steady{n}": {"min": 9, "max": 11},
                    },
                }
                for n in range(jobs)
            ],
            **settings,
        }
    )


def teams(schedule):
    return [member for job in schedule.jobs for member in job.team]


@pytest.mark.parametrize("seed", range(30))
def test_the_front_of_a_tiny_project_is_that_of_all_plans(seed):
    project, worlds = uncertain.random_scenarios(seed, *[(4, 2), (3, 3)][seed % 2])
    points, expected = points_of_all_plans(project, worlds), []
    for mean, variance in sorted(points):
        if not expected or variance < expected[-1][1]:
            expected.append((mean, variance))

    result = risk(project, risk_aversion=2, time_limit=600)
    assert result.front_complete
    assert [(plan.mean, plan.variance) for plan in result.front] == [
        approx(point, abs=1e-8) for point in expected
    ]
    assert result.choice.mean + 2 * math.sqrt(result.choice.variance) == approx(
        min(mean + 2 * math.sqrt(variance) for mean, variance in points), abs=1e-4
    )
    assert result.chosen in [plan.schedule for plan in result.front]
    for plan in result.front:
        steps = exhaustive.steps_of(project, plan.schedule)
        assert uncertain.mean_and_variance(project, steps, worlds) == approx(
            (plan.mean, plan.variance), abs=1e-9
        )


@pytest.mark.parametrize("seed", range(8))
def test_the_least_chance_of_a_miss_is_that_of_all_plans(seed):
    project, worlds = uncertain.random_scenarios(seed, 4, 2)
    deadline = 1.02 * exhaustive.optimum(project)
    least = min(
        sum(p for p, times in worlds if exhaustive.makespan(project, steps, times) > deadline)
        for steps in exhaustive.all_plans(project)
        if everyone_arrives_in_time(project, steps)
    )
    result = risk(project, deadline=deadline, least_miss=True, time_limit=600)
    assert result.choice.miss_probability == approx(least)


def test_the_front_does_not_depend_on_the_time_unit():
    plain, scaled = (
        risk(uncertain.random_scenarios(4, 4, 2, scale)[0], front=True, time_limit=600)
        for scale in (1, 1e-6)
    )
    assert [plan.mean * 1e6 for plan in scaled.front] == approx([p.mean for p in plain.front])
    assert scaled.choice.mean * 1e6 == approx(plain.choice.mean)


@pytest.mark.parametrize(
    ("rule", "performer"),
    [
        ({"front": True}, "steady0"),
        ({"risk_aversion": 0}, "fast0"),
        ({"variance_cap": 1}, "steady0"),
        ({"variance_cap": 20}, "fast0"),
        ({"least_miss": True, "deadline": 11}, "steady0"),
        ({"least_miss": True, "deadline": 9}, "fast0"),
    ],
)
def test_each_rule_chooses_its_side_of_a_sampled_front(rule, performer):
    result = risk(fast_or_steady(), time_limit=600, **rule)
    assert [(plan.mean, plan.variance) for plan in result.front] == [
        approx((9, 14**2 / 12), rel=0.02),
        approx((10, 2**2 / 12), rel=0.02),
    ]
    assert teams(result.chosen) == [performer]
    assert result.choice.improves == (performer == "steady0")


def test_a_cap_that_no_plan_meets_is_said():
    result = risk(fast_or_steady(), variance_cap=0.1, time_limit=600)
    assert teams(result.chosen) == ["steady0"]
    assert result.warnings[0].startswith("No plan exists with a variance of at most 0.1")


def test_the_best_plan_for_mean_durations_is_not_the_best_on_average():
    result = risk(fast_or_steady(4), risk_aversion=0, time_limit=600)
    assert result.schedule.makespan == 9
    assert result.mean == approx(2 + 14 * 4 / 5, rel=0.01)
    assert result.choice.mean == approx(9 + 2 * 4 / 5, rel=0.01)


def test_a_lead_within_the_sampling_error_is_no_improvement():
    alike = {"min": 1, "max": 9}
    jobs = [{"id": "x", "durations": dict.fromkeys("abc", alike)}]
    project = build_project({"performers": list("abc"), "jobs": jobs})
    results = [risk(project, front=True, samples=5000, seed=seed) for seed in range(6)]
    assert any(result.choice.mean < result.mean for result in results)
    assert not any(result.choice.improves for result in results)


def test_local_search_steps_to_the_plan_that_is_best_on_samples():
    problem = Problem.of(fast_or_steady(8))
    start = plan_of(problem, solve(problem.project))
    rule = Rule(1.0, None, False, None)
    rounds = improve(Uncertainty.of(problem, 0, 0), start, rule, Budget.start(600), lane=0)
    *_, last = islice(rounds, 2)
    assert teams(schedule_of(problem, last)) == [f"steady{n}" for n in range(8)]


@pytest.mark.parametrize("seed", range(12))
def test_searched_plans_can_run_and_read_back_as_they_were_measured(seed):
    document = projects.random_document(seed, 16, 4)
    spread = uncertain.with_durations(document, lambda t: {"min": t / 2, "likely": t, "max": 3 * t})
    estimates = projects.random_progress(build_project(document), seed) if seed % 3 == 0 else None
    project = build_project(spread, estimates)
    result = risk(project, front=True, samples=2000, time_limit=0.4, seed=seed)

    again = risk(project, load_schedule(result.chosen.to_dict()), samples=2000, seed=seed)
    assert (again.mean, again.p95) == approx((result.choice.mean, result.choice.p95), rel=1e-9)
    assert again.mean + math.sqrt(again.variance) <= result.mean + math.sqrt(result.variance) + 1e-9
    assert all(a.mean < b.mean and a.variance > b.variance for a, b in pairwise(result.front))
    for plan in result.front:
        assert violations(project, plan.schedule) == []


def test_with_no_time_the_given_plan_is_still_a_candidate():
    project = fast_or_steady(30)
    steady = uncertain.schedule_of(*((f"j{n}", f"steady{n}") for n in range(30)))
    result = risk(project, steady, front=True, time_limit=0, samples=1000)
    assert replace(result.chosen, lower_bound=None) == result.schedule
    assert not result.front_complete and not result.choice.improves
