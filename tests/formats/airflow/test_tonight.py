"""The runs under way fit their project whatever Airflow did, and forecast what then happens."""

from datetime import datetime

import pytest
from pytest import approx

from airflow_schedopt import load_project
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.formats.airflow.tonight import read_tonight
from devtools.simulated_airflow import DAY, EPOCH, Dag, SimulatedAirflow, Task, iso
from tests.support.platforms import HOUR, api_of, imported, look

TONIGHT = 3 * DAY


def platform():
    sales = [
        Task("extract", 50, pool="p", width=lambda _: 5, limit=2),
        Task("flaky", 20, failures=lambda _: 1, retries=1, retry_delay=90),
        Task("load", 60, ["extract", "flaky"], "p", slots=2, updates="boards"),
    ]
    finance = [
        Task("wait", mode="reschedule", senses=("sales", "load")),
        Task("job", 120, mode="defer", pool="p"),
        Task("near", 10),
        Task("far", 150),
        Task("first", 30, ["near", "far"], trigger_rule="one_success"),
        Task("join", 0, ["wait", "job", "first"]),
        Task("close", 40, ["join"], "p"),
    ]
    boards = Dag("boards", [Task("t", 70, pool="p")], None)
    return SimulatedAirflow([Dag("sales", sales), Dag("finance", finance, at=60), boards], {"p": 3})


def ends(project):
    return {job.id: job.end for job in run(project).jobs if "/" not in job.id}


def states(tonight):
    return {dag_id: each.state for dag_id, each in tonight.runs.items()}


def one_dag(*tasks, **arguments):
    airflow = SimulatedAirflow([Dag("d", tasks)], {"p": 2})
    return airflow, imported(airflow, joint=True, **arguments).document


def test_at_any_moment_of_an_ordinary_night_the_rest_of_it_is_forecast():
    airflow = platform()
    document = imported(airflow).document
    looks = [look(airflow, document, TONIGHT + at) for at in (0.5, 9, 40, 65, 115, 170, 230, 400)]
    real = {d: each.ended.timestamp() - EPOCH - TONIGHT for d, each in looks[-1][0].runs.items()}
    for tonight, project in looks:
        assert tonight.start.isoformat() == iso(TONIGHT)
        assert ends(project) == approx(real, abs=5)
        assert tonight.mismatches + project.warnings == ()
    assert states(looks[2][0]) == {"sales": "running", "finance": "expected", "boards": "expected"}
    assert [tonight.under_way for tonight, _ in looks] == [True] * 7 + [False]


def test_a_task_that_waits_for_its_next_try_is_held_back_until_then():
    flaky = Task("t", 20, failures=lambda run: run == 3, retries=1, retry_delay=500)
    airflow, document = one_dag(flaky)
    tonight, project = look(airflow, document, TONIGHT + 60)
    assert (ends(project)["d"], tonight.failed) == (approx(543, abs=3), ())


def test_a_task_that_failed_for_good_is_named_and_forecast_as_if_cleared_now():
    airflow, document = one_dag(Task("t", 20, failures=lambda run: run == 3), Task("u", 30, ["t"]))
    tonight, project = look(airflow, document, TONIGHT + 100)
    assert [each.job_id for each in tonight.failed] == ["d/t"]
    assert ends(project)["d"] == approx(152, abs=2)


def test_a_cleared_task_runs_again_although_its_follower_is_done():
    airflow, document = one_dag(Task("t", 20), Task("u", 30, ["t"]), Task("v", 500))
    airflow.run_until(TONIGHT + 100)["instances"][-3]["state"] = None
    _, project = look(airflow, document, TONIGHT + 100)
    assert project.progress.keys() == {"d/u", "d/v"}


@pytest.mark.parametrize("width", [1, 4, 12])
@pytest.mark.parametrize("at", [10, 130])
def test_a_map_of_another_width_takes_as_long_as_its_instances_do(width, at):
    mapped = Task("m", 100, pool="p", width=lambda run: width if run == 3 else 3 + run % 2)
    airflow, document = one_dag(mapped, Task("end", 50, ["m"]))
    _, project = look(airflow, document, TONIGHT + at)
    assert ends(project)["d"] == approx(101 * -(-width // 2) + 52, abs=6)


def test_a_paused_dag_is_overdue_and_a_weekly_one_is_absent_without_its_deadline():
    dags = [
        Dag("daily", [Task("t")], at=HOUR, paused_at=TONIGHT),
        Dag("weekly", [Task("t")], 7 * DAY),
    ]
    airflow = SimulatedAirflow(dags)
    document = imported(airflow, deadlines={"daily": "02:00", "weekly": "01:00"}).document
    tonight, project = look(airflow, document, TONIGHT + DAY + HOUR + 600)
    assert states(tonight) == {"daily": "expected", "weekly": "absent"}
    assert (tonight.runs["daily"].overdue, tonight.runs["daily"].paused) == (600, True)
    assert tonight.runs["daily"].deadline.isoformat() == iso(TONIGHT + DAY + 2 * HOUR)
    assert {job.id: job.deadline for job in project.deliverables} == {"daily": 7200, "weekly": None}


def test_a_run_that_is_triggered_at_noon_is_a_night_of_its_own():
    airflow, document = one_dag(Task("t", 100), deadlines={"d": "10m"})
    airflow.trigger("d", TONIGHT + 12 * HOUR)
    tonight, project = look(airflow, document, TONIGHT + 12 * HOUR + 50)
    assert tonight.start.isoformat() == iso(TONIGHT + 12 * HOUR)
    assert (ends(project)["d"], project.deliverables[0].deadline) == (approx(102, abs=1), 600)


def test_changes_since_the_import_are_named_and_followed_where_estimates_can():
    airflow, document = one_dag(
        Task("a", 100, pool="p"), Task("b", 100, pool="p"), Task("gone", 900)
    )
    airflow.pools["p"] = 1
    airflow.dags["d"].tasks = [
        Task("a", 100, pool="p"),
        Task("b", 100, pool="p", weight=7),
        Task("new"),
    ]
    tonight, project = look(airflow, document, TONIGHT + 20)
    assert [line.rpartition(" ")[2] for line in tonight.mismatches] == [
        "'d/new'",
        "'d/gone'",
        "import",
    ]
    assert tonight.estimates["priorities"] == {"d/b": 7}
    assert ends(project)["d"] == approx(203, abs=2)


@pytest.mark.parametrize("at", [5, 30, 70])
def test_a_project_of_the_first_release_takes_an_early_start_and_a_crowded_pool(at):
    tasks = [Task("a", 10), Task("b", 60), Task("c", 40, ["a", "b"], trigger_rule="one_success")]
    jobs = [{"id": task.id, "duration": task.seconds, "after": list(task.after)} for task in tasks]
    document = {"name": "d", "time_unit": "seconds", "performers": 1, "jobs": jobs}
    with api_of(SimulatedAirflow([Dag("d", tasks)]).run_until(at)) as api:
        tonight = read_tonight(api, load_project(document), datetime.fromisoformat(iso(at)), ["d"])
    progress = load_project(document, estimates=tonight.estimates).progress
    assert sum(work.end is None for work in progress.values()) == (at < 70)


def test_hourly_runs_and_neighbours_take_their_places_tonight():
    chain = [Task(f"t{n}", 1000, [f"t{n - 1}"] * bool(n), "p") for n in range(8)]
    hourly = Dag("hourly", [Task("t", 500, pool="p", weight=50)], HOUR, 600)
    hog = Dag("hog", [Task("t", 900, pool="p", weight=90)], at=2 * HOUR + 1500)
    airflow = SimulatedAirflow([Dag("daily", chain), hourly, hog], {"p": 1})
    result = imported(airflow, "daily", "hourly", with_neighbours=True, deadlines={"hourly": "30m"})
    tonight, project = look(airflow, result.document, TONIGHT + HOUR + 700)
    run = tonight.runs["hourly"]
    assert tonight.runs.keys() == {"daily", "hourly"}
    assert (run.deliverable, run.deadline.isoformat()) == ("hourly@run2", iso(TONIGHT + 6000))
    assert ends(project)["daily"] == approx(project.runs[-1].ends["daily"], abs=10)
