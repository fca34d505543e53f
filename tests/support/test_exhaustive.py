"""The oracle itself, against known answers and a search with no pruning."""

from math import factorial

import pytest

from tests.support import exhaustive, projects


@pytest.mark.parametrize(
    ("settings", "shortest"),
    [({}, 14.886169), ({"late_join": True}, 14.817628), ({"max_team": 1}, 19)],
)
def test_known_optima(settings, shortest):
    assert exhaustive.optimum(projects.seven_jobs(**settings)) == pytest.approx(shortest, abs=1e-6)


def test_each_plan_is_listed_once():
    # Three jobs and one divider between the two queues, in any order.
    assert len(list(exhaustive.all_plans(projects.three_jobs(max_team=1)))) == factorial(4)


@pytest.mark.parametrize("seed", range(24))
def test_pruning_loses_no_optimum(seed):
    project = projects.random_project(seed, 4, 2)
    shortest = min(exhaustive.makespan(project, plan) for plan in exhaustive.all_plans(project))
    assert exhaustive.optimum(project) == pytest.approx(shortest)
