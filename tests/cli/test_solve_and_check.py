"""`solve`, `check` and `compile`, and through them what all commands share."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from tests.support import projects

SCHEDOPT = Path(sys.executable).with_name("schedopt")


@pytest.fixture(autouse=True)
def inputs(folder):
    save("project.json", projects.three_jobs_document())


def save(name, document):
    Path(name).write_text(json.dumps(document))


def test_version(run):
    assert run("--version") == (0, f"schedopt {version('airflow-schedopt')}\n", "")


def test_solve_shows_a_table_and_the_outcome(run):
    start = "2027-03-01T22:00:00+01:00"
    save("project.json", projects.seven_jobs_document(max_team=1, deadline=15, start=start))
    status, out, _ = run("solve project.json")
    assert status == 0
    assert re.search(r"^7 +12.00 +19.00 +2027-03-01 22:12 +2027-03-01 22:19 +a$", out, re.M)
    assert "makespan 19 min" in out
    assert "Proved optimal" in out
    assert "misses the deadline of 15 min by 4 min; no plan can meet it" in out


def test_json_is_all_that_is_printed_and_what_out_writes(run):
    status, out, _ = run("solve project.json --json --out plans/plan.json")
    assert status == 0
    assert json.loads(out) == json.loads(Path("plans/plan.json").read_text())
    assert json.loads(out)["makespan"] == pytest.approx(3.184751)


def test_check_alerts_and_a_new_plan_settles_it(run):
    save("small.json", {"durations": {"2": {"b": 2.9}}})
    save("large.json", {"durations": {"2": {"b": 4.4}}})
    run("solve project.json --out plan.yaml")
    assert run("check project.json plan.yaml --estimates small.json")[0] == 0

    large = "check project.json plan.yaml --estimates large.json"
    status, out, _ = run(large)
    assert status == 3
    assert "Verdict: unstable" in out
    assert "Job 2 now takes 4.4 min on b instead of 2.4 min" in out
    assert run(f"{large} --tolerance 10%")[0] == run(f"{large} --min-gain 30s")[0] == 0

    _, out, _ = run(
        "solve project.json --estimates large.json --previous plan.yaml --out plan.yaml"
    )
    assert "Changes from the previous plan: 3" in out
    assert run(large)[0] == 0


def test_a_stable_plan_that_is_late_alerts(run):
    save("project.json", projects.three_jobs_document(deadline=3))
    run("solve project.json --out plan.json")
    status, out, _ = run("check project.json plan.json --json")
    result = json.loads(out)
    assert (status, result["verdict"], result["misses_deadline"]) == (3, "stable", True)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solve missing.yaml", "missing.yaml: no such file"),
        ("solve project.json --time-limit nan", "--time-limit: expected a number"),
        ("solve project.json --workers 0", "--workers: expected a whole number"),
        ("solve project.json --gap much", "--gap: expected a fraction"),
        ("solve project.json --column Effort", "FIELD=HEADER"),
        ("solve project.json --time 1", "unrecognized"),
        ("solve nowhere://project.json", "nowhere://project.json"),
        ("solve loop.json", "loop.json: Too many levels"),
        ("check project.json project.json", "not a schedule"),
    ],
)
def test_bad_input_gets_a_message(run, line, message):
    Path("loop.json").symlink_to("loop.json")
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("out", ["project.json", "./project.json", "link.json"])
def test_out_never_overwrites_an_input(run, out):
    Path("link.json").symlink_to("project.json")
    before = Path("project.json").read_text()
    status, _, err = run(f"solve project.json --out {out}")
    assert (status, Path("project.json").read_text()) == (2, before)
    assert "would overwrite" in err


def test_a_result_survives_an_unwritable_out(run):
    status, out, err = run("solve project.json --out project.json/plan.json")
    assert status == 2
    assert "makespan" in out
    assert "error: project.json/plan.json" in err
    kept = Path(re.search(r"kept in (.*)", err)[1])
    assert len(json.loads(kept.read_text())["jobs"]) == 3


def test_names_are_shown_as_text(run):
    jobs = [{"id": "[red]x[/]", "duration": 1}, {"id": "作業", "duration": 1}]
    save("project.json", {"performers": 1, "jobs": jobs})
    rows = run("solve project.json")[1].splitlines()[2:4]
    assert sorted(re.split(r"\d", row)[0] for row in rows) == ["[red]x[/]  ", "作業       "]
    _, _, err = run("solve \x1b[2Jmissing.yaml")
    assert "\\x1b[2Jmissing.yaml" in err


def test_a_long_table_is_cut_and_says_so(run):
    jobs = [{"id": f"job-{number}", "duration": 1} for number in range(500)]
    save("project.json", {"performers": 5, "jobs": jobs})
    out = run("solve project.json")[1]
    assert len(out.splitlines()) < 70
    assert "440 more" in out


def test_a_closed_pipe_costs_neither_the_file_nor_the_exit_status(run):
    run("solve project.json --out plan.json")
    save("large.json", {"durations": {"2": {"b": 4.4}}})
    reader, writer = os.pipe()
    os.close(reader)
    line = "check project.json plan.json --estimates large.json --out result.json"
    done = subprocess.run([SCHEDOPT, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == 3
    assert b"Error" not in done.stderr
    assert json.loads(Path("result.json").read_text())["verdict"] == "unstable"


def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far():
    save("project.json", projects.random_document(1, 120, 5, plain=True))
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [SCHEDOPT, "solve", "project.json", "--json", "--time-limit", "90", "--workers", "1"],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        try:
            shown = b""
            while not re.search(rb"Working: \d+ s, best [\d.]+, bound", shown):
                assert process.poll() is None, shown
                if select.select([screen], [], [], 1)[0]:
                    shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            out, _ = process.communicate(timeout=120)
            shown += os.read(screen, 65536)
        finally:
            process.kill()
            os.close(screen)
            os.close(terminal)
    assert process.returncode == 0
    assert b"Interrupted" in shown
    assert (json.loads(out)["status"], len(json.loads(out)["jobs"])) == ("feasible", 120)


def test_after_compile_a_solve_compiles_nothing(run):
    assert run("compile")[0] == 0
    run("solve project.json --out plan.json")
    line = "solve project.json --previous plan.json"
    done = subprocess.run([SCHEDOPT, *line.split()], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("line", ["solve --out plan.xlsx", "solve --out a.ods", "risk --out r.csv"])
def test_an_ending_that_cannot_be_written_is_refused_before_the_work(run, line):
    status, out, err = run(f"{line} project.json")
    assert (status, out) == (2, "") and "use .json" in err


def test_a_plan_written_as_txt_reads_back(run):
    assert run("solve project.json --out plan.txt")[0] == 0
    assert run("check project.json plan.txt")[0] == 0


def test_an_end_past_the_calendar_has_no_clock_time(run):
    save("long.json", {"performers": 1, "jobs": [{"id": "a", "duration": 1e12}]})
    assert "makespan 16,666,666,666 h 40 min.\n" in run("solve long.json --start 2027-01-01")[1]
