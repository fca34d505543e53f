import json
import random
import statistics
import threading
from dataclasses import replace

import pytest

from airflow_schedopt import backtest
from airflow_schedopt.analysis.backtest.result import BacktestGain
from airflow_schedopt.cli.main import main
from airflow_schedopt.compute.budget import watched
from airflow_schedopt.model.build import build_project
from tests.support.inputs import job, refusal


def history(count=8):
    pick = random.Random(0)
    usual = {"a": 5, "b": 5, "long": 30}
    return [{name: t * pick.uniform(0.9, 1.1) for name, t in usual.items()} for _ in range(count)]


def end_today(run):
    return min(run["a"], run["b"]) + run["long"]


def recorded(runs, **settings):
    return {
        "dispatch": "priority",
        "recorded": True,
        "performers": 2,
        "jobs": [job(name, statistics.fmean(run[name] for run in runs)) for name in runs[0]],
        "scenarios": [{"durations": run, "actual": 1.25 * end_today(run)} for run in runs],
        **settings,
    }


def test_each_run_is_replayed_under_both_priorities():
    runs = history()
    result = backtest(build_project(recorded(runs)), time_limit=30)
    assert [run.replayed for run in result.runs] == pytest.approx(list(map(end_today, runs)))
    assert [run.planned for run in result.runs] == pytest.approx([run["long"] for run in runs])
    assert result.error == pytest.approx(0.2)
    saved = [min(run["a"], run["b"]) for run in runs]
    margin = 2.365 * statistics.stdev(saved) / 8**0.5
    assert result.gain.saved == pytest.approx(statistics.fmean(saved))
    assert result.gain.high - result.gain.saved == pytest.approx(margin, rel=0.002)
    assert result.coverage.p50 == 0


@pytest.mark.parametrize("changed", [0, 7])
def test_a_run_has_no_say_in_its_own_forecast_or_plan(changed):
    runs = history()
    before = backtest(build_project(recorded(runs)), time_limit=30).runs[changed]
    runs[changed] = {"a": 5, "b": 300, "long": 1}
    after = backtest(build_project(recorded(runs)), time_limit=30).runs[changed]
    assert (after.p50, after.p95) == (before.p50, before.p95)
    assert after.planned >= after.replayed == 300


def test_it_needs_priorities_and_runs():
    runs = history()
    assert "dispatch: priority" in refusal(
        backtest, build_project(recorded(runs, dispatch="fixed"))
    )
    assert "two or more" in refusal(backtest, build_project(recorded(runs[:1])))


def test_the_command_gives_the_verdict_in_words_and_as_json(tmp_path, capsys):
    path = tmp_path / "project.json"
    path.write_text(json.dumps(recorded(history(3), deadline=32)))
    assert main(["backtest", str(path), "--time-limit", "2"]) == 0
    assert "would have cut the average total lateness" in capsys.readouterr().out
    assert main(["backtest", str(path), "--time-limit", "2", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["runs"][0].keys() >= {"actual", "replayed", "planned", "p50", "p95"}
    assert document["gain"]["low"] < document["gain"]["saved"] < document["gain"]["high"]


def test_lateness_that_no_plan_changes_does_not_hide_an_earlier_finish():
    document = recorded(history(3))
    document["jobs"][2]["deliverable"] = True
    document["jobs"].append(job("sensor", 2, max_team=0, deadline=1))
    result = backtest(build_project(document), time_limit=1)
    assert (result.gain.aim, result.gain.saved > 2) == ("deliverables", True)
    assert "cut the average end of the deliverables" in result.summary


@pytest.mark.parametrize(("name", "actual"), [("a", None), ("long", 36)])
def test_an_early_jobs_real_end_is_not_the_runs(name, actual):
    document = recorded(history(2))
    for run in document["scenarios"]:
        run["actual"] = {name: 36}
    assert backtest(build_project(document), time_limit=0).runs[0].actual == actual


def test_long_past_its_time_it_stops_after_two_runs():
    stop = threading.Event()
    stop.set()
    with watched(None, stop):
        result = backtest(build_project(recorded(history())))
    assert [run.name for run in result.runs] == ["run 7", "run 8"]
    assert "newest 2 of the 8" in result.warnings[-1]


def test_deadlines_head_the_table_of_deliverables(tmp_path, capsys):
    document = recorded(history(3))
    document["jobs"][0]["deliverable"], document["jobs"][2]["deadline"] = True, 100
    path = tmp_path / "project.json"
    path.write_text(json.dumps(document))
    assert main(["backtest", str(path)]) == 0
    table = capsys.readouterr().out.partition("Mean end of")[2].splitlines()
    assert [line.split()[0] for line in table[2:4]] == ["long", "a"]


def test_a_gain_too_small_to_show_in_the_ends_is_given_by_its_size():
    result = backtest(build_project(recorded(history(2), time_unit="seconds")))
    small = replace(result, gain=BacktestGain("makespan", 7210, 7205, 5, 4, 6))
    assert "cut the average makespan by 5 s, from 2 h" in small.summary
