"""`schedopt stability` and `schedopt intervals`, as a user at a terminal meets them."""

import json
from pathlib import Path

import pytest

from airflow_schedopt.cli.plans import difference
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from tests.support import projects
from tests.support.inputs import job

RANGES = """
performers: [spot, reserved]
jobs:
  - {id: "[red]load", durations: {spot: {min: 2, max: 16}, reserved: {min: 9, max: 11}}}
"""


@pytest.fixture(autouse=True)
def inputs(folder):
    Path("ranges.yaml").write_text(RANGES)
    Path("three.json").write_text(json.dumps(projects.three_jobs_document()))
    Path("large.json").write_text(json.dumps(projects.random_document(1, 60, 4, plain=True)))


def test_the_map_as_json_holds_schedules_that_check_can_read(run):
    status, out, _ = run("stability three.json --perturb 2@b --up-to 2m --json")

    first, last = json.loads(out)["segments"]
    assert (status, first["from"], last["to"], last["proved"]) == (0, 0, 2, True)
    Path("plan.json").write_text(json.dumps(last["schedule"]))
    Path("slow.yaml").write_text("durations: {2: {b: 4.4}}")
    assert run("check three.json plan.json --estimates slow.yaml --tolerance 0")[0] == 0


def test_the_map_in_words(run):
    _, out, _ = run("stability three.json --perturb 2@b")

    assert "1 on a, 2 on a, 3 on b" in out
    assert "It holds until 1.051 min is added" in out


def test_the_table(run):
    status, out, _ = run("stability ranges.yaml --out table.json")

    (job,) = json.loads(Path("table.json").read_text())["jobs"]
    assert (status, job["slack"], job["grow"]["proved_until"]) == (0, 0, None)
    assert out.splitlines()[2].split() == [
        "[red]load",
        "0",
        "no",
        "limit",
        "never",
        "to",
        "zero",
        "-",
    ]


def test_a_table_that_ran_out_of_time_says_so(run):
    _, out, _ = run("stability large.json --time-limit 0 --tolerance 0")

    assert "not reached" in out
    assert "for 60 of the 60 jobs" in out
    assert "It holds" not in out


def test_intervals_tell_which_plan_is_best_at_given_durations(run):
    Path("slow.yaml").write_text('durations: {"[red]load": {spot: 15}}')

    document = json.loads(run("intervals ranges.yaml --at slow.yaml --json")[1])
    _, out, _ = run("intervals ranges.yaml")

    (best,) = document["best_at"]
    assert document["schedules"][best]["schedule"]["jobs"][0]["team"] == ["reserved"]
    assert "The list is complete" in out
    assert "Its worst regret is 77.8%" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stability three.json --perturb 9", "there is no job '9'"),
        ("stability three.json --up-to 3", "needs --perturb"),
        ("stability three.json --perturb 2 --up-to soon", "soon"),
        ("intervals ranges.yaml --at missing.yaml", "missing.yaml"),
    ],
)
def test_bad_input(run, arguments, message):
    status, out, err = run(arguments)

    assert (status, out) == (2, "")
    assert message in err


def test_plans_that_differ_only_on_a_resource_are_told_apart():
    project = build_project(
        {"resources": {"crane": 1}, "jobs": [job(name, uses={"crane": 1}) for name in "ab"]}
    )
    one, other = (
        Schedule((ScheduledJob(first, (), 0, 10), ScheduledJob(second, (), 10, 20)))
        for first, second in ("ab", "ba")
    )
    assert difference(project, one, other) == "another order"
