"""`apply_plan` orders real Airflow tasks as the plan does, and never breaks a DAG."""

import json
import logging
import os
import time

import pytest

from airflow_schedopt import InputError, apply_plan, load_schedule
from airflow_schedopt.compat import WORKERS_RESET_TASKS, TaskGroup
from airflow_schedopt.model.project import Inputs
from airflow_schedopt.store import Draft, Origin, ProjectStore
from devtools.airflow_names import DAG, BashOperator, task, task_group
from tests.support.planned_dags import as_scheduled, bash, document, serialised

PLAN = [
    ("long", "slot-1", 0, 4),
    ("a", "slot-2", 0, 1),
    ("b", "slot-2", 1, 2),
    ("group.aa", "slot-2", 2, 3),
    ("group.bb", "slot-2", 3, 4),
]


def two_chains(**settings):
    with DAG("nightly", **settings) as dag:
        bash("long")
        heads = [bash("a"), bash("b")]
        with TaskGroup("group"):
            for head in heads:
                head >> bash(head.task_id * 2)
    return dag


@pytest.fixture
def plan_file(tmp_path):
    def write(rows=PLAN, **fields):
        (path := tmp_path / "plan.json").write_text(json.dumps(document(rows, **fields)))
        return path

    return write


def publish(store, project, rows, **fields):
    inputs = Inputs({"name": project, "jobs": [row[0] for row in rows], **fields})
    draft = Draft(schedule=load_schedule(document(rows, **fields)), inputs=inputs, origin=Origin())
    assert ProjectStore(store, project).publish(draft).refusal is None


def order(dag):
    found = as_scheduled(dag)
    return sorted(found, key=lambda task_id: -found[task_id][0])


def test_tasks_take_the_plans_order_and_the_gain_is_reported(plan_file, caplog):
    dag = two_chains(doc_md="Ours.")
    assert order(dag)[:2] == ["a", "b"]
    with caplog.at_level(logging.INFO):
        result = apply_plan(dag, schedule=plan_file())
    assert order(dag) == [row[0] for row in PLAN]
    assert (result.planned_makespan, result.expected_makespan, result.default_makespan) == (4, 4, 5)
    assert result.notes == ()
    assert "expect 4 min, against 5 min in the default order" in caplog.text
    assert dag.doc_md == f"Ours.\n\n{result}"


def test_the_default_order_is_that_of_the_dags_own_weights(plan_file):
    dag = two_chains()
    dag.task_dict["long"].priority_weight = 10
    assert apply_plan(dag, schedule=plan_file()).default_makespan == 4


def test_the_forecast_counts_idle_slots_and_max_active_tasks(plan_file):
    plan = plan_file(performers=["slot-1", "slot-2", "slot-3"])
    assert apply_plan(two_chains(), schedule=plan).default_makespan == 4
    assert apply_plan(two_chains(max_active_tasks=1), schedule=plan).expected_makespan == 8


def test_a_plan_that_idles_on_purpose_is_forecast_longer_than_it_is(plan_file):
    with DAG("nightly") as dag:
        bash("fetch", pool="net") >> bash("urgent") >> bash("upload", pool="net")
        bash("bulk")
    rows = [("fetch", "net", 0, 1), ("urgent", "cpu", 1, 2), ("bulk", "cpu", 2, 7)]
    result = apply_plan(dag, schedule=plan_file([*rows, ("upload", "net", 2, 7)]))
    assert (result.planned_makespan, result.expected_makespan) == (7, 11)


def test_performers_and_their_groups_map_to_pools_and_queues(plan_file):
    dag = two_chains()
    result = apply_plan(
        dag, schedule=plan_file(), pools={"slot": "etl"}, queues={"slot-1": "big", "slto": "x"}
    )
    assert as_scheduled(dag)["long"][1:] == ("etl", "big")
    assert as_scheduled(dag)["group.aa"][1:] == ("etl", "default")
    assert result.notes == ("queues names performers that the plan lacks: 'slto'",)


def test_a_mapped_task_takes_its_first_instances_priority_and_its_main_queue(plan_file):
    with DAG("nightly") as dag:
        BashOperator.partial(task_id="shard").expand(bash_command=["a", "b", "c"]) >> bash("merge")
        bash("early")
    rows = [("early", "x", 0, 1), ("shard[0]", "x", 1, 2), ("shard[1]", "y", 1, 5)]
    rows += [("shard[2]", "", 0, 0), ("shard", "", 5, 5), ("merge", "x", 5, 6)]
    result = apply_plan(dag, schedule=plan_file(rows), queues={"x": "small", "y": "large"})
    assert order(dag) == ["early", "shard", "merge"]
    assert as_scheduled(dag)["shard"][2] == "large"
    assert result.expected_makespan == 6  # Both instances run in turn on the one large worker.


def test_instances_of_a_mapped_group_are_forecast_to_wait_for_their_own_index(plan_file):
    @task
    def step(value):
        return value

    @task_group
    def each(value):
        step.override(task_id="put")(step.override(task_id="get")(value))

    with DAG("nightly") as dag:
        each.expand(value=[1, 2])
    rows = [("each.get[0]", "x", 0, 1), ("each.put[0]", "x", 1, 5)]
    rows += [("each.get[1]", "y", 0, 4), ("each.put[1]", "y", 4, 5)]
    assert apply_plan(dag, schedule=plan_file(rows)).expected_makespan == 5


def test_unknown_tasks_and_jobs_are_named_and_the_rest_is_applied(plan_file):
    dag = two_chains()
    new = bash("new", dag=dag, priority_weight=7, pool="own")
    rule = new.weight_rule
    result = apply_plan(
        dag, schedule=plan_file([*PLAN, ("gone", "slot-1", 4, 5)]), pools={"slot": "etl"}
    )
    assert (new.priority_weight, new.weight_rule, new.pool) == (7, rule, "own")
    assert result.applied
    assert [note.rpartition(": ")[2] for note in result.notes] == ["'new'", "'gone'"]


def test_a_plan_with_teams_gives_priorities_and_no_forecast(plan_file):
    result = apply_plan(two_chains(), schedule=plan_file([("long", "x y", 0, 2)]))
    assert result.applied
    assert result.expected_makespan is None


def test_the_stores_latest_plan_without_progress_is_taken(tmp_path):
    publish(tmp_path, "other", [("a", "x", 0, 1)])
    publish(tmp_path, "nightly", [("b", "x", 0, 1)])
    publish(tmp_path, "nightly", PLAN)
    publish(tmp_path, "nightly", [("a", "x", 3, 4)], now=3)
    dag = two_chains()
    assert apply_plan(dag, tmp_path).version == 2
    assert order(dag)[0] == "long"
    assert apply_plan(two_chains(), tmp_path, project_name="other").planned_makespan == 1


def test_a_stores_only_project_is_taken_if_it_is_about_this_dag(tmp_path):
    publish(tmp_path / "ours", "Nightly load", PLAN)
    publish(tmp_path / "theirs", "billing", [("a", "x", 0, 1), ("invoice", "x", 1, 2)])
    assert apply_plan(two_chains(), tmp_path / "ours").applied
    assert not apply_plan(two_chains(), tmp_path / "theirs").applied


@pytest.mark.parametrize(
    ("argument", "path", "cause"),
    [
        ("store", "{}/empty", "has no plan for project 'nightly'"),
        ("store", "nosuch://bucket", "cannot use this kind of URL"),
        ("store", "s3://no_such_connection@bucket", "Airflow has no connection"),
        ("schedule", "{}/missing.json", "no such file"),
        ("schedule", "{}/half.json", "half.json"),
        ("schedule", "{}/plan.json", "none of the DAG's tasks"),
    ],
)
def test_without_a_usable_plan_the_dag_is_untouched(plan_file, tmp_path, argument, path, cause):
    plan_file([("stranger", "x", 0, 1)])
    (tmp_path / "half.json").write_text('{"jobs": [')
    dag = two_chains()
    before = serialised(dag)
    result = apply_plan(dag, **{argument: path.format(tmp_path)})
    assert not result.applied
    assert cause in result.notes[0]
    assert serialised(dag) == before


def test_storage_that_hangs_is_given_up_on_and_changes_nothing_later(tmp_path):
    os.mkfifo(pipe := tmp_path / "plan.json")
    dag = two_chains()
    result = apply_plan(dag, schedule=pipe, timeout=0.2)
    assert "no answer within 0.2 s" in result.notes[0]
    pipe.write_text(json.dumps(document(PLAN)))
    time.sleep(0.1)
    assert dag.task_dict["long"].priority_weight == 1


@pytest.mark.skipif(WORKERS_RESET_TASKS, reason="there the worker needs the plan too")
def test_a_worker_that_parses_the_file_for_one_task_reads_no_plan(plan_file, monkeypatch):
    monkeypatch.setenv("_AIRFLOW_PARSING_CONTEXT_TASK_ID", "long")
    assert not apply_plan(two_chains(), schedule=plan_file()).applied


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"store": "a", "schedule": "b"},
        {"store": "a", "pools": ["etl"]},
        {"store": "a", "timeout": -1},
    ],
)
def test_a_wrong_argument_is_an_error(arguments):
    with pytest.raises(InputError):
        apply_plan(two_chains(), **arguments)
