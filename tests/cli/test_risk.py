"""`schedopt risk`, as a user at a terminal meets it."""

import json
from pathlib import Path

import pytest

from tests.support import projects

SPOT = """
start: 2027-02-01T01:00:00Z
deadline: 12
performers: [spot, reserved]
jobs:
  - {id: "[red]load", durations: {spot: {min: 2, max: 16}, reserved: {min: 9, max: 11}}}
"""


@pytest.fixture(autouse=True)
def inputs(folder):
    Path("spot.yaml").write_text(SPOT)
    Path("scenarios.json").write_text(json.dumps(projects.scenarios_document()))
    Path("fixed.json").write_text(json.dumps(projects.three_jobs_document(deadline=5)))


def test_the_summary_gives_the_chance_its_error_clock_times_and_causes(run):
    status, out, _ = run("risk spot.yaml")
    assert status == 0
    assert "the chance of missing the deadline of 12 min (2027-02-01 01:12) is 28." in out
    assert "(+/- 0.28)" in out and "100,000 samples" in out
    assert "2027-02-01 01:15" in out and "[red]load" in out


def test_scenarios_are_called_exact(run):
    status, out, _ = run("risk scenarios.json --front")
    assert status == 0 and "exact" in out and "+/-" not in out
    assert "The given plan is as good as any of them." in out


def test_no_uncertainty_is_not_shown_as_zero_risk(run):
    status, out, _ = run("risk fixed.json")
    assert status == 0 and "no uncertainty" in out and "0%" not in out
    _, out, err = run("risk fixed.json --json")
    assert json.loads(out)["method"] == "no_uncertainty" and "no uncertainty" in err


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--max-miss 25%", 3),
        ("--max-miss 0.35", 0),
        ("--max-miss 0 --deadline 2027-02-01T01:16:00Z", 0),
        ("--max-p95 0:15", 3),
        ("--max-variance 10", 3),
    ],
)
def test_past_a_threshold_is_an_alert(run, flags, expected):
    status, out, _ = run(f"risk spot.yaml {flags}")
    assert (status, "ALERT" in out) == (expected, expected == 3)


def test_the_chosen_plan_is_written_and_clears_the_alert(run):
    status, out, _ = run(
        "risk spot.yaml --max-miss 0.1 --least-miss --out-schedule safe.yaml --json"
    )
    first = json.loads(out)
    assert status == 3
    status, out, _ = run("risk spot.yaml --max-miss 0.1 --schedule safe.yaml --json")
    assert status == 0
    assert json.loads(out)["p95"] == first["choice"]["p95"] < first["p95"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scenarios.json --max-miss 0.1", "needs a deadline"),
        ("spot.yaml --correlation 2", "from 0 to 1"),
        ("spot.yaml --least-miss --risk-aversion 2", "not allowed with"),
        ("spot.yaml --out-schedule spot.yaml", "would overwrite"),
        ("spot.yaml --out-schedule a.json --out a.json", "the same file"),
    ],
)
def test_bad_input_exits_2_and_loses_nothing(run, arguments, message):
    status, out, err = run(f"risk {arguments}")
    assert (status, out) == (2, "") and message in err
    assert Path("spot.yaml").read_text() == SPOT
