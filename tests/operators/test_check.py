import json
from dataclasses import replace
from pathlib import Path

import pytest

from airflow_schedopt import load_project, solve
from airflow_schedopt.compat import AirflowFailException
from airflow_schedopt.operators import CheckStabilityOperator
from airflow_schedopt.store import Draft, Origin
from tests.support.stores import A_SLOW, B_SLOW, PAIR
from tests.support.tasks import Pager


@pytest.fixture
def tasks(tasks):
    tasks.solve()
    return tasks


def test_without_a_plan_it_says_what_to_do(tasks, tmp_path):
    with pytest.raises(AirflowFailException, match="no plan yet; run SolveScheduleOperator"):
        tasks.check(store=tmp_path / "empty")


def test_a_small_drift_is_recorded_and_wakes_nobody(tasks):
    pager = Pager()
    checked = tasks.check({"durations": {"a": {"x": 14.5}}}, notifiers=pager)

    assert (checked["verdict"], checked["regret"]) == ("stable", pytest.approx(0.5 / 14))
    assert json.loads(Path(checked["url"]).read_text())["makespan"] == 14.5
    assert (pager.sent, tasks.alert_kinds()) == ([], [])


def test_the_alert_is_stored_before_it_is_sent_and_templates_get_its_fields(tasks):
    stored = []
    pager = Pager("{{ alert.project }} v{{ alert.version }} {{ alert.regret }} {{ run_id }}")

    def read(context):
        stored.append(json.loads(Path(context["alert"]["url"]).read_text()))

    tasks.check(A_SLOW, notifiers=[read, pager], run_id="night")

    assert pager.sent == ["pair v1 1.0 night"]
    assert "Job a now takes 28 min on x" in stored[0]["causes"][0]


def test_an_alert_repeats_only_for_a_new_reason_or_after_recovery(tasks):
    pager, counts = Pager(), []
    for estimates in (A_SLOW, {"durations": {"a": {"x": 30}}}, B_SLOW, A_SLOW, {}, A_SLOW):
        tasks.check(estimates, notifiers=pager)
        counts.append(len(pager.sent))

    assert counts == [1, 1, 2, 2, 2, 3]
    assert "Job b" in pager.sent[1]
    assert tasks.alert_kinds() == ["alert", "alert", "recovery", "alert"]


def test_publishing_the_same_plan_again_repeats_no_alert(tasks):
    pager = Pager()
    tasks.check(A_SLOW, notifiers=pager)
    assert tasks.solve()["version"] == 2
    tasks.check(A_SLOW, notifiers=pager)
    assert len(pager.sent) == 1


@pytest.mark.parametrize(
    ("estimates", "run_id"), [(A_SLOW, "night"), (A_SLOW, "next"), ({}, "night")]
)
def test_only_the_notifier_that_failed_sends_again(tasks, estimates, run_id):
    broken, sound = Pager(failures=1), Pager()
    with pytest.raises(RuntimeError, match="the pager is down"):
        tasks.check(A_SLOW, notifiers=[broken, sound], run_id="night")
    assert (len(broken.sent), len(sound.sent)) == (0, 1)

    tasks.check(estimates, notifiers=[broken, sound], run_id=run_id)

    assert broken.sent == sound.sent
    assert tasks.alert_kinds().count("alert") == 1


def test_a_job_name_is_never_rendered(tasks):
    name = "{{ 6 * 7 }}"
    tasks.project = {**PAIR, "jobs": [{**PAIR["jobs"][0], "id": name}, PAIR["jobs"][1]]}
    tasks.solve()
    pager = Pager()
    for estimates in ({"durations": {name: {"x": 28}}}, {}) * 2:
        tasks.check(estimates, notifiers=pager)
    assert [name in text for text in pager.sent] == [True, True]


def test_fail_holds_for_as_long_as_the_alert_does(tasks):
    pager = Pager()
    for _ in range(2):
        with pytest.raises(AirflowFailException, match="unstable"):
            tasks.check(A_SLOW, notifiers=pager, on_alert="fail")
    assert len(pager.sent) == 1
    assert tasks.check(on_alert="fail")["verdict"] == "stable"


def test_a_stable_plan_that_is_late_alerts_once_a_night(tasks):
    tasks.project, pager = {**PAIR, "deadline": 9}, Pager()
    for day in (1, 1, 2):
        checked = tasks.check(start=f"2027-03-0{day}T02:00:00Z", notifiers=pager)
    assert (checked["verdict"], checked["misses_deadline"]) == ("stable", True)
    assert len(pager.sent) == 2


def test_a_better_plan_with_nothing_changed_wakes_nobody(tasks):
    swapped = solve(load_project(PAIR, estimates=A_SLOW))
    poor = replace(swapped, status="feasible", lower_bound=None)
    inputs = load_project(PAIR).inputs
    tasks.store.publish(Draft(schedule=poor, inputs=inputs, origin=Origin(), chosen_for="a test"))
    pager = Pager()

    checked = tasks.check(notifiers=pager, on_alert="fail")

    assert (checked["verdict"], pager.sent) == ("unstable", [])
    assert json.loads(Path(checked["url"]).read_text())["better_schedule"]["makespan"] == 10


@pytest.mark.parametrize("arguments", [{"on_alert": "page"}, {"notifiers": "slack"}])
def test_wrong_arguments_fail_as_the_dag_is_parsed(tasks, arguments):
    with pytest.raises(ValueError, match=next(iter(arguments))):
        tasks.build(CheckStabilityOperator, **arguments)


def test_a_plan_that_was_replaced_and_came_back_alerts_again_once(tasks):
    pager = Pager()
    tasks.check(A_SLOW, notifiers=pager)
    tasks.solve(A_SLOW)
    tasks.solve()
    for _ in range(2):
        tasks.check(A_SLOW, notifiers=pager)
    assert [text.split(":")[0] for text in pager.sent] == ["pair, plan 1", "pair, plan 3"]


def test_the_same_overrun_on_the_night_after_a_replan_alerts_again_once(tasks):
    tasks.project = {**PAIR, "jobs": [*PAIR["jobs"], {"id": "c", "duration": 1}]}
    tasks.solve()
    pager = Pager()
    for day in (1, 2):
        start = f"2027-03-0{day}T02:00:00Z"
        estimates = {**A_SLOW, "start": start, "now": 1}
        for _ in range(2):
            tasks.check(estimates, start=start, notifiers=pager)
        tasks.solve(estimates, start=start)
    assert [alert.version for alert in tasks.store.alerts(9)] == [2, 2]
    assert len(pager.sent) == 2


def test_notifiers_that_differ_in_a_number_are_each_told(tasks):
    pagers = Pager(), Pager()
    for chat_id, pager in enumerate(pagers):
        pager.chat_id = chat_id
        tasks.check(A_SLOW, notifiers=pager)
    assert [len(pager.sent) for pager in pagers] == [1, 1]


def test_a_callable_that_keeps_the_message_is_told_once(tasks):
    class Inbox:
        calls = 0

        def __call__(self, context):
            self.calls += 1
            self.last = context["alert"]["message"]

    inbox = Inbox()
    for _ in range(2):
        tasks.check(A_SLOW, notifiers=inbox)
    assert inbox.calls == 1
