from datetime import timedelta

import pytest

from airflow_schedopt import replanning_group
from airflow_schedopt.compat import HAS_APPROVALS
from airflow_schedopt.store import ProjectStore
from devtools.airflow_names import DAG
from tests.support.stores import A_SLOW, PAIR, written

SKIP_SLOW_TASKS = {"mark_success_pattern": r".*\.(risk|report)"}


@pytest.fixture
def loop(dag_runner, tmp_path):
    def run(estimates, arguments="", **options):
        project = written(tmp_path / "pair.json", PAIR)
        file = written(tmp_path / "estimates.json", estimates)
        source = f"""
            with DAG("loop"):
                replanning_group(
                    project="{project}", store="{tmp_path}", estimates="{file}", {arguments}
                )
        """
        return dag_runner.run(source, **options)

    return run


def ran(run):
    return {task.split(".")[1] for task, state in run.states.items() if state == "success"}


def test_it_solves_at_first_and_then_only_when_unstable(loop, tmp_path):
    first = loop({}, **SKIP_SLOW_TASKS)
    quiet = loop({"durations": {"a": {"x": 11}}})
    drifted = loop(A_SLOW)

    assert ran(first) == ran(drifted) == {"check", "decide", "solve", "risk", "report"}
    assert ran(quiet) == {"check", "decide", "risk", "report"}
    assert [len(run.asset_events) for run in (first, quiet, drifted)] == [1, 0, 1]
    assert drifted.returned["replanning.risk"]["version"] == 2
    store = ProjectStore(tmp_path, "pair")
    assert [version.schedule.makespan for version in store.versions(9)] == [14, 10]
    assert [alert.version for alert in store.alerts(9)] == [1]


@pytest.mark.skipif(not HAS_APPROVALS, reason="no approvals before 3.1")
def test_the_first_plan_needs_no_approval(loop):
    run = loop({}, "approval=True", **SKIP_SLOW_TASKS)
    assert ran(run) == {"check", "decide", "solve", "risk", "report"}


def test_bad_estimates_stop_the_whole_loop(loop):
    run = loop({"durations": {"nobody": 1}})
    assert (run.state, ran(run)) == ("failed", set())


@pytest.mark.parametrize(("approval", "asks"), [(None, False), (True, True), ({}, True)])
def test_it_joins_the_dag_that_it_is_given(tmp_path, approval, asks):
    dag = DAG("loop")
    if asks and not HAS_APPROVALS:
        with pytest.raises(RuntimeError, match=r"approval needs Airflow 3\.1 or later.*by hand"):
            replanning_group(dag=dag, project=PAIR, store=tmp_path, approval=approval)
        return
    for name in ("one", "two"):
        replanning_group(name, dag=dag, project=PAIR, store=tmp_path, approval=approval)
    steps = ["check", "decide", "solve", "risk", "report"] + ["approve"] * asks
    assert set(dag.task_ids) == {f"{name}.{step}" for name in ("one", "two") for step in steps}


def test_default_args_reach_the_tasks_that_take_them(tmp_path):
    with DAG("loop", default_args={"gap": 0.02, "correlation": 0.3}) as dag:
        replanning_group(project=PAIR, store=tmp_path)
    assert dag.get_task("replanning.solve").gap == 0.02
    assert dag.get_task("replanning.risk").correlation == 0.3


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("tolerence", "did you mean 'tolerance'"),
        ("gap", "default_args"),
        ("on_alert", "would stop the new plan"),
        ("task_id", "group_id"),
    ],
)
def test_a_wrong_argument_is_answered_in_the_groups_own_terms(tmp_path, name, advice):
    dag = DAG("loop")
    with pytest.raises(
        TypeError, match=rf"^replanning_group\(\) has no argument '{name}'.*{advice}"
    ):
        replanning_group(dag=dag, project=PAIR, store=tmp_path, **{name: 1})
    assert not dag.tasks


@pytest.mark.parametrize(
    "deadline", [8, timedelta(minutes=8), "{{ 4 * 2 }}m", "2027-03-01T02:08:00Z", "02:08"]
)
def test_its_deadline_replaces_the_projects(tasks, deadline):
    dag, start = DAG("loop"), "2027-03-01T02:00:00Z"
    files = {"project": {**PAIR, "deadline": 99}, "store": tasks.store.root, "start": start}
    replanning_group(dag=dag, deadline=deadline, max_miss=0.5, **files)
    tasks.solve(**files)
    for name in ("check", "risk"):
        task = dag.get_task(f"replanning.{name}")
        task.render_template_fields({"params": {}})
        assert task.execute({})["deadline"] == 8
    assert tasks.alert_kinds() == ["alert", "alert"]
