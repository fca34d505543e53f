"""`schedopt import airflow`: what each kind of task becomes, and what the user is told."""

import json
import time

import pytest
import yaml

from airflow_schedopt import import_airflow, load_project
from airflow_schedopt.cli.main import main
from devtools.recorded_airflow import RecordedAirflow
from devtools.simulated_airflow import DAY, EPOCH, Dag, SimulatedAirflow, Task
from tests.support.airflow_api import PASSWORD, USERNAME, ApiServer, instance, task


@pytest.fixture
def server(monkeypatch):
    with ApiServer() as running:
        monkeypatch.setenv("SCHEDOPT_AIRFLOW_URL", running.url)
        monkeypatch.setenv("SCHEDOPT_AIRFLOW_USERNAME", USERNAME)
        monkeypatch.setenv("SCHEDOPT_AIRFLOW_PASSWORD", PASSWORD)
        monkeypatch.delenv("SCHEDOPT_AIRFLOW_TOKEN", raising=False)
        yield running


@pytest.fixture
def imported(server, capsys):
    def run(tasks, *runs, flags=()):
        server.tasks = tasks
        server.runs = {f"manual__0{n}:00+00:00": run for n, run in enumerate(runs)}
        assert main(["import", "airflow", "nightly", "--json", *flags]) == 0
        out, err = capsys.readouterr()
        assert PASSWORD not in out + err
        assert "secret-token" not in out + err
        return json.loads(out), err

    return run


def outcomes(document):
    """Each job's time in each run, the newest first as the server lists them."""
    project = load_project(document)
    runs = range(len(project.probabilities) or 1)
    return {
        job.id: [cell.outcome(run).mean for run in reversed(runs)]
        for job in project.jobs
        for cell in job.cells.values()
    }


def links(document):
    return {job["id"]: job["after"] for job in document["jobs"] if "after" in job}


def note(notes, words):
    (line,) = (line for line in notes.splitlines() if words in line)
    return line


def test_pools_are_performers_and_runs_are_scenarios(server, imported):
    server.pools = {"default_pool": 128, "etl": 2, "unused": 9}
    document, notes = imported(
        [task("a", "b", "c"), task("b"), task("c", pool="default_pool")],
        [instance("a", 10), instance("b", 20), instance("c", 30)],
        [instance("a", 12), instance("b", 26), instance("c", 30), instance("gone", 99)],
    )
    assert document["time_unit"] == "seconds"
    assert document["performers"] == [
        {"id": "default_pool", "count": 16},
        {"id": "etl", "count": 2},
    ]
    assert document["jobs"][1] == {
        "id": "b",
        "after": ["a"],
        "durations": {"etl": 23},
        "priority": 1,
    }
    assert outcomes(document) == {"a": [10, 12], "b": [20, 26], "c": [30, 30]}
    assert (document["dispatch"], document["recorded"]) == ("priority", True)
    assert "warning" not in notes


def test_only_the_latest_runs_are_read(server, imported):
    runs = [[instance("a", seconds)] for seconds in range(1, 9)]
    document, _ = imported([task("a")], *runs, flags=["--runs", "3"])
    assert outcomes(document) == {"a": [1, 2, 3]}
    assert sum(path.endswith("taskInstances") for path in server.requests) == 3


def test_skipped_failed_and_never_run_tasks_each_have_a_stated_assumption(imported):
    sql = {"operator_name": "SQLExecuteQueryOperator"}
    document, notes = imported(
        [
            task("branch"),
            task("flaky", "next"),
            task("next", **sql),
            task("new", **sql),
            task("marked"),
            task("end", operator_name="EmptyOperator"),
        ],
        [instance("branch", 8), instance("flaky", 1, "failed"), instance("marked", 4)],
        [instance("branch", 0, "skipped"), instance("flaky", 20), instance("next", 50)],
        [instance("branch", 6), instance("flaky", 30), instance("marked", 0, try_number=0)],
        [instance("branch", 2, "failed"), instance("next", None, "upstream_failed")],
    )
    assert outcomes(document) == {
        "branch": [8, 0, 6],
        "flaky": [25, 20, 30],
        "next": [50, 50, 50],
        "new": [50, 50, 50],
        "marked": [4, 4, 4],
        "end": [0, 0, 0],
    }
    assert note(notes, "guessed").endswith(": 'new = 50.0s'")
    assert "where a task failed or was marked a success ('flaky'); 1 run in which no" in notes


def test_retries_count_but_work_that_was_cleared_and_run_again_does_not(imported):
    earlier = [
        instance("a", 100, try_number=1),
        instance("a", 3, "failed", try_number=2),
        instance("a", 4, "failed", try_number=3),
    ]
    failed_once = [instance("m", 2, "failed", 0)]
    document, _ = imported(
        [task("a"), task("m", is_mapped=True)],
        [
            instance("a", 10, try_number=4, earlier=earlier),
            instance("m", 5, index=0, try_number=2, earlier=failed_once),
        ],
    )
    assert outcomes(document) == {"a": [17], "m[0]": [7]}


def test_a_mapped_task_is_a_job_for_each_instance_of_its_widest_run(imported):
    def expanded(name, *seconds):
        return [instance(name, time, index=index) for index, time in enumerate(seconds)]

    document, _ = imported(
        [
            task("list", "m"),
            task("m", "n", is_mapped=True),
            task("n", "z", is_mapped=True),
            task("z"),
        ],
        [instance("list", 1), *expanded("m", 4), instance("m", 9, "removed", 1), *expanded("n", 1)],
        [instance("list", 1), *expanded("m", 6, 8), *expanded("n", 1, 1), instance("z", 2)],
        [instance("list", 1), instance("m", 0, "skipped")],
        [instance("list", 1), instance("m", None, "upstream_failed")],
    )
    assert outcomes(document)["m[0]"] == [4, 6, 0, 5]
    assert outcomes(document)["m[1]"] == [0, 8, 0, 8]
    assert links(document) == {
        "m[0]": ["list"],
        "m[1]": ["list"],
        "m": ["m[0]", "m[1]"],
        "n[0]": ["m"],
        "n[1]": ["m"],
        "z": ["n[0]", "n[1]"],
    }


def test_instances_of_a_mapped_group_wait_only_for_their_own_index(imported):
    names = ["g.get", "g.put", "h.use"]
    document, _ = imported(
        [task("g.get", "g.put"), task("g.put", "h.use"), task("h.use")],
        [instance(name, 1, index=index) for name in names for index in (0, 1)],
    )
    assert links(document)["g.put[1]"] == ["g.get[1]"]
    assert links(document)["h.use[1]"] == ["g.put"]


def test_a_pool_too_large_for_performers_is_a_resource(server, imported):
    server.pools, server.max_active_tasks, server.page_size = {"etl": -1, "few": 6}, 1000, 100
    run = [instance("m", 1, index=n) for n in range(300)] + [instance("a", 1)]
    document, _ = imported([task("m", is_mapped=True), task("a", pool="few")], run)
    assert document["performers"] == [{"id": "few", "count": 6}]
    assert document["resources"] == {"etl": 300}
    assert (document["jobs"][-1]["max_team"], document["jobs"][-1]["uses"]) == (0, {"etl": 1})


def test_a_login_that_may_not_read_pools_still_imports(server, imported):
    server.forbidden = {"pools"}
    document, notes = imported([task("a"), task("b")], [instance("a", 1), instance("b", 1)])
    assert document["performers"] == [{"id": "etl", "count": 2}]
    assert note(notes, "may not read").endswith(": 'etl'")


def test_refreshed_estimates_fit_the_project_and_keep_the_rest_of_the_file(imported, tmp_path):
    project, estimates = tmp_path / "project.json", tmp_path / "estimates.yaml"
    jobs = [
        {"id": "a", "duration": 9},
        {"id": "b", "durations": {"etl": 9, "spare": 9}},
        {"id": "m[0]", "duration": 9},
        {"id": "m[1]", "duration": 9},
        {"id": "by_hand", "duration": 9},
    ]
    performers = [{"id": "etl", "count": 2}, "spare"]
    project.write_text(json.dumps({"time_unit": "minutes", "performers": performers, "jobs": jobs}))
    estimates.write_text("unavailable: [etl-2]\ndurations: {a: 1, by_hand: 5, b: {spare: 7}}")
    _, notes = imported(
        [task("a"), task("b"), task("m", is_mapped=True), task("added")],
        [instance("a", 60), instance("b", 30), instance("m", 6, index=0), instance("added", 1)],
        [instance("a", 180), instance("b", 1, "failed")],
        flags=["--estimates-for", str(project), "--out", str(estimates)],
    )
    refreshed = load_project(project, estimates=estimates)
    first, _, spare = refreshed.performers
    assert [job.time(first) for job in refreshed.jobs] == pytest.approx([2, 0.5, 0.1, 0, 5])
    assert refreshed.jobs[1].time(spare) == 7
    assert yaml.safe_load(estimates.read_text())["unavailable"] == ["etl-2"]
    assert note(notes, "the project lacks").endswith(": 'added'")


@pytest.mark.parametrize(
    ("dag_id", "unset", "message"),
    [
        ("nightly", "URL", "give Airflow's address with --url"),
        ("nightly", "PASSWORD", "set SCHEDOPT_AIRFLOW_USERNAME and SCHEDOPT_AIRFLOW_PASSWORD"),
        ("nightly", None, "has no finished run"),
        ("nigthly", None, "Airflow has no DAG 'nigthly'"),
        ("../pools", None, "is not a DAG id"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_old_file(
    server, monkeypatch, capsys, tmp_path, dag_id, unset, message
):
    monkeypatch.delenv(f"SCHEDOPT_AIRFLOW_{unset}", raising=False)
    (out := tmp_path / "project.yaml").write_text("old")
    assert main(["import", "airflow", dag_id, "--out", str(out)]) == 2
    assert message in capsys.readouterr().err
    assert out.read_text() == "old"


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--deadline", "06:00"], "takes DAG_ID=TIME"),
        (["--deadline", "nigthly=06:00"], "did you mean 'nightly'"),
        (["--deadline", "nightly=6"], "is not a deadline"),
        (["--deadline", "nightly=1h", "--deadline", "nightly=2h"], "given twice"),
        (["typo"], "Airflow has no DAG 'typo'"),
    ],
)
def test_a_bad_deadline_or_a_missing_dag_among_several_exits_2(server, capsys, flags, message):
    assert main(["import", "airflow", "nightly", *flags]) == 2
    assert message in capsys.readouterr().err


def test_several_dags_make_one_file_that_takes_progress_and_estimates(
    monkeypatch, tmp_path, capsys
):
    dags = [Dag(name, [Task("t", 100, pool="etl")]) for name in ("a", "b")]
    airflow = SimulatedAirflow(dags, {"etl": 1})
    project, progress = str(tmp_path / "p.yaml"), str(tmp_path / "now.yaml")
    with RecordedAirflow(airflow.run_until(2 * DAY + 50)) as server:
        for name, value in server.environment.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(time, "time", lambda: EPOCH + 2 * DAY + 50)
        command = ["import", "airflow", "a", "b"]
        assert main([*command, "--deadline", "b=00:03", "--out", project]) == 0
        assert main([*command, "--progress-for", project, "--out", progress]) == 0
        fresh = import_airflow(["a", "b"], estimates_for=project).document
    tonight = load_project(project, estimates=progress)
    assert {job.id: job.deadline for job in tonight.deliverables} == {"a": None, "b": 180}
    assert (tonight.now, list(tonight.progress)) == (50, ["a/t"])
    assert fresh["durations"] == {"a/t": "100s", "b/t": "100s"}
    assert "Read 2 nights of 2 DAGs" in capsys.readouterr().err
