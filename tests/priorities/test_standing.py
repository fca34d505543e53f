"""Planned DAGs share one scale, keep their standing, and keep the weights of their authors."""

from dataclasses import replace

import pytest

from airflow_schedopt import apply_plan, load_schedule
from airflow_schedopt.formats.airflow.records import Dag, Task
from airflow_schedopt.formats.airflow.standing import Standing
from airflow_schedopt.formats.write import write_schedule
from airflow_schedopt.model.gain import Gain, Prospect, Shift
from airflow_schedopt.model.project import Inputs
from airflow_schedopt.store import Draft, Origin, ProjectStore
from devtools.airflow_names import DAG, BashOperator
from tests.support.planned_dags import as_scheduled, bash, document


def shift(name, before, after):
    return Shift(name, None, *(Prospect(end, end, end, end, None) for end in (before, after)))


def plan_of(priorities, ends=()):
    schedule = load_schedule(document([(job, "x", 0, 1) for job in priorities]))
    jobs = tuple(replace(job, priority=priorities[job.id]) for job in schedule.jobs)
    gain = Gain("deliverables", 9, 7, 1, 3, 100, shift(None, 9, 7), tuple(ends))
    return replace(schedule, jobs=jobs, gain=gain)


@pytest.fixture
def apply(tmp_path):
    def to(dag, plan, **arguments):
        write_schedule(tmp_path / "plan.json", plan)
        return apply_plan(dag, schedule=tmp_path / "plan.json", **arguments)

    return to


def priorities(dag):
    return {task_id: found[0] for task_id, found in as_scheduled(dag).items()}


def sales(**settings):
    with DAG("sales") as dag:
        shard = BashOperator.partial(task_id="shard").expand(bash_command=["a", "b"])
        shard >> bash("load", **settings) >> bash("mail")
    return dag


JOINT = {"sales/shard[0]": 9, "sales/shard[1]": 9, "sales/load:failed": 8, "sales/load": 8}
JOINT |= {"sales/mail": 7, "sales": 0, "other/load": 1, "other": 0}


def test_a_dag_finds_the_latest_joint_plan_that_steers_it_and_names_the_losers(tmp_path):
    def publish(name, plan, dags):
        inputs = Inputs({"name": name, "airflow": {"dags": dags}})
        ProjectStore(tmp_path, name).publish(Draft(schedule=plan, inputs=inputs, origin=Origin()))

    publish("sales", plan_of({"load": 50}), {"sales": {}})
    ends = [shift("sales", 60, 40), shift("other", 30, 45)]
    publish("platform", plan_of(JOINT, ends), {"sales": {}, "other": {}})
    publish("theirs", plan_of({"sales/load": 2}), {"sales": {"neighbour": True}})
    result = apply_plan(dag := sales(), tmp_path)
    assert priorities(dag) == {"shard": 9, "load": 8, "mail": 7}
    assert (result.default_makespan, result.expected_makespan, result.notes) == (60, 40, ())
    assert str(result).endswith(
        "against 60 min before. Other ends: other 30 min to 45 min (later)."
    )
    assert dag.doc_md.endswith("before. Of 1 other end in the plan, 1 will be later.")
    assert not apply_plan(sales(), tmp_path, project_name="theirs").applied


@pytest.mark.parametrize(("weight", "priority"), [(1000, 1007), (50, 57), (2, 3)])
def test_an_authors_weight_keeps_its_rank_although_its_followers_change(apply, weight, priority):
    result = apply(dag := sales(priority_weight=weight), plan_of(JOINT))
    assert priorities(dag) == {"shard": 9, "load": priority, "mail": 7}
    assert "override_weights" in result.notes[0]
    apply(dag := sales(priority_weight=weight), plan_of(JOINT), override_weights=True)
    assert priorities(dag)["load"] == 8


def test_a_new_task_is_as_urgent_as_its_follower_and_no_more(apply):
    dag = sales()
    bash("new", dag=dag) >> dag.task_dict["load"]
    apply(dag, plan_of(JOINT))
    assert priorities(dag)["new"] == 8


def test_the_next_import_tells_a_plans_weights_from_an_authors(apply):
    dag = sales(priority_weight=2)
    apply(dag, plan_of(JOINT))
    apply(dag, plan_of(JOINT))
    seen = Dag("sales")
    for name, task in dag.task_dict.items():
        settings = {"priority_weight": task.priority_weight, "weight_rule": task.weight_rule}
        seen.tasks[name] = Task(
            name, list(task.downstream_task_ids), doc_md=task.doc_md, **settings
        )
    assert Standing.of(seen, ()) == Standing(
        priorities(dag), {"shard": 4, "load": 3, "mail": 1}, {"load"}
    )


def test_a_fixed_plan_neither_lifts_nor_sinks_a_wide_dag_and_keeps_a_deliberate_weight(apply):
    with DAG("wide") as dag:
        [bash(f"t{n:02}") for n in range(40)] >> bash("end")
        bash("lead") >> bash("urgent", priority_weight=1000)
    rows = [(f"t{n:02}", "xy"[n % 2], n // 2 + 1, n // 2 + 2) for n in range(40)]
    rows += [("lead", "x", 0, 0.5), ("urgent", "x", 0.5, 1), ("end", "x", 21, 22)]
    result = apply(dag, load_schedule(document(rows)))
    found = priorities(dag)
    assert (found.pop("lead"), found.pop("urgent")) == (1001, 1000)
    assert set(found.values()) == {1, 2}
    assert result.expected_makespan <= result.planned_makespan


def test_a_task_that_is_named_after_a_planned_dag_is_not_taken_for_it(apply):
    with DAG("conductor") as dag:
        bash("sales") >> bash("tidy")
    assert not apply(dag, plan_of(JOINT)).applied
    assert priorities(dag) == {"sales": 2, "tidy": 1}


@pytest.mark.parametrize(("planned", "overruled"), [(8, True), (51, False), (57, False)])
def test_the_forecast_is_qualified_only_if_a_kept_weight_is_against_the_plan(
    apply, planned, overruled
):
    """An import after an earlier plan sees 57: the weight of 50, and its follower's 7."""
    plan, dag = plan_of(JOINT | {"sales/load": planned}), sales(priority_weight=50)
    apply(dag, plan)
    assert bool(apply(dag, plan).notes) == overruled
    assert dag.doc_md.endswith("so this may not hold.") == overruled
    assert dag.doc_md.count("Priorities follow") == 1
