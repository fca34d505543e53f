import json
import random
import statistics

import pytest

from airflow_schedopt import backtest
from airflow_schedopt.cli.main import main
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
    result = backtest(build_project(recorded(runs)), time_limit=2)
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
    before = backtest(build_project(recorded(runs)), time_limit=2).runs[changed]
    runs[changed] = {"a": 5, "b": 300, "long": 1}
    after = backtest(build_project(recorded(runs)), time_limit=2).runs[changed]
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
