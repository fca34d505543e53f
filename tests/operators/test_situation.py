"""What one task takes over from those before it."""

import pytest

from airflow_schedopt.compat import AirflowFailException
from airflow_schedopt.formats import load
from airflow_schedopt.operators import CheckStabilityOperator
from airflow_schedopt.store import Origin
from tests.support.stores import A_SLOW, PAIR

MONDAY, TUESDAY = "2027-03-01T02:00:00+00:00", "2027-03-02T02:00:00+00:00"
SWAPPED_AND_LATE = {
    "now": 21,
    "progress": {"a": {"team": ["y"], "start": 20}, "b": {"team": ["x"], "start": 20}},
}


def test_checks_take_the_plans_estimates_and_solving_does_not(tasks):
    tasks.project = {**PAIR, "jobs": [PAIR["jobs"][0]]}
    tasks.solve({"durations": {"a": {"x": 12}}})
    assert tasks.check()["makespan"] == 12
    assert tasks.check("")["makespan"] == 12
    assert tasks.check({})["makespan"] == 10
    assert tasks.solve()["makespan"] == 10


@pytest.mark.parametrize("given", [None, SWAPPED_AND_LATE], ids=["inherited", "left in the file"])
def test_the_next_night_has_none_of_last_nights_progress(tasks, given):
    tasks.project = {**PAIR, "deadline": 15}
    tasks.solve(start=MONDAY)
    assert tasks.solve(SWAPPED_AND_LATE, start=MONDAY)["makespan"] == 34
    assert tasks.check(given, start=MONDAY)["misses_deadline"]

    checked = tasks.check(given, start=TUESDAY)

    assert (checked["version"], checked["makespan"], checked["alert_url"]) == (1, 10, None)
    solved = tasks.solve(given, start=TUESDAY)
    assert (solved["version"], solved["makespan"], solved["changes"]) == (3, 10, 0)
    assert tasks.check(given, start=TUESDAY)["makespan"] == tasks.check()["makespan"] == 10


def test_progress_that_was_only_checked_is_not_inherited_either(tasks):
    tasks.solve(start=MONDAY)
    assert tasks.check(SWAPPED_AND_LATE, start=MONDAY)["makespan"] == 34
    assert tasks.check(SWAPPED_AND_LATE, start=TUESDAY)["makespan"] == 10
    assert tasks.check({**SWAPPED_AND_LATE, "start": TUESDAY}, start=TUESDAY)["makespan"] == 34


def test_a_store_that_began_in_mid_run_still_serves_the_next_night(tasks):
    tasks.solve(SWAPPED_AND_LATE, start=MONDAY)
    assert tasks.check(start=TUESDAY)["makespan"] == 14
    assert tasks.solve(start=TUESDAY)["makespan"] == 10


def test_a_task_without_a_start_keeps_that_of_the_plan(tasks):
    tasks.solve(start=MONDAY)
    progress = {"progress": {"a": {"team": ["x"], "start": "2027-03-01T02:05:00Z"}}}
    assert tasks.check(progress)["makespan"] == tasks.solve(progress)["makespan"] == 15
    assert tasks.store.current().start.isoformat() == MONDAY


def test_an_edited_start_in_the_project_file_counts(tasks):
    tasks.solve(start=TUESDAY)
    tasks.project = {**PAIR, "start": MONDAY}
    tasks.solve(A_SLOW)
    assert tasks.store.current().start.isoformat() == MONDAY


def test_inherited_estimates_survive_the_loss_of_a_job_and_a_performer(tasks):
    jobs = [{"id": name, "duration": 10} for name in "ab"]
    tasks.project = {"name": "pair", "performers": ["x", "y", "z"], "jobs": jobs}
    slow = {"min": 11, "max": 13}
    tasks.solve({"durations": {"a": {"x": slow, "y": slow, "z": 3}, "b": 1}, "unavailable": ["z"]})
    tasks.project = {"name": "pair", "performers": ["x", "y"], "jobs": jobs[:1]}

    checked = tasks.check()

    assert (checked["verdict"], checked["makespan"]) == ("stable", 12)


def test_a_damaged_note_of_progress_is_named(tasks):
    tasks.solve(SWAPPED_AND_LATE, start=MONDAY)
    (note,) = tasks.folder.glob("store/pair/notes/progress-*")
    note.write_text("junk")
    with pytest.raises(AirflowFailException, match=f"{note.name}: is damaged"):
        tasks.check(SWAPPED_AND_LATE, start=MONDAY)


def test_the_log_says_what_was_chosen(tasks):
    def reasons(**arguments):
        task = tasks.build(CheckStabilityOperator, **arguments)
        return " ".join(task._situation(Origin()).reasons)

    tasks.solve(A_SLOW, start=MONDAY)
    assert reasons() == (
        "Start: that of plan 1, as the task has none. Estimates: those of plan 1. "
        "Plan: version 1, the current one."
    )
    tasks.solve(SWAPPED_AND_LATE, start=MONDAY)
    assert reasons(start=TUESDAY, estimates={}) == (
        "Start: the task's. Estimates: the task's. "
        "Plan: version 1, as later ones hold the progress of another run."
    )


def test_each_file_is_parsed_once(tasks, monkeypatch):
    tasks.solve(start=MONDAY)
    parsed, parse_json = [], load.parse_json
    monkeypatch.setattr(load, "parse_json", lambda *given: parsed.append(1) or parse_json(*given))
    tasks.check(SWAPPED_AND_LATE)
    assert len(parsed) == 2


def test_a_task_list_takes_a_calendar_and_capacities(tasks, tmp_path):
    (tmp_path / "list.csv").write_text("ID,Duration,Resources\na,1d,Crane\nb,1d,Crane\n")
    table = {"project": tmp_path / "list.csv", "calendar": "standard", "start": MONDAY}
    lengths = [tasks.solve(capacities={"Crane": n}, **table)["makespan"] for n in (1, 2)]
    assert lengths[0] == 2 * lengths[1]
