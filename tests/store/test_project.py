import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from airflow_schedopt import InputError, load_schedule
from airflow_schedopt.store import ProjectStore, projects_in
from airflow_schedopt.store.project import folder_name
from tests.support.stores import NOON, draft

TOMORROW = NOON + timedelta(days=1)


def fill(store, count):
    return [store.publish(draft(f"run-{n}", minute=n, estimate=n)).version for n in range(count)]


def test_versions_are_numbered_and_keep_their_inputs(anywhere):
    assert ProjectStore(anywhere, "pair").current() is None
    published = fill(ProjectStore(anywhere, "pair"), 3)

    store = ProjectStore(anywhere, "pair")
    assert [version.number for version in published] == [1, 2, 3]
    assert store.versions(2) == [published[2], published[1]]
    assert store.current().inputs.estimates["estimate"] == 2
    assert store.version(1).schedule == draft().schedule
    assert [found.name for found in projects_in(anywhere)] == ["pair"]


def test_a_version_file_is_a_schedule_that_commands_read(store):
    assert load_schedule(store.publish(draft()).version.url) == draft().schedule


def test_concurrent_publishers_each_get_a_version(anywhere):
    def publish(number):
        return ProjectStore(anywhere, "pair").publish(draft(f"run-{number}", estimate=number))

    with ThreadPoolExecutor(8) as pool:
        published = [publication.version for publication in pool.map(publish, range(8))]

    assert sorted(version.number for version in published) == list(range(1, 9))
    store = ProjectStore(anywhere, "pair")
    assert [store.version(v.number).inputs.estimates["estimate"] for v in published] == [*range(8)]


def test_a_retry_finds_its_version_behind_later_ones(store):
    first = fill(store, 4)[0]
    again = store.publish(draft("run-0", minute=60, estimate=0, makespan=9))
    assert (again.version, again.refusal) == (first, None)
    assert store.current().number == 4


def test_a_cleared_task_publishes_for_other_inputs_or_settings(store):
    tries = [(0, 1, 10), (1, 2, 10), (2, 1, 10), (3, 1, 9)]
    for minute, estimate, makespan in tries:
        store.publish(draft(minute=minute, estimate=estimate, makespan=makespan), makespan)
    assert [v.inputs.estimates["estimate"] for v in store.versions(9)] == [1, 1, 2, 1]


@pytest.mark.parametrize(
    ("current", "offered", "refusal"),
    [
        (draft(minute=5, estimate=1), draft("slow", minute=0, estimate=2), "newer inputs"),
        (draft(makespan=9), draft("later", minute=5), "shorter"),
        (draft(map_index=0), draft(map_index=1), "as short"),
        (draft(start=TOMORROW), draft("backfill", minute=5, start=NOON), "a later start"),
        (draft(start=NOON, now=4), draft("late", minute=5, start=NOON), "later progress"),
        (
            draft(minute=5, estimate=1, estimates_file="1205.yaml"),
            draft("retried", read_at=TOMORROW, estimate=2, estimates_file="1200.yaml"),
            "newer inputs",
        ),
        (draft(), draft("next", minute=5), None),
        (draft(makespan=9), draft("slower-night", minute=5, estimate=1), None),
        (draft(map_index=0), draft(map_index=1, makespan=9), None),
        (draft(minute=5, start=NOON, now=4), draft("next-night", start=TOMORROW), None),
        (draft(now=4), draft("next-run", minute=5), None),
        (draft(start=NOON, now=40), draft("corrected", minute=5, start=NOON, now=4), None),
        (draft(minute=5, estimate=1), draft("retried", read_at=TOMORROW, estimate=2), None),
        (draft(makespan=9), replace(draft("safer", minute=5), chosen_for="least risk"), None),
    ],
)
def test_which_plan_may_replace_which(store, current, offered, refusal):
    store.publish(current)
    publication = store.publish(offered)
    if refusal is None:
        assert (publication.refusal, store.current().number) == (None, 2)
    else:
        assert refusal in publication.refusal
        assert publication.version.number == store.current().number == 1


def test_a_slow_run_on_the_same_inputs_opens_no_door_to_stale_ones(store):
    store.publish(draft("fresh", minute=2))
    assert store.publish(draft("slow", minute=0)).version.number == 2
    assert "newer inputs" in store.publish(draft("stale", minute=1, estimate=1)).refusal


def test_mapped_projects_of_one_name_are_refused(store):
    store.publish(draft(map_index=0, project_file="a/project.yaml"))
    with pytest.raises(InputError, match=r"b/project\.yaml: has the same name as a/project"):
        store.publish(draft(map_index=1, project_file="b/project.yaml", estimate=1))


def test_the_next_start_begins_from_the_last_plan_without_progress(store):
    for minute in range(3):
        store.publish(draft(f"run-{minute}", minute=minute, start=NOON, now=minute))
    current = store.current()
    assert store.to_follow(current, NOON, under_way=True).number == 3
    assert store.to_follow(current, TOMORROW, under_way=True).number == 1
    assert store.to_follow(current, NOON, under_way=False).number == 1


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[: len(text) // 2], "is damaged: it is not whole JSON"),
        (lambda text: "", "is damaged: it is not whole JSON"),
        (lambda text: "[]", "is damaged: it has no format_version"),
        (lambda text: text.replace('"end": 10.0', '"end": 1.0'), "does not match its checksum"),
        (lambda text: json.dumps({"format_version": 99}), "format_version 99, newer .* upgrade"),
    ],
)
def test_an_unreadable_version_is_named_and_never_built_upon(store, spoil, message):
    first, second = fill(store, 2)
    file = Path(second.url)
    file.write_text(spoil(file.read_text()))

    for use in (store.current, lambda: store.publish(draft("next", minute=9))):
        with pytest.raises(InputError, match=message) as error:
            use()
        assert error.value.source == second.url
    passed_over = []
    assert store.versions(5, passed_over.append) == [first]
    assert len(passed_over) == 1
    file.unlink()
    assert store.current() == first


@pytest.mark.parametrize("hint", [None, "", "1", "7", "99", "-3", "rubbish"])
def test_the_hint_never_misleads(store, tmp_path, hint):
    fill(store, 12)
    latest = tmp_path / "pair/plans/latest"
    latest.unlink() if hint is None else latest.write_text(hint)
    assert store.current().number == 12


def test_old_versions_may_be_pruned(store):
    for version in fill(store, 6):
        if version.number in (1, 2, 4):
            Path(version.url).unlink()
    assert [version.number for version in store.versions(9)] == [6, 5, 3]
    assert store.publish(draft("next", minute=9)).version.number == 7


def test_the_current_plan_is_found_without_listing_10000_versions(store, tmp_path, monkeypatch):
    first = Path(store.publish(draft()).version.url)
    for number in range(2, 10_001):
        first.with_name(f"{number:08}.json").hardlink_to(first)
    assert store.publish(draft("next", minute=1)).version.number == 10_001

    monkeypatch.delattr(Path, "iterdir")
    assert store.current().origin.run_id == "next"
    assert [version.number for version in store.versions(2)] == [10_001, 10_000]


@pytest.mark.parametrize("name", ["../up", "/etc", "..", ".", "a/b", "C:\\x", "\0", "é", "x" * 999])
def test_no_name_leads_outside_the_store(tmp_path, name):
    ProjectStore(tmp_path / "store", name).publish(draft())
    assert [path.name for path in tmp_path.iterdir()] == ["store"]
    (found,) = projects_in(tmp_path / "store")
    assert Path(found.current().url).parents[2] == tmp_path / "store"


@settings(derandomize=True, deadline=None)
@given(st.sets(st.text("aA.-/ é", min_size=1, max_size=4)))
def test_names_keep_apart_even_where_case_is_ignored(names):
    folders = {folder_name(name).lower() for name in names}
    assert len(folders) == len(names)
    assert all(folder_name(folder) == folder for folder in folders)


def test_results_are_read_back_by_their_own_names_only(anywhere):
    store = ProjectStore(anywhere, "pair")
    page, document = store.write_result("report", "<p>é"), store.write_result("risk", {"p95": 3})
    assert store.read_result(page) == "<p>é".encode()
    assert json.loads(store.read_result(document)) == {"p95": 3}
    for name in (f"../pair/{page}", f"{page}/..", "plans/latest", "/etc/hostname"):
        with pytest.raises(InputError, match="not the name of a result"):
            store.read_result(name)


def test_a_file_is_no_store(tmp_path):
    (tmp_path / "plan.json").touch()
    with pytest.raises(InputError, match="is a file, and a store is a folder"):
        ProjectStore(tmp_path / "plan.json", "pair")


def test_a_store_of_format_1_still_opens_and_grows(tmp_path):
    """The fixture stands for stores in the field. Never write it again."""
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "store")
    store = ProjectStore(tmp_path / "store", "Pair of jobs")

    current = store.current()
    assert (current.number, current.under_way, current.base) == (2, True, 1)
    assert current.start == NOON
    assert current.solved_from().now == current.schedule.now == 1
    assert store.base_of(current).schedule.makespan == 10
    recovery, alert = store.alerts(5)
    assert (recovery.kind, alert.kind) == ("recovery", "alert")
    assert alert.plan_key == store.version(1).plan_key
    assert store.alert_log("check", [0.05, 0.0]).raised_by(alert.origin) == [alert]
    assert json.loads(store.read_result(alert.result))["verdict"] == "unstable"
    assert store.publish(draft(start=TOMORROW)).version.number == 3
