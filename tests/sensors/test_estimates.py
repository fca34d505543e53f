import asyncio

import pytest
from airflow.exceptions import TaskDeferred

from airflow_schedopt.compat import AirflowFailException
from airflow_schedopt.sensors import EstimatesChangedSensor
from tests.support.stores import A_SLOW, B_SLOW, PAIR, written


def sensor(tasks, estimates, **arguments):
    return tasks.build(EstimatesChangedSensor, estimates, poke_interval=0.01, **arguments)


def test_it_waits_for_content_that_was_neither_solved_nor_checked(tasks):
    assert not sensor(tasks, str(tasks.folder / "missing.json")).poke({})
    assert sensor(tasks, A_SLOW).poke({})
    tasks.solve(A_SLOW)
    assert not sensor(tasks, A_SLOW).poke({})
    assert sensor(tasks, B_SLOW).poke({})
    tasks.check(B_SLOW)
    assert not sensor(tasks, B_SLOW).poke({})


def test_it_defers_only_when_there_is_no_change_yet(tasks):
    found = sensor(tasks, A_SLOW, deferrable=True).execute({})
    tasks.solve(A_SLOW)
    with pytest.raises(TaskDeferred) as deferred:
        sensor(tasks, A_SLOW, deferrable=True).execute({})

    written(tasks.folder / "estimates.json", B_SLOW)
    event = asyncio.run(anext(deferred.value.trigger.run())).payload
    assert event["estimates"] == found["estimates"]
    assert event["digest"] != found["digest"]
    assert deferred.value.method_name == "execute_complete"


def test_a_bad_project_fails_for_good(tasks):
    tasks.project = {"jobs": []}
    with pytest.raises(AirflowFailException, match=r"project\.json"):
        sensor(tasks, A_SLOW).poke({})


def test_it_resumes_in_airflow(dag_runner, tmp_path):
    project, file = written(tmp_path / "pair.json", PAIR), tmp_path / "estimates.json"
    run = dag_runner.run(f"""
        from pathlib import Path

        class ChangeWhileDeferred(EstimatesChangedSensor):
            def defer(self, **arguments):
                Path(self.estimates).write_text("{{}}")
                super().defer(**arguments)

        with DAG("sensor"):
            ChangeWhileDeferred(
                task_id="wait", project="{project}", store="{tmp_path}", estimates="{file}",
                deferrable=True, poke_interval=0.01,
            )
    """)
    assert (run.state, run.returned["wait"]["estimates"]) == ("success", str(file))


@pytest.mark.parametrize("spelling", ["file://{}/estimates.json", "{}/./estimates.json"])
def test_another_spelling_of_the_path_is_the_same_file(tasks, spelling):
    tasks.solve(A_SLOW)
    waiting = sensor(tasks, spelling.format(tasks.folder))
    assert not waiting.poke({})
    written(tasks.folder / "estimates.json", {})
    assert waiting.poke({})
