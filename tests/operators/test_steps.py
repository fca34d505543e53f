from pathlib import Path

import pytest

from airflow_schedopt.operators import RiskAnalysisOperator
from airflow_schedopt.operators.steps import CheckIfPlannedOperator, SolveIfUnstableOperator
from tests.support.stores import GAMBLE

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_new_plan_is_no_longer_than_the_one_that_the_alert_promised(tasks):
    files = {"project": EXAMPLES / "nightly-load.yaml", "time_limit": 2}
    drift = EXAMPLES / "large-drift.yaml"
    tasks.solve(**files)
    check = tasks.run(CheckIfPlannedOperator, drift, **files)
    hasty = files | {"time_limit": 0, "iterations": 0}

    solved = tasks.run(SolveIfUnstableOperator, drift, check=check, **hasty)

    assert check["solve"]
    assert solved["makespan"] <= check["best_makespan"] + 1e-6


@pytest.mark.parametrize(
    ("estimates", "solve"), [(None, False), ({"durations": {"a": {"y": 13}}}, True)]
)
def test_a_plan_chosen_for_its_risk_stays_until_something_changes(tasks, estimates, solve):
    tasks.project = GAMBLE
    tasks.solve()
    tasks.run(RiskAnalysisOperator, least_miss=True, publish=True)
    check = tasks.run(CheckIfPlannedOperator, estimates)
    assert (check["verdict"], check["solve"]) == ("unstable", solve)
