"""The plan that analyses work on."""

import pytest

from airflow_schedopt import InputError, load_project, solve
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver import search
from airflow_schedopt.solver.given import given_plan
from airflow_schedopt.solver.problem import Problem
from tests.support import projects


def budget():
    return Budget.start(60, warm_up=search.warm_up)


def test_a_given_plan_is_kept_though_it_is_not_the_best():
    alone = solve(projects.three_jobs(max_team=1))
    plan, outcome = given_plan(Problem.of(projects.three_jobs()), alone, budget())
    assert (plan.teams(), outcome) == ([(0,), (0,), (1,)], None)


def test_without_one_the_best_is_found():
    plan, outcome = given_plan(Problem.of(projects.three_jobs()), None, budget())
    assert plan.teams() == [(0, 1)] * 3
    assert outcome.bound == pytest.approx(3.184751)


def test_a_plan_that_cannot_run_is_bad_input():
    without_b = load_project(projects.seven_jobs_document(), estimates={"unavailable": ["b"]})
    with pytest.raises(InputError, match=r"cannot run: b, planned for \d, is unavailable"):
        given_plan(Problem.of(without_b), solve(projects.seven_jobs()), budget())
