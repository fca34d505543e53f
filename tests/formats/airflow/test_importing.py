"""What decides when a task starts is read from the records of a scheduler that shares no code."""

import pytest
from pytest import approx

from airflow_schedopt import load_project
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.formats.airflow.importing import import_dags
from airflow_schedopt.model.origin import replay_warning
from benchmarks.large_import import large_platform
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task, iso
from tests.support.platforms import api_of, imported, jobs, replay_error


def one_dag(*tasks, pools=None, parallelism=512, **settings):
    return SimulatedAirflow([Dag("d", tasks, **settings)], pools, parallelism=parallelism)


def alike(count, seconds=60, **settings):
    return [Task(f"t{n}", seconds, **settings) for n in range(count)]


def test_the_schedulers_and_the_workers_delays_are_learned():
    chain = [Task(f"t{n}", 5 + n / 8, [f"t{n - 1}"] * bool(n)) for n in range(16)]
    result = imported(SimulatedAirflow([Dag("d", chain)], loop=2.0, launch=3.0))
    assert result.document["delays"] == {"start": 3.0, "end": approx(1.0, abs=0.15)}
    assert replay_error(result) < 0.02


@pytest.mark.parametrize(
    ("airflow", "resources"),
    [
        (one_dag(*alike(4, pool="p", slots=2), pools={"p": 5}), {"p": 5}),
        (
            one_dag(*alike(4, pool="p"), Task("x", 60), pools={"p": 9}, max_active_tasks=2),
            {"max_active_tasks of d": 2},
        ),
        (one_dag(Task("m", 60, width=lambda _: 6, limit=2)), {"max_active_tis_per_dag of m": 2}),
        (one_dag(*alike(7), parallelism=3), {"parallelism": 3}),
        (one_dag(Task("m", 60, width=lambda _: 7), parallelism=3), {"parallelism": 3}),
        (
            one_dag(
                Task("m", 60, pool="p", weight=9, width=lambda _: 6, limit=2),
                *alike(8, 50, pool="p"),
                pools={"p": 4},
            ),
            {"max_active_tis_per_dag of m": 2},
        ),
        (one_dag(Task("m", 60, pool="p", width=lambda _: 6, limit=5), pools={"p": 2}), None),
    ],
)
def test_limits_become_resources_also_where_only_the_times_show_them(airflow, resources):
    result = imported(airflow)
    assert result.document.get("resources") == resources
    assert replay_error(result) < 0.03
    assert result.warnings == ()


@pytest.mark.parametrize("mode", ["reschedule", "defer"])
def test_a_wait_that_gives_up_its_slot_lasts_from_when_it_was_ready(mode):
    tasks = [Task("first", 20), Task("wait", 40, ["first"], mode=mode), Task("end", 5, ["wait"])]
    result = imported(one_dag(*tasks))
    assert jobs(result).keys() == {"first", "wait", "end"}
    assert (jobs(result)["wait"]["max_team"], jobs(result)["wait"]["duration"]) == (
        0,
        approx(44, abs=4),
    )
    assert replay_error(result) < 0.02


@pytest.mark.parametrize(("mode", "end"), [("reschedule", 104), ("defer", 104), ("poke", 205)])
def test_only_a_poking_sensor_keeps_others_from_its_slot(mode, end):
    tasks = [Task("wait", 100, pool="p", mode=mode, weight=5), Task("work", 100, pool="p")]
    result = imported(one_dag(*tasks, pools={"p": 1}))
    assert run(load_project(result.document)).makespan == approx(end, abs=3)
    assert replay_error(result) < 0.03


def test_a_retry_delay_holds_no_slot_and_only_the_nights_with_a_failure_have_it():
    flaky = Task("flaky", 30, pool="p", weight=5, failures=lambda run: run % 3, retries=2)
    result = imported(one_dag(flaky, Task("other", 200, pool="p"), pools={"p": 1}))
    pauses = [night["durations"]["flaky:retry"] for night in result.document["scenarios"]]
    assert pauses == approx([0, 300, 600], abs=2)
    assert jobs(result)["flaky"]["duration"] == 30
    assert replay_error(result) < 0.02


def test_a_task_that_something_else_holds_back_waits_without_a_slot():
    chain = [Task("a"), Task("b", after=["a"]), Task("held", 30, ["b"], held=200)]
    result = imported(one_dag(*chain))
    assert jobs(result)["held:wait"]["duration"] == approx(201, abs=1)
    assert (jobs(result)["held"]["duration"], replay_error(result) < 0.01) == (30, True)


def test_one_success_waits_for_the_first_but_a_join_after_a_branch_for_the_one_that_runs():
    result = imported(
        one_dag(
            Task("near", 10),
            Task("far", 90),
            Task("first", 100, ["near", "far"], trigger_rule="one_success"),
            Task("left", lambda run, _: 70 if run % 2 else -1),
            Task("right", lambda run, _: -1 if run % 2 else 80),
            Task("join", 60, ["left", "right"], trigger_rule="one_success"),
        )
    )
    assert [job["id"] for job in result.document["jobs"] if "wait_for" in job] == ["first"]
    assert replay_error(result) < 0.02


@pytest.mark.parametrize("forbidden", [(), ("eventLogs",)])
def test_a_failure_that_was_marked_a_success_is_no_measurement(forbidden):
    task = Task("t", lambda run, _: 0.35 if run == 1 else 12, failures=lambda run: run == 1)
    records = one_dag(task).run_until(3 * DAY - 1)
    for record in records["instances"] + records["runs"]:
        record["state"] = "success"
    with api_of(records, forbidden) as api:
        result = import_dags(api, ["d"])
    nights = result.document["scenarios"]
    assert [night["durations"].get("t") for night in nights] == [12, None, 12]
    assert ["actual" in night for night in nights] == [True, False, True]


@pytest.mark.parametrize(("second", "makespan"), [("g.b.put", 11), ("h.put", 20)])
def test_tasks_in_sub_groups_of_one_mapped_group_wait_only_for_their_own_index(second, makespan):
    def instance(task_id, index, start, seconds):
        times = {"start_date": iso(start), "end_date": iso(start + seconds), "duration": seconds}
        names = {"dag_id": "d", "dag_run_id": "r", "task_id": task_id, "map_index": index}
        return names | times | {"state": "success"}

    records = one_dag(Task("g.a.get"), Task(second, after=["g.a.get"])).records()
    records["runs"] = [{"dag_id": "d", "dag_run_id": "r", "run_after": iso(0)}]
    records["instances"] = [instance("g.a.get", 0, 0, 1), instance("g.a.get", 1, 0, 10)]
    records["instances"] += [instance(second, 0, makespan - 10, 10), instance(second, 1, 10, 1)]
    with api_of(records) as api:
        assert run(load_project(import_dags(api, ["d"]).document)).makespan == makespan


def test_priorities_are_airflows_and_an_authors_weight_is_kept_unless_asked():
    def airflow():
        return one_dag(Task("a"), Task("b", after=["a"], weight=1000), Task("c", after=["b"]))

    found = jobs(imported(airflow()))
    assert {name: job["priority"] for name, job in found.items()} == {"a": 1002, "b": 1001, "c": 1}
    assert [name for name, job in found.items() if job.get("keep_priority")] == ["b"]
    assert "keep_priority" not in jobs(imported(airflow(), override_weights=True))["b"]


def crowded():
    ours, theirs = alike(4, 60, pool="p"), alike(4, 200, pool="p", weight=5)
    return SimulatedAirflow([Dag("d", ours, at=600), Dag("hog", theirs, at=500)], {"p": 2})


@pytest.mark.parametrize(
    ("forbidden", "cause"), [((), "('hog'); import them too"), (("hog",), "cannot see")]
)
def test_a_replay_that_is_off_says_so_with_its_cause_also_from_the_file(forbidden, cause):
    result = imported(crowded(), "d", forbidden=forbidden)
    sentence = replay_warning(load_project(result.document))
    assert result.warnings == (sentence,)
    assert "too short for 'd'" in sentence
    assert cause in sentence


def test_a_neighbour_that_began_earlier_is_simulated_and_never_steered():
    result = imported(crowded(), "d", with_neighbours=True)
    kept = {name for name, job in jobs(result).items() if job.get("keep_priority")}
    assert kept == {"hog", "hog/t0", "hog/t1", "hog/t2", "hog/t3"}
    assert replay_error(result) < 0.02
    assert result.warnings == ()


def test_a_pool_that_has_shrunk_is_named_as_the_cause():
    airflow = one_dag(*alike(6, pool="p"), pools={"p": 6})
    airflow.run_until(3 * DAY - 1)
    airflow.pools["p"] = 2
    assert "too long for 'd'; the likely cause is that more slots" in imported(airflow).warnings[0]


def test_a_pool_that_has_grown_is_not_taken_for_a_limit_on_parallelism():
    airflow = one_dag(*alike(6, pool="p"), pools={"p": 2})
    airflow.run_until(3 * DAY - 1)
    airflow.pools["p"] = 6
    result = imported(airflow)
    assert run(load_project(result.document)).makespan == approx(62, abs=1)
    assert "it was smaller then" in result.warnings[0]


def test_a_platform_of_linked_dags_replays_closely():
    result = imported(large_platform(dags=12, tasks=10))
    assert replay_error(result) < 0.02
    assert result.warnings == ()
