"""Whole nights: the import, each look, the forecasts and the alerts together."""

import re
from dataclasses import replace

import pytest

from devtools.recorded_airflow import RecordedAirflow
from devtools.simulated_airflow import DAY, Dag, SimulatedAirflow, Task
from tests.support.watched import DEADLINES, HISTORY, TONIGHT, Watched, platform


@pytest.fixture
def watched(tmp_path):
    with RecordedAirflow({}) as server:

        def start(airflow, deadlines=DEADLINES, **learning):
            watched = Watched(airflow, server, tmp_path, deadlines)
            watched.learned = watched.learn(**learning)
            return watched

        yield start


def test_a_healthy_night_wakes_nobody_and_lands_as_forecast(watched):
    night = watched(platform())
    night.watch(every=13)
    assert night.journal.plans.alerts(5) == []
    for dag_id in DEADLINES:
        (past,) = night.journal.past(dag_id)
        assert past.forecasts[0].p5 < past.status.ended < past.forecasts[0].p95
    assert night.learned.replay_errors == {}


def test_a_slow_task_is_named_once_and_long_before_the_deadline(watched):
    night = watched(platform({"extract": 3.5}))
    for minute in (7, 19, 25, 70):
        night.look(TONIGHT + 60 * minute)
    ((first, culprit, waiting, others),) = night.told("sales")
    assert re.fullmatch(
        r"sales will probably land at .* of 00:55, (and|but) is \d+% likely to be late.", first
    )
    assert re.fullmatch(
        r"sales/extract has run for \d+ min, \d+ min over its usual 10 min.", culprit
    )
    assert waiting.startswith("Waiting behind it: sales/clean, sales/join, sales/load and")
    assert others == "It also holds up finance."
    (past,) = night.journal.past("sales")
    assert (past.status.deadline - past.notices[0].status.at).total_seconds() >= 30 * 60
    assert past.status.is_late


def test_a_night_on_which_all_is_slow_blames_no_task(watched):
    night = watched(platform(dict.fromkeys(["extract", "clean", "join", "load", "rates"], 1.45)))
    night.watch(20)
    ((_, cause, *_),) = night.told("sales")
    assert cause.startswith("The whole night is slow")


def test_a_deadline_that_is_tight_on_any_night_is_called_so(watched):
    night = watched(platform(), {"sales": "00:40", "finance": None})
    night.watch(2)
    ((_, cause, _),) = night.told("sales")
    assert "The deadline is tight on any night" in cause
    assert cause.endswith("so healthy nights will alert too.")


def test_a_start_that_is_as_late_as_on_any_night_is_not_blamed(watched):
    sluggish = SimulatedAirflow([Dag("sales", [Task("load", 1800)])], loop=300)
    night = watched(sluggish, {"sales": "00:20"})
    night.look(TONIGHT + 700)
    ((_, cause, *_),) = night.told("sales")
    assert "The deadline is tight on any night" in cause


def test_a_pool_that_has_shrunk_is_named(watched):
    night = watched(airflow := platform(), {"sales": None, "finance": "00:58"})
    airflow.pools["warehouse"] = 1
    night.watch(2)
    assert night.told("finance")[0][1] == "The pool warehouse has 1 slot, down from 2."


def test_a_failure_is_told_with_what_it_holds_up(watched):
    night = watched(platform(failing=["clean"]))
    night.watch(26, every=12)
    assert night.told("sales") == [
        [
            "sales has failed. Its deadline is 00:55 UTC.",
            "sales/clean failed, with no tries left.",
            "Waiting behind it: sales/join and sales/load.",
        ]
    ]


def test_a_paused_dag_is_overdue_to_start(watched):
    night = watched(platform(paused_at=TONIGHT - 60), {"sales": "03:00", "finance": None})
    night.watch(14)
    ((first, paused, outlook),) = night.told("sales")
    assert (first, paused) == (
        "sales has not started, 7 min after it was due at 00:00 UTC.",
        "The DAG is paused.",
    )
    assert outlook.startswith("If it starts now, it will probably land at 00:4")


@pytest.mark.parametrize(("weight", "alerts"), [(9, 1), (1, 0)])
def test_the_forecast_uses_the_priorities_that_tonights_tasks_have(watched, weight, alerts):
    crawls = [Task(f"crawl_{site}", 600, pool="warehouse", weight=9) for site in "abcd"]
    load = [Task("wait", 60), Task("load", 600, ["wait"], "warehouse", weight=5)]
    airflow = SimulatedAirflow([Dag("sales", load), Dag("ads", crawls)], {"warehouse": 1})
    night = watched(airflow, {"sales": "00:35", "ads": None})
    for crawl in crawls:
        crawl.weight = weight
    night.look(TONIGHT + 30)
    assert len(night.told("sales")) == alerts


def test_a_resized_pool_and_a_renamed_task_are_followed_and_keep_the_deadline(watched):
    night = watched(airflow := platform())
    assert night.look(TONIGHT - 600).reasons_to_learn == ()
    airflow.pools["warehouse"] = 1
    tasks = airflow.dags["sales"].tasks
    tasks[:2] = [replace(tasks[0], id="fetch"), replace(tasks[1], after=["fetch"])]
    reasons = " ".join(night.look(TONIGHT - 500).reasons_to_learn)
    assert all(word in reasons for word in ("warehouse", "fetch", "extract"))

    night.learn(TONIGHT - 400)
    assert night.look(TONIGHT + 60).reasons_to_learn == ()
    project = night.journal.project_document()
    deadlines = {job["id"]: job.get("deadline") for job in project["jobs"]}
    assert ("sales/fetch" in deadlines, "sales/extract" in deadlines) == (True, False)
    assert deadlines["sales"] == 55 * 60
    assert {"id": "warehouse", "count": 1} in project["performers"]


def test_a_dag_without_history_is_named_and_learned_after_its_first_run(watched):
    night = watched(platform(), moment=60)
    assert night.learned.left_out["sales"] == "DAG 'sales' has no finished run, so run it first."
    assert night.look(120).reasons_to_learn == ()
    assert night.look(2700).reasons_to_learn == ("DAG sales has a finished run",)
    assert list(night.learn(2800).left_out) == ["finance"]
    assert night.look(DAY + 60).state.nights["sales"].status.forecast


@pytest.mark.parametrize("others", [{}, {"finance": None}], ids=["alone", "beside another"])
def test_a_misspelt_dag_is_told_once_after_time_to_deploy_it(watched, others):
    night = watched(platform(), {"slaes": "00:55", **others})
    for minutes, alerts in [(0, 0), (59, 0), (61, 1), (200, 1)]:
        night.look(TONIGHT + 60 * minutes)
        assert len(night.told("slaes")) == alerts
    assert night.told("slaes")[0] == [
        "slaes is not watched, since Airflow has shown no such DAG for 1 h 1 min.",
        "Check its id in watch_dags, and that the watcher's login may read it.",
    ]


def test_a_dag_that_is_deployed_in_time_and_has_not_run_wakes_nobody(watched):
    night = watched(airflow := platform(), {"stock": "09:00", "finance": None})
    assert list(night.look(TONIGHT).state.absent) == ["stock"]
    airflow.dags["stock"] = Dag("stock", [Task("count", 60)], every=None)
    assert night.look(TONIGHT + 7200).state.absent == {}
    assert night.told("stock") == []


def test_each_run_of_an_hourly_dag_beside_a_daily_one_is_seen_to_end(watched):
    hourly = Dag("feed", [Task("pull", 300, failures=lambda run: run == 24 * HISTORY)], every=3600)
    airflow = SimulatedAirflow([hourly, Dag("sales", [Task("load", 600)])])
    night = watched(airflow, {"feed": "20m", "sales": None}, moment=TONIGHT - 60, runs=2)
    for minute in (1, 8, 9, 61, 68, 69):
        night.look(TONIGHT + 60 * minute)
    assert [past.status.state for past in night.journal.past("feed")] == ["failed", "success"]
    assert [lines[1] for lines in night.told("feed")] == ["feed/pull failed, with no tries left."]


def test_a_watcher_in_the_pool_that_it_watches_is_warned_of(watched):
    def warnings(pool):
        return [w for w in watched(platform(), seat=(pool, 32)).learned.warnings if "can fill" in w]

    assert (len(warnings("warehouse")), len(warnings("default_pool"))) == (1, 0)
