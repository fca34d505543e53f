"""Looks in a row, each by a new watcher on the same store, as after a restart."""

from datetime import timedelta

import pytest

from airflow_schedopt.store import Origin
from airflow_schedopt.watching.journal import NIGHTS_KEPT, Journal
from airflow_schedopt.watching.records import Cause, Learned
from airflow_schedopt.watching.settings import Settings, fingerprint
from airflow_schedopt.watching.watcher import View, Watcher
from tests.support.nights import at, landed, status

DAGS = {"sales": "06:00"}
LEARNED = Learned(at=at(-60), settings=fingerprint(DAGS), dags=("sales",), nights=20)
SLOW = Cause(
    kind="running",
    job="sales/extract",
    tonight=30 * 60,
    usual=12 * 60,
    waiting=("sales/clean", "sales/join", "sales/load", "finance/close"),
    waiting_count=14,
    deliverables=("sales", "finance"),
)


@pytest.fixture
def journal(tmp_path):
    journal = Journal(tmp_path, "schedopt", mend=True)
    journal.save_learned(LEARNED, None)
    return journal


def look(journal, seen, now=None, news=(), dags=DAGS):
    def see(state):
        if isinstance(seen, Exception):
            raise seen
        return View(seen.due, (seen,), news)

    settings = Settings(dags, patience=timedelta(minutes=10))
    return Watcher(journal, settings, Origin()).look(see, now or seen.at)


def told(journal):
    return [(a.kind, [a.summary, *a.causes]) for a in reversed(journal.plans.alerts(50))]


def kinds(journal):
    return [kind for kind, _ in told(journal)]


def test_an_alert_has_the_deliverable_then_the_culprit_then_what_waits(journal):
    look(journal, status(30, 0.87, lands=84, cause=SLOW, zone="Europe/Paris"))
    assert told(journal)[0][1] == [
        "sales will probably land at 07:24 CET, 24 min after its deadline of 07:00, "
        "and is 87% likely to be late.",
        "sales/extract has run for 30 min, 18 min over its usual 12 min.",
        "Waiting behind it: sales/clean, sales/join, sales/load and 11 more tasks.",
        "It also holds up finance.",
    ]


def test_each_night_has_its_own_alert_and_its_own_record(journal):
    for day, end in enumerate([70, 55]):
        for minute in (10, 20, 30):
            assert look(journal, status(minute, 0.9, day=day)).under_way
        over = status(71, day=day, state="success", ended=at(end, day))
        assert look(journal, over).night_ended
        assert not look(journal, over).night_ended
    assert kinds(journal) == ["alert", "alert", "recovery"]
    past = journal.past("sales")
    assert [(len(n.forecasts), n.status.is_late) for n in past] == [(3, True), (3, False)]


def test_a_look_that_died_before_saving_adds_no_second_alert(journal):
    before = look(journal, status(5, 0.0)).state
    first = look(journal, status(10, 0.9))
    journal.save(before)
    assert look(journal, status(11, 0.9)).state.unsent == first.state.unsent != ()
    assert kinds(journal) == ["alert"]


def test_an_expected_run_and_the_run_that_then_starts_are_one_night(journal):
    look(journal, status(10, 0.9, run_id=None, state="expected"))
    look(journal, status(12, 0.9))
    assert kinds(journal) == ["alert"]


def test_a_run_that_ended_before_the_first_look_wakes_nobody(journal):
    for minute in (300, 301):
        look(journal, status(minute, state="failed", ended=at(70)))
    assert told(journal) == []
    look(journal, status(300, day=1, state="failed", ended=at(70, 1), failed=("sales/load",)))
    assert told(journal)[0][1] == [
        "sales has failed. Its deadline was 06:00 UTC.",
        "sales/load failed, with no tries left.",
    ]


def test_a_rerun_of_a_night_that_was_delivered_is_not_late(journal):
    look(journal, status(10, 0.0))
    look(journal, status(51, state="success", ended=at(50)))
    look(journal, status(400, 1.0))
    assert told(journal) == []


def test_an_outage_is_told_once_after_some_time_and_its_end_is_recorded(journal):
    for minute, alerts in [(0, 0), (9, 0), (11, 1), (30, 1)]:
        look(journal, ConnectionError("no answer"), at(minute))
        assert len(told(journal)) == alerts
    look(journal, status(31, 0.0))
    assert kinds(journal) == ["alert", "recovery"]
    assert "unable to see Airflow for 11 min" in told(journal)[0][1][0]


def test_an_unknown_error_is_not_quoted(journal):
    for minute in (0, 11):
        look(journal, RuntimeError("password=hunter2"), at(minute))
    assert told(journal)[0][1][1].startswith("RuntimeError;")


def test_alerts_say_why_the_forecast_may_be_wrong(journal):
    off = {"replay_errors": {"sales": "The replay is off by 40%."}, "at": at(0)}
    journal.save_learned(LEARNED.model_copy(update=off), None)
    for day in range(5):
        journal.archive(landed(59, day))
    look(journal, status(10, 0.9, day=5))
    replay, doubt, stale = told(journal)[0][1][1:]
    assert replay == "The replay is off by 40%."
    assert "stopped being right" in doubt
    assert "5 days ago" in stale


def test_each_change_asks_for_one_import(journal):
    asked = [
        look(journal, status(m, 0.0), news=news).reasons_to_learn
        for m, news in enumerate([(), ("a",), ("a",), ("b",)])
    ]
    assert asked == [(), ("a",), (), ("b",)]
    assert look(journal, status(9, 0.0), dags={"sales": "07:00"}).reasons_to_learn


def test_the_record_of_nights_is_bounded(journal):
    for day in range(NIGHTS_KEPT + 3):
        journal.archive(landed(50, day))
    assert [night.status.due for night in journal.past("sales")] == [
        at(0, day) for day in range(3, NIGHTS_KEPT + 3)
    ]


def test_the_log_of_alerts_is_bounded_with_its_receipts(journal, monkeypatch, tmp_path):
    monkeypatch.setattr("airflow_schedopt.watching.journal.ALERTS_KEPT", 2)
    for day in range(4):
        look(journal, status(10, 0.9, day=day))
        alerts = journal.alert_log("sales")
        alerts.deliver(next(alerts.newest_first()), "pager", Origin(), lambda: None)
    for pattern in ("*.json", "sent/*"):
        kept = tmp_path.glob(f"schedopt/alerts/*/{pattern}")
        assert sorted(file.name[:8] for file in kept) == ["00000003", "00000004"]


def test_a_dag_that_can_no_longer_be_imported_is_told_once(journal):
    look(journal, status(10, 0.0))
    journal.save_learned(LEARNED.model_copy(update={"left_out": {"sales": "It is gone."}}), None)
    for minute in (11, 12):
        Watcher(journal, Settings(DAGS), Origin()).look(lambda _: View(), at(minute))
    assert told(journal) == [("alert", ["sales is no longer watched.", "It is gone."])]


def test_a_damaged_state_is_set_aside_and_repeats_no_alert(journal, tmp_path):
    look(journal, status(10, 0.9))
    (tmp_path / "schedopt/watch/tonight.json").write_text("{")
    look(journal, status(11, 0.9))
    assert kinds(journal) == ["alert"]
    assert (tmp_path / "schedopt/watch/tonight.json.unreadable").read_text() == "{"


@pytest.mark.parametrize("day", [-3, 0], ids=["never watched", "delivered"])
def test_clearing_an_earlier_night_wakes_nobody_and_leaves_the_record(journal, day):
    for each in (0, 1):
        look(journal, status(10, 0.0, day=each))
        look(journal, landed(50, each).status)
    record = journal.past("sales")
    look(journal, status(0, 1.0, day=day, at=at(300, 1)))
    look(journal, status(0, day=day, at=at(350, 1), state="success", ended=at(349, 1)))
    look(journal, status(351, day=1, state="success", ended=at(50, 1)))
    assert (told(journal), journal.past("sales")) == ([], record)


def test_a_run_that_outlasts_the_next_is_not_told_of_again(journal):
    look(journal, status(10, 0.9))
    look(journal, status(10, 0.9, day=1))
    look(journal, landed(70, 1).status)
    look(journal, status(0, 1.0, at=at(80, 1)))
    look(journal, status(0, at=at(90, 1), state="success", ended=at(89, 1)))
    assert kinds(journal) == ["alert", "alert"]
    assert [night.status.ended for night in journal.past("sales")] == [at(89, 1), at(70, 1)]


def test_a_new_deadline_whose_import_keeps_failing_is_told_once(journal):
    dags, far = {"sales": "07:00"}, at(900)
    for minute, alerts in [(0, 0), (59, 0), (61, 1), (200, 1)]:
        look(journal, status(minute, 0.0, deadline=far), dags=dags)
        assert len(told(journal)) == alerts
    assert told(journal)[0][1][0].startswith("No import has succeeded for 1 h 1 min")
    journal.save_learned(LEARNED.model_copy(update={"settings": fingerprint(dags)}), None)
    look(journal, status(201, 0.0, deadline=far), dags=dags)
    assert kinds(journal) == ["alert", "recovery"]


def test_an_alert_says_when_warnings_have_often_ended_well(journal):
    for day in range(4):
        look(journal, status(10, 0.25, day=day))
        look(journal, landed(50, day).status)
    *_, third, fourth = (lines for kind, lines in told(journal) if kind == "alert")
    assert third[1:] == []
    assert fourth[1].startswith("On 3 of the last 3 nights this DAG had a warning and still landed")


def test_a_paused_dag_is_not_said_to_be_on_its_way(journal):
    look(journal, status(30, 0.9, lands=80, state="expected", overdue=1800, paused=True))
    ((_, (first,)),) = told(journal)
    assert first.startswith("sales is paused. If it is unpaused now, it will probably land at")


@pytest.mark.parametrize(("day", "alerts"), [(0, []), (2, ["alert"])])
def test_changed_tasks_are_told_only_if_imports_have_stopped(journal, day, alerts):
    for minute in (0, 61, 62):
        look(journal, status(minute, 0.0, day=day, deadline=None), news=("a task is new",))
    assert kinds(journal) == alerts
