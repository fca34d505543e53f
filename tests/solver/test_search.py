"""The whole search on projects too large for exhaustive search."""

import random
import threading

import numpy as np
import pytest

from airflow_schedopt.compute.budget import Budget, watched
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.repair import repair
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from airflow_schedopt.solver.search import search, warm_up
from airflow_schedopt.solver.timing import time_plan
from tests.support import projects


def counted(iterations, workers=1):
    return Budget.start(600, workers=workers, iterations=iterations, warm_up=warm_up)


def planted(seed, performers=5, length=100):
    """Cut from a schedule with no idle time, in which every job has its quickest performer."""
    rng = random.Random(seed)
    pieces = []
    for performer in range(performers):
        cuts = [0, *sorted(rng.uniform(0, length) for _ in range(29)), length]
        pieces += [(cuts[n], cuts[n + 1], performer) for n in range(30)]
    rng.shuffle(pieces)
    jobs = []
    for number, (start, end, owner) in enumerate(pieces):
        earlier = [str(n) for n, piece in enumerate(pieces) if start - 20 < piece[1] <= start]
        slowdowns = [1 if p == owner else rng.uniform(1.05, 2) for p in range(performers)]
        jobs.append(
            {
                "id": str(number),
                "after": rng.sample(earlier, min(2, len(earlier))),
                "durations": {f"p{p}": (end - start) * s for p, s in enumerate(slowdowns)},
                "max_team": 2,
            }
        )
    return build_project({"performers": [f"p{p}" for p in range(performers)], "jobs": jobs})


@pytest.mark.parametrize("seed", range(3))
def test_local_search_nears_a_planted_optimum_that_first_plans_miss(seed):
    problem = Problem.of(planted(seed))
    outcome = search(problem, counted(1_500_000))
    assert search(problem, counted(0)).makespan > outcome.makespan + 0.5
    assert 100 * (1 - 1e-9) <= outcome.makespan < 102
    assert outcome.bound == pytest.approx(100, rel=1e-6)


@pytest.mark.parametrize("seed", range(16))
def test_large_projects_with_every_option_get_a_feasible_schedule(seed):
    project = projects.random_project(seed, [40, 120][seed % 2], 5)
    problem = Problem.of(project)
    outcome = search(problem, counted(40_000, workers=2))
    schedule = schedule_of(problem, outcome.plan)
    assert violations(project, schedule) == []
    assert outcome.bound <= outcome.makespan == schedule.makespan
    read_back = time_plan(problem, plan_of(problem, schedule))
    assert read_back.makespan == pytest.approx(outcome.makespan)


def test_a_spent_budget_still_gives_a_plan():
    project = planted(0)
    problem = Problem.of(project)
    outcome = search(problem, Budget.start(0))
    assert violations(project, schedule_of(problem, outcome.plan)) == []


@pytest.mark.parametrize("stop", [{"gap": 0.2}, {"stop_below": 120.0}, {"stop_at_bound": 90.0}])
def test_an_answer_ends_the_search_early(stop):
    budget = Budget.start(600)
    outcome = search(Problem.of(planted(1)), budget, **stop)
    assert not budget.spent
    assert 90 <= outcome.bound < outcome.makespan <= 120


def test_an_error_raised_in_the_calling_thread_stops_the_others():
    def interrupt_once_threads_run(makespan, bound):
        if any(thread.name.startswith("schedopt") for thread in threading.enumerate()):
            raise TimeoutError

    before = set(threading.enumerate())
    with watched(interrupt_once_threads_run, threading.Event()), pytest.raises(TimeoutError):
        search(Problem.of(planted(2)), Budget.start(600, workers=3))
    assert set(threading.enumerate()) <= before


def test_repair_keeps_the_teams_that_still_fit():
    document = projects.random_document(5, 30, 3, plain=True)
    for job in document["jobs"]:
        job.pop("durations", None)
        job["duration"] = 1 + len(job["id"]) + len(job.get("after", ()))
    problem = Problem.of(build_project(document))
    old = schedule_of(problem, search(problem, counted(5000)).plan)
    lost = problem.project.performers[0].id
    changed = Problem.of(build_project(document, {"unavailable": [lost]}))
    with pytest.raises(CannotRun, match="is unavailable"):
        plan_of(changed, old)

    new = schedule_of(changed, repair(changed, old))
    assert violations(changed.project, new) == []
    for before, after in zip(old.jobs, new.jobs, strict=True):
        assert set(before.team) - {lost} <= set(after.team)


def test_running_work_that_ends_off_the_grid_is_not_rounded_up():
    # c's next free moment is not the end of its job, so no other time is a half.
    jobs = [{"id": f"j{n}", "durations": {"a": t, "b": t}} for n, t in enumerate([3, 3, 2, 2, 2])]
    document = {
        "performers": ["a", "b", {"id": "c", "available_from": 20}],
        "jobs": [*jobs, {"id": "running", "durations": {"c": 7.5}}],
    }
    estimates = {"now": 1, "progress": {"running": {"team": ["c"], "start": 0}}}

    outcome = search(Problem.of(build_project(document, estimates)), counted(10_000))

    assert (outcome.makespan, outcome.bound) == (7.5, 7.5)


def test_a_budget_takes_numpy_numbers_but_needs_a_seed():
    budget = Budget.start(np.int64(9), seed=np.int64(3), workers=np.int32(2))

    assert (budget.seed, budget.workers) == (3, 2)
    with pytest.raises(InputError, match="seed must be a whole number"):
        Budget.start(9, seed=None)
