"""The search for resources and overlapping links, held to an oracle that tries every schedule."""

import os
from dataclasses import replace

import numpy as np
import pytest

from airflow_schedopt import solve
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.resources import profile
from airflow_schedopt.solver.resources.bounds import Limits, plain_loads, rounded_loads
from airflow_schedopt.solver.resources.network import BACKWARD, FORWARD, Encoding
from airflow_schedopt.solver.resources.serial import FREELY, new_activities, place_all
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from tests.support import conflicts, exhaustive
from tests.support.mixed import mixed_document, mixed_project
from tests.support.projects import random_project

SEEDS = int(os.environ.get("SCHEDOPT_TEST_SEEDS", "16"))


def solved(project, iterations=300, **options):
    return solve(project, workers=1, iterations=iterations, time_limit=60, **options)


def assert_reads_back(project, schedule):
    problem = Problem.of(project)
    assert schedule_of(problem, plan_of(problem, schedule)).jobs == schedule.jobs


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_two_oracles_agree_on_plain_projects(seed):
    project = replace(random_project(seed, 4, 2), late_join=False)
    assert conflicts.optimum(project) == pytest.approx(exhaustive.optimum(project))


@pytest.mark.parametrize("seed", range(6 * SEEDS))
def test_small_projects_are_solved_and_their_bound_is_the_optimum(seed):
    project = mixed_project(seed)
    schedule, best = solved(project), conflicts.optimum(project)
    assert schedule.lower_bound == pytest.approx(best)
    assert schedule.makespan >= best - 1e-8
    assert (schedule.status == "optimal") == (schedule.makespan <= best + 1e-8)
    if Problem.of(project).is_forward:
        assert schedule.status == "optimal"
    assert_reads_back(project, schedule)


@pytest.mark.parametrize("seed", range(3 * SEEDS))
def test_each_load_is_a_true_bound(seed):
    project = mixed_project(seed)
    problem = Problem.of(project)
    if problem.waiting.any():
        encoding = Encoding.of(problem)
        network, limits = encoding.network, Limits.of(encoding.network)
        loads = plain_loads(encoding, limits) + rounded_loads(network, limits)
        ticks = max([limits.path, *(load.bound(network, limits) for load in loads)])
        assert encoding.outer(ticks) <= conflicts.optimum(project) + 1e-8


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_late_joins_never_lose_to_teams_that_start_together(seed):
    project = build_project(mixed_document(seed, late_join=True))
    schedule = solved(project, 2000)
    assert schedule.lower_bound <= conflicts.optimum(project) + 1e-8
    if Problem.of(project).is_forward:
        assert schedule.makespan <= conflicts.optimum(project) + 1e-8
    assert_reads_back(project, schedule)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_larger_projects_are_feasible_and_read_back(seed):
    project = mixed_project(seed, 70)
    schedule = solved(project, 100)
    assert violations(project, schedule) == []
    assert_reads_back(project, schedule)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_bytes_and_lists_of_changes_give_the_same_times(seed, monkeypatch):
    random = np.random.default_rng(seed)
    jobs = [
        {
            "id": f"j{number}",
            "duration": int(random.choice([1, 2, 7, 31, 32, 33, 64, 65, 150])),
            "uses": {name: int(random.integers(0, 256)) for name in "abcde"[: 1 + seed % 5]},
            "release": int(random.integers(0, 300)),
        }
        for number in range(40)
    ]
    project = build_project({"resources": dict.fromkeys("abcde", 255), "jobs": jobs})
    encoding = Encoding.of(Problem.of(project))
    in_bytes = new_activities(encoding.network, encoding.horizon)
    monkeypatch.setattr(profile, "_MOST_BYTES", 0)
    listed = new_activities(encoding.network, encoding.horizon)
    assert in_bytes.profile.stride and not listed.profile.stride
    for direction in (FORWARD, BACKWARD, FORWARD):
        in_bytes.order[:] = listed.order[:] = random.permutation(40)
        for activities in (in_bytes, listed):
            place_all(encoding.network, activities, direction, FREELY, 0.0)
        assert in_bytes.at.tolist() == listed.at.tolist()


def test_a_job_never_makes_one_that_it_follows_wait():
    """Doing `b` first would take 6, and could not go on once either job ran long."""
    jobs = [
        {"id": "a", "duration": 2, "uses": {"crane": 1}},
        {"id": "b", "duration": 1, "uses": {"crane": 1}, "after": [{"job": "a", "lag": -4}]},
        {"id": "c", "duration": 5, "after": ["b"]},
    ]
    schedule = solved(build_project({"resources": {"crane": 1}, "jobs": jobs}))
    assert (schedule.makespan, schedule.lower_bound, schedule.status) == (8, 6, "feasible")


def test_one_worker_and_seed_repeat_and_threads_agree():
    project = mixed_project(1, 30, links="forward")
    assert solved(project, 500) == solved(project, 500)
    small = mixed_project(1, 6, links="forward")
    assert solve(small, workers=2).makespan == pytest.approx(solved(small).makespan)
