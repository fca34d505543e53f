import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from airflow_schedopt.store import ProjectStore, alerts
from tests.support.stores import finding, origin


@pytest.fixture
def log(store):
    return store.alert_log("check", 0.05)


def kinds(store):
    return [alert.kind for alert in reversed(store.alerts(20))]


def test_all_being_well_is_no_news(store, log):
    assert log.record(finding()) is None
    assert kinds(store) == []


def test_only_a_new_reason_or_plan_is_news(log):
    findings = [
        finding("slow"),
        finding("slow"),
        finding("lost"),
        finding("slow"),
        finding("lost", "slow"),
        finding("slow", plan="other"),
    ]
    assert [log.record(found).number for found in findings] == [1, 1, 2, 2, 2, 3]


def test_recovery_is_recorded_once_and_rearms(store, log):
    for found in (finding("slow"), finding(), finding(), finding("slow")):
        log.record(found)
    assert kinds(store) == ["alert", "recovery", "alert"]


@pytest.mark.parametrize(
    ("reason", "plan", "recovers"),
    [("slow", "plan", False), ("late", "plan", True), ("slow", "other", True)],
)
def test_doubt_ends_only_the_alerts_that_it_is_not_about(store, log, reason, plan, recovers):
    log.record(finding(reason))
    assert log.record(replace(finding(plan=plan), undecided=("slow",))) is None
    assert kinds(store) == ["alert", *["recovery"] * recovers]


def test_a_slow_run_on_old_inputs_clears_nothing(store, log):
    log.record(finding("slow", minute=5))
    log.record(finding(run="old", minute=0))
    assert kinds(store) == ["alert"]


def test_a_lenient_rule_does_not_clear_a_strict_one(store, log):
    log.record(finding("slow"))
    store.alert_log("check", 0.5).record(finding())
    assert log.record(finding("slow")).number == 1


def test_concurrent_runs_record_and_send_once(anywhere):
    sent = []

    def send():
        time.sleep(0.1)
        sent.append(True)

    def run(number):
        log = ProjectStore(anywhere, "pair").alert_log("check", 0.05)
        found = finding("slow", run=f"run-{number}")
        return log.deliver(log.record(found), "pager", found.origin, send)

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(run, range(4))) == [False, False, False, True]
    assert len(sent) == 1
    assert kinds(ProjectStore(anywhere, "pair")) == ["alert"]


def test_another_run_sends_in_place_of_one_that_hangs(log, monkeypatch):
    monkeypatch.setattr(alerts, "_SECONDS_TO_SEND", 0.1)
    alert, sent = log.record(finding("slow")), []

    def hang():
        log.deliver(alert, "pager", origin("other"), lambda: sent.append("other"))
        raise TimeoutError

    with pytest.raises(TimeoutError):
        log.deliver(alert, "pager", origin(), hang)
    assert sent == ["other"]
    assert not log.deliver(alert, "pager", origin(), hang)
