import csv
import io

import pytest

from airflow_schedopt import load_schedule
from airflow_schedopt.formats.write import write_document, write_schedule
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from tests.support.inputs import refusal, saved

NAMES = [
    "=1+1",
    "+x",
    "-x",
    "@SUM(A1)",
    "\t=1",
    "'quoted",
    "a;=1",
    'a,"b"',
    "a=b",
    "a\nb",
    "é",
    "Total",
]
AWKWARD = Schedule(
    tuple(
        ScheduledJob(name, ("first", name.strip()), n / 3, (n + 1) / 3, {name.strip(): n / 3 + 0.1})
        for n, name in enumerate(NAMES)
    ),
    clock=Clock("hours"),
)


@pytest.mark.parametrize("name", ["plan.csv", "plan.tsv"])
def test_a_table_reads_back_exactly(tmp_path, name):
    write_schedule(tmp_path / name, AWKWARD)
    assert load_schedule(tmp_path / name) == AWKWARD


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_in_any_locale(tmp_path, delimiter):
    write_schedule(tmp_path / "plan.csv", AWKWARD)
    text = (tmp_path / "plan.csv").read_text("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert len(cells) > len(NAMES)
    assert not [cell for cell in cells if cell.lstrip().startswith(("=", "+", "-", "@"))]


def test_a_users_own_table(tmp_path):
    path = saved(tmp_path, "plan.csv", 'Job;Team;Start;End\nx;"a; b";0;1,5\nm;;1,5;1,5\n')
    assert load_schedule(path).jobs == (
        ScheduledJob("x", ("a", "b"), 0, 1.5),
        ScheduledJob("m", (), 1.5, 1.5),
    )
    assert "no column for team" in refusal(load_schedule, saved(tmp_path, "p.csv", "id,start,end"))


def test_other_documents_are_not_passed_off_as_tables(tmp_path):
    assert "only a schedule" in refusal(write_document, tmp_path / "risk.csv", {"mean": 1})
    assert not list(tmp_path.iterdir())
