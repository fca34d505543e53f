"""Each branch and bound on its own, with no local search to hide a plan that it misses."""

import random

import numpy as np
import pytest

from airflow_schedopt.model.build import build_project
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams.exact.choices import ChoiceSearch, suits
from airflow_schedopt.solver.teams.exact.timeline import TimelineSearch
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.insertion import by_insertion
from airflow_schedopt.solver.teams.instance import Encoding, empty_solution
from airflow_schedopt.solver.teams.paths import tails
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND
from tests.support import exhaustive, projects


def optimum_by(method, project):
    encoding = Encoding.of(Problem.of(project))
    incumbent, found = Incumbent(encoding.instance), empty_solution(encoding.instance)
    incumbent.offer(by_insertion(encoding.instance))
    search = method(encoding.instance, incumbent.fastest)
    search.restart(
        np.zeros(len(found.order)), tails(encoding.instance, incumbent.fastest), incumbent.prices
    )
    while (event := search.explore(incumbent.just_under(incumbent.length), 10**9, found)) == FOUND:
        incumbent.offer(found)
    assert event == EXHAUSTED
    return encoding.outer(incumbent.length)


def with_twins(seed, jobs):
    rng = random.Random(seed)
    counts = [(3,), (2, 2), (1, 2)][seed % 3]
    listed = [
        {
            "id": str(number),
            "durations": {f"g{group}": rng.randint(1, 12) for group in range(len(counts))},
            "after": [str(n) for n in rng.sample(range(number), min(number, rng.randint(0, 2)))],
            "max_team": rng.randint(1, 2),
        }
        for number in range(jobs)
    ]
    performers = [{"id": f"g{group}", "count": count} for group, count in enumerate(counts)]
    return build_project({"performers": performers, "jobs": listed})


@pytest.mark.parametrize("seed", range(80))
def test_both_agree_with_exhaustive_search(seed):
    project = projects.random_project(seed, 6, 2 + seed % 2, under_way=False)
    expected = pytest.approx(exhaustive.optimum(project), rel=1e-8)
    assert optimum_by(TimelineSearch, project) == expected
    if suits(Encoding.of(Problem.of(project)).instance):
        assert optimum_by(ChoiceSearch, project) == expected


@pytest.mark.parametrize("seed", range(150))
def test_they_agree_with_each_other_beyond_the_reach_of_exhaustive_search(seed):
    project = with_twins(seed, 9) if seed % 2 else projects.random_project(seed, 10, 3, plain=True)
    by_choices = optimum_by(ChoiceSearch, project)
    assert optimum_by(TimelineSearch, project) == pytest.approx(by_choices, rel=1e-8)


def test_a_pool_of_identical_slots_costs_nothing_per_symmetric_choice():
    jobs = [{"id": str(n), "duration": 100, "max_team": 100} for n in range(3)]
    # 85 slots each is the best: giving two jobs 100 leaves 56 for the third.
    optimum = optimum_by(TimelineSearch, build_project({"performers": 256, "jobs": jobs}))
    assert optimum == pytest.approx(100 / 85)
