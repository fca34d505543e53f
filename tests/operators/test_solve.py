import json
from pathlib import Path

import pytest

from airflow_schedopt import load_schedule
from airflow_schedopt.compat import AirflowFailException
from tests.support.stores import A_SLOW


def test_it_publishes_and_then_starts_from_the_current_plan(tasks):
    first, second = tasks.solve(), tasks.solve(A_SLOW)

    assert (first["version"], first["makespan"], first["changes"]) == (1, 10, None)
    assert (second["version"], second["makespan"], second["changes"]) == (2, 14, 2)
    assert json.loads(Path(second["url"]).read_text())["inputs"]["estimates"] == A_SLOW


def test_a_retry_gives_the_same_answer_and_no_new_version(tasks):
    assert tasks.solve(run_id="night") == tasks.solve(run_id="night")
    assert tasks.store.current().number == 1


def test_an_old_run_keeps_its_plan_as_a_result_only(tasks):
    tasks.solve(start="2027-03-02T02:00:00Z")
    old = tasks.solve(A_SLOW, start="2027-03-01T02:00:00Z")

    assert (old["published"], old["version"]) == (False, None)
    assert load_schedule(old["url"]).makespan == 14
    assert tasks.store.current().schedule.makespan == 10


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no such file"),
        ("\n", "is empty, as if half written"),
        ("durations: {a: {x: 2", "line 1"),
        ("durations: {c: 3}", "unknown job"),
    ],
)
def test_bad_estimates_fail_for_good_and_leave_the_plan(tasks, tmp_path, text, message):
    tasks.solve()
    file = tmp_path / "new.yaml"
    if text is not None:
        file.write_text(text)
    with pytest.raises(AirflowFailException, match=rf"new\.yaml.*{message}"):
        tasks.solve(str(file))
    assert tasks.store.current().number == 1


def test_task_lists_and_their_estimates_are_read(tasks, tmp_path):
    (tmp_path / "list.csv").write_text("ID,Effort,Predecessors\na,3,\nb,4,a\nc,5,\n")
    (tmp_path / "new.csv").write_text("job,Effort\nc,9\n")
    table = {"project": tmp_path / "list.csv", "performers": 2, "columns": {"duration": "Effort"}}
    assert tasks.solve(**table)["makespan"] == 7
    assert tasks.solve(tmp_path / "new.csv", **table)["makespan"] == 9


def test_best_of_takes_the_shortest_plan_for_the_newest_inputs(tasks):
    outdated = tasks.solve(publish=False)
    candidates = [tasks.solve(A_SLOW, publish=False, seed=seed) for seed in (1, 2, 3)]
    for candidate, delay in zip(candidates, (3, 0, 5), strict=True):
        file = Path(candidate["url"])
        document = json.loads(file.read_text())
        for job in document["jobs"]:
            job["start"], job["end"] = job["start"] + delay, job["end"] + delay
        proof = {"status": "feasible", "lower_bound": 8 + delay}
        file.write_text(json.dumps(document | proof))
    assert tasks.store.current() is None

    best = tasks.solve(best_of=[outdated, None, *candidates])

    assert (best["version"], best["makespan"], best["lower_bound"]) == (1, 14, 13)
    assert tasks.store.current().inputs.estimates == A_SLOW


def test_best_of_nothing_is_bad_input(tasks):
    with pytest.raises(AirflowFailException, match="best_of has no plan for 'pair'"):
        tasks.solve(best_of=[])
