import json

import pytest

from airflow_schedopt import load_schedule
from airflow_schedopt.cli.main import main
from tests.support.inputs import job


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    jobs = [job("bulk", {"min": 20, "max": 30}, deliverable=True, priority=5)]
    jobs += [job("sales", {"min": 4, "max": 6}, deadline=10)]
    document = {"dispatch": "priority", "performers": 1, "jobs": jobs}
    (tmp_path / "p.json").write_text(json.dumps(document))

    def run(*arguments):
        return main([*arguments, "--time-limit", "1"]), capsys.readouterr().out

    return run


def row(text, name):
    return [line for line in text.splitlines() if line.startswith(name)][-1]


def test_solve_shows_winners_and_losers(run):
    _, out = run("solve", "p.json")
    assert "later" in row(out, "bulk")
    assert "sooner" in row(out, "sales")
    assert "cut the expected total lateness" in out
    assert " 0%" not in out


def test_todays_priorities_alert_and_the_plans_do_not(run):
    run("solve", "p.json", "--out", "plan.json")
    status, out = run("risk", "p.json", "--current", "--max-miss", "0.1")
    assert (status, row(out, "ALERT")[:34]) == (3, "ALERT: The chance that sales misse")
    assert run("risk", "p.json", "--schedule", "plan.json", "--max-miss", "0.1")[0] == 0
    status, out = run("check", "p.json", "plan.json")
    assert (status, out.splitlines()[1][:31]) == (0, "No better priorities were found")


def test_stability_labels_itself_simulated(run):
    _, out = run("stability", "p.json")
    assert row(out, "sales").split()[-1] == "sales"
    assert "simulated, not proved" in out


def test_priorities_survive_a_spreadsheet(run):
    run("solve", "p.json", "--out", "plan.json")
    run("solve", "p.json", "--out", "plan.csv")
    priorities = load_schedule("plan.json").priorities
    assert priorities["sales"] > priorities["bulk"]
    assert load_schedule("plan.csv").priorities == priorities
