"""Operators as users' own unit tests call them."""

from types import SimpleNamespace
from unittest.mock import MagicMock

import pytest

from airflow_schedopt.compat import AirflowFailException
from airflow_schedopt.operators import CheckStabilityOperator, SolveScheduleOperator
from tests.support.stores import A_SLOW, B_SLOW, PAIR
from tests.support.tasks import Pager


@pytest.mark.parametrize(
    "context",
    [None, {}, {"ti": MagicMock(), "dag_run": SimpleNamespace(conf={})}, MagicMock()],
    ids=["none", "empty", "mocked parts", "mock"],
)
def test_a_minimal_context_will_do(tasks, context):
    pager = Pager()
    assert tasks.build(SolveScheduleOperator).execute(context)["version"] == 1
    checked = tasks.build(CheckStabilityOperator, A_SLOW, notifiers=pager).execute(context)
    assert (checked["verdict"], len(pager.sent)) == ("unstable", 1)


def test_mapped_documents_of_one_name_are_refused(tasks):
    def solve(index, **arguments):
        context = {"run_id": "run", "ti": MagicMock(map_index=index)}
        return tasks.build(SolveScheduleOperator, **arguments).execute(context)

    solve(0, project=PAIR)
    assert solve(1, project=PAIR, estimates=B_SLOW)["version"] == 2
    with pytest.raises(AirflowFailException, match="same name as that of map index 1"):
        solve(2, project={**PAIR, "jobs": PAIR["jobs"][:1]})


def test_a_malformed_url_is_bad_input(tasks):
    with pytest.raises(AirflowFailException, match="is not a URL"):
        tasks.solve(project="s3://[bucket/project.yaml")
