"""The benchmark's own HEFT, and its table."""

from airflow_schedopt import load_project
from benchmarks import cases
from benchmarks.compare import compare
from benchmarks.heft import heft
from benchmarks.settings import Settings


def test_heft_fills_an_idle_stretch():
    jobs = [{"id": "late", "duration": 5, "release": 3}, {"id": "short", "duration": 2}]
    assert heft(load_project({"performers": 1, "jobs": jobs})).makespan == 8


def test_a_row_shows_each_solver(capsys):
    jobs = [{"id": f"j{n}", "duration": d} for n, d in enumerate([1, 1, 1, 1, 4])]
    case = cases.Case("five", load_project({"performers": 2, "jobs": jobs}), {"best_known": 4})
    solvers = ["schedopt", "heft", "airflow"]
    compare("T", lambda _: [case], Settings(solvers=solvers, time_limit=9, workers=1, seed=0))
    row, mean = capsys.readouterr().out.splitlines()[-2:]
    assert row.startswith("| five | 5 | 4 | 4 (proved in")
    assert row.endswith("| 4 | 6 | 0.00% |")
    assert "| +0.00% | +0.00% | +50.00% |" in mean
