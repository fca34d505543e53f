"""Several DAGs: how their runs make nights, and how they wait for each other."""

from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from airflow_schedopt import InputError, load_project
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.formats.airflow.deadlines import check_deadline, deadline_after
from airflow_schedopt.formats.airflow.importing import import_dags
from airflow_schedopt.formats.airflow.nights import about
from airflow_schedopt.formats.airflow.records import Dag as DagRecord
from airflow_schedopt.formats.airflow.records import DagRun
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task, iso
from tests.support.platforms import HOUR, api_of, imported, jobs, replay_error


def simple(dag_id, seconds=600, **settings):
    return Dag(dag_id, [Task("t", seconds)], **settings)


def ends(result, **durations):
    schedule = run(load_project(result.document, estimates={"durations": durations}))
    return {job.id: job.end for job in schedule.jobs}


def test_a_night_begins_after_the_longest_lull_and_one_under_way_is_left_out():
    dags = [simple("early", at=HOUR), simple("late", at=3 * HOUR), simple("eve", at=22 * HOUR)]
    deadlines = {"late": "06:00", "eve": timedelta(hours=1), "early": None}
    result = imported(SimulatedAirflow(dags), days=4, runs=2, deadlines=deadlines)
    nights = result.document["scenarios"]
    assert [night["name"] for night in nights] == [iso(DAY * day + 22 * HOUR) for day in (1, 2)]
    assert nights[0]["actual"] == approx({"eve": 600, "early": 11400, "late": 18600}, abs=3)
    found = {job.id: job.deadline for job in load_project(result.document).deliverables}
    assert found == {"eve": HOUR, "early": None, "late": 8 * HOUR}


def test_runs_that_are_triggered_together_make_a_night_and_contend_by_priority():
    dags = [
        Dag(name, [Task("t", 30, pool="p", weight=w)], None) for name, w in [("a", 1), ("b", 2)]
    ]
    airflow = SimulatedAirflow(dags, {"p": 1})
    for start, order in [(0, "ab"), (65, "ba"), (130, "ab")]:
        for place, dag_id in enumerate(order):
            airflow.trigger(dag_id, start + place / 10)
    result = imported(airflow, days=1)
    assert [len(night["actual"]) for night in result.document["scenarios"]] == [2, 2, 2]
    assert ends(result)["b"] < ends(result)["a"]


@pytest.mark.parametrize(("deadlines", "runs"), [({}, 4), ({"hourly": "20m"}, 24)])
def test_an_hourly_dag_is_there_for_each_run_of_the_night_or_with_a_deadline_of_the_day(
    deadlines, runs
):
    chain = [Task(f"t{n}", 1000, [f"t{n - 1}"] * bool(n), "p") for n in range(8)]
    hourly = Dag("hourly", [Task("t", 500, pool="p", weight=50)], HOUR, 600)
    result = imported(
        SimulatedAirflow([Dag("daily", chain), hourly], {"p": 1}), deadlines=deadlines
    )
    assert sum(name.startswith("hourly/t") for name in jobs(result)) == runs
    assert jobs(result)["hourly/t@run2"]["release"] == approx(HOUR + 600, abs=2)
    assert replay_error(result) < 0.01
    assert f"once for each run ('hourly' {runs})" in result.summary[1]


def test_a_weekly_dag_is_planned_for_its_own_nights_from_its_own_runs():
    dags = [simple("daily"), simple("weekly", 900, every=7 * DAY, at=HOUR)]
    result = imported(SimulatedAirflow(dags), days=13, runs=3)
    assert ends(result)["weekly"] == approx(HOUR + 900, abs=4)
    assert "as if it ran every night ('weekly')" in result.summary[1]


def linked(mode="reschedule"):
    source = [Task("load", lambda run, _: 300 + 50 * run, updates="by_asset")]
    source.append(Task("call", 2, ["load"], triggers="called"))
    waiting = [Task("wait", mode=mode, senses=("source", "load")), Task("t", 100, ["wait"])]
    others = [simple(name, 100, every=None) for name in ("by_asset", "called")]
    return SimulatedAirflow([Dag("source", source), Dag("sensing", waiting), *others])


@pytest.mark.parametrize("mode", ["reschedule", "poke"])
def test_a_slow_task_delays_the_dags_that_sense_it_or_are_started_by_it(mode):
    result = imported(linked(mode))
    usual, slow = ends(result), ends(result, **{"source/load": 1350})
    for dag_id in ("sensing", "by_asset", "called"):
        assert slow[dag_id] - usual[dag_id] == approx(1000)
    assert replay_error(result) < 0.01
    assert ("sensing/wait:hold" in jobs(result)) == (mode == "poke")


def test_a_sensor_of_a_dag_that_is_not_imported_keeps_its_recorded_wait():
    result = imported(linked(), "sensing")
    assert jobs(result)["wait"]["duration"] == approx(353, abs=5)
    assert "the recorded wait for a DAG that is not imported" in result.summary[-1]


def test_a_sensor_whose_target_cannot_be_read_or_is_of_another_night_is_not_linked():
    for target, warnings in [(None, 1), ({"external_dag_id": "by_asset"}, 0)]:
        airflow = linked()
        for each in airflow.run_until(3 * DAY - 1)["instances"]:
            if each["task_id"] == "wait":
                each["rendered_fields"] = target
        result = imported(airflow)
        assert "after" not in jobs(result)["sensing/wait"]
        assert sum("cannot be read" in warning for warning in result.warnings) == warnings
        assert replay_error(result) < 0.01


def test_dags_that_cannot_be_imported_are_named_and_the_rest_is_imported():
    dags = [simple("open"), simple("secret"), simple("new", at=9 * DAY)]
    result = imported(SimulatedAirflow(dags), forbidden=["secret"])
    assert jobs(result).keys() == {"open", "open/t"}
    assert result.left_out.keys() == {"secret", "new"}
    assert ["'secret'" in result.warnings[1], "may not read" in result.warnings[1]] == [True, True]
    with pytest.raises(InputError, match="may not read"):
        imported(SimulatedAirflow(dags), "secret", forbidden=["secret"])


@pytest.mark.parametrize(
    ("due", "deadline", "hours"),
    [("03-27T22:00", "06:00", 6), ("03-26T22:00", "6:00", 7), ("03-26T05:00", "06:00", 24)],
)
def test_a_time_of_day_is_the_next_one_in_the_dags_zone_also_when_clocks_change(
    due, deadline, hours
):
    moment = datetime.fromisoformat(f"2027-{due}").replace(tzinfo=UTC).timestamp()
    assert deadline_after(moment, deadline, "Europe/Berlin") - moment == hours * HOUR


@pytest.mark.parametrize("bad", ["25:00", "6", "soon", "", 6, timedelta(0), "-5m"])
def test_what_is_no_deadline_is_refused(bad):
    with pytest.raises(InputError, match="is not a deadline"):
        check_deadline(bad)


def test_runs_that_catch_up_when_dags_are_switched_on_do_not_move_their_starts():
    airflow = SimulatedAirflow([simple("a"), simple("b", at=600)])
    records = airflow.run_until(DAY - 1)
    for each in records["runs"] + records["instances"]:
        late = timedelta(hours=15, seconds=-600 * (each["dag_id"] == "b"))
        for key in each.keys() & {
            "queued_at",
            "scheduled_when",
            "queued_when",
            "start_date",
            "end_date",
        }:
            each[key] = (datetime.fromisoformat(each[key]) + late).isoformat()
    found = jobs(imported(airflow, days=1))
    assert (found["a/t"].get("release", 0), found["b/t"]["release"]) == approx((0, 600), abs=2)


def test_a_sensor_that_pokes_in_a_full_pool_needs_a_slot_and_keeps_its_priority():
    source = Dag("source", [Task(f"t{n}", 100, pool="p", weight=2) for n in range(3)])
    sensing = Dag("sensing", [Task("wait", pool="p", mode="poke", senses=("source", "t2"))])
    result = imported(SimulatedAirflow([source, sensing], {"p": 2}))
    assert jobs(result)["sensing/wait"]["after"] == ["sensing/wait:submit", "source/t2"]
    assert jobs(result)["sensing/wait:hold"]["keep_priority"]
    assert "let it defer or reschedule: 'sensing/wait'" in result.warnings[0]
    assert replay_error(result) < 0.02


def test_a_task_that_waits_for_the_run_it_triggers_ends_after_it():
    parent = Dag("parent", [Task("call", mode="poke", triggers="child"), Task("t", 50, ["call"])])
    result = imported(SimulatedAirflow([parent, simple("child", 200, every=None)]))
    assert ends(result, **{"child/t": 700})["parent"] - ends(result)["parent"] == approx(500)
    assert replay_error(result) < 0.01


@pytest.mark.parametrize("days", [15.2, 15.9])
def test_a_weekly_dags_deadline_counts_from_its_own_run_whenever_it_is_imported(days):
    dags = [simple("weekly", every=7 * DAY, at=HOUR), simple("hourly", every=HOUR)]
    result = imported(SimulatedAirflow(dags), days=days, runs=2, deadlines={"weekly": "06:00"})
    assert jobs(result)["weekly"]["deadline"] == 5 * HOUR


def test_a_run_by_hand_does_not_move_the_deadline_of_a_dag_with_no_next_run():
    airflow = SimulatedAirflow([simple("a", at=HOUR)])
    airflow.trigger("a", 2 * DAY + 15 * HOUR)
    records = airflow.run_until(3 * DAY - 1)
    records["dags"][0]["next_dagrun_run_after"] = None
    with api_of(records) as api:
        assert import_dags(api, ["a"], deadlines={"a": "06:00"}).document["deadline"] == 5 * HOUR


def test_a_backfilled_dag_is_imported_while_its_first_scheduled_run_is_under_way():
    airflow = SimulatedAirflow([simple("a", at=DAY - 60)])
    airflow.trigger("a", HOUR, "backfill")
    result = imported(airflow, days=1)
    assert jobs(result)["t"]["duration"] == 600
    assert not result.warnings


@pytest.mark.parametrize("last", [20, 21])
def test_a_dag_that_runs_twice_a_day_at_uneven_gaps_is_frequent_after_either_run(last):
    dues = [DAY * (n // 2) + HOUR * (6 + 2 * (n % 2)) for n in range(last)]
    runs = [DagRun(str(due), run_type="scheduled", run_after=due) for due in dues]
    assert about(DagRecord("twice"), runs, DAY).started_by == "frequent"


def test_the_summary_names_a_paused_dag_that_is_planned_all_the_same():
    result = imported(SimulatedAirflow([simple("on"), simple("off", paused_at=DAY)]))
    assert "a paused DAG is planned as if it ran ('off')" in result.summary[1]


def test_a_dag_that_ran_on_none_of_the_nights_is_named():
    dags = [simple("weekly", every=7 * DAY, at=HOUR), simple("hourly", every=HOUR)]
    (warning,) = imported(SimulatedAirflow(dags), days=3, runs=2).warnings
    assert "no replay has checked" in warning
    assert "weekly" in warning
