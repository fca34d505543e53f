from datetime import UTC, datetime

import pytest

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.schedule import Change, Schedule, ScheduledJob
from airflow_schedopt.model.schedule_document import schedule_from_document
from tests.support.inputs import refusal

ENTRY = {"id": 1, "team": ["a"], "start": 0, "end": 2}


def test_a_written_schedule_reads_back_whole():
    schedule = Schedule(
        (ScheduledJob("x", ("a", "b"), 0, 2.5, {"b": 1}, "running"), ScheduledJob("m", (), 3, 3)),
        "within_gap",
        2.9,
        "p",
        Clock("hours", datetime(2027, 5, 1, tzinfo=UTC)),
        1.5,
        ("a", "b", "c"),
        (Change("x", "reassigned", ("a",), ("a", "b")),),
    )
    assert schedule_from_document(schedule.to_dict()) == schedule


def test_a_users_own_schedule_claims_nothing():
    schedule = schedule_from_document({"jobs": [ENTRY | {"owner": "data"}], "tool": "other"})
    assert schedule == Schedule((ScheduledJob("1", ("a",), 0, 2),))


@pytest.mark.parametrize(
    "result",
    [
        {"schedule": {"jobs": [ENTRY]}},
        {"better_schedule": {"jobs": [ENTRY]}},
        {"jobs": [{"id": 1, "criticality": 1}], "chosen": {"schedule": {"jobs": [ENTRY]}}},
    ],
)
def test_a_result_stands_for_the_schedule_it_recommends(result):
    assert schedule_from_document(result).makespan == 2


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"verdict": "stable", "better_schedule": None}, "better_schedule is empty"),
        ({"jobs": [{"id": "x", "duration": 1}]}, "is not a schedule"),
        ({"jobs": [ENTRY, ENTRY]}, "job '1': duplicate id"),
        ({"jobs": [ENTRY | {"end": None}]}, "job '1': end is missing"),
        ({"jobs": [ENTRY | {"start": 3}]}, "before its start"),
        ({"jobs": [ENTRY | {"end": "2h"}]}, "expected a number"),
        ({"jobs": [ENTRY | {"end": float("nan")}]}, "expected a number"),
        ({"jobs": [ENTRY], "format_version": 2}, "newer"),
    ],
)
def test_bad_schedules(bad, cause):
    assert cause in refusal(schedule_from_document, bad, source="plan.json")
