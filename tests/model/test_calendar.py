import random
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from jsonschema import Draft202012Validator

from airflow_schedopt import load_project, load_schedule
from airflow_schedopt.analysis.arguments import length_of_time, moment
from airflow_schedopt.model.calendar import Calendar
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.schema import project_schema
from airflow_schedopt.model.words import up
from tests.support.inputs import document, job, refusal, times

BERLIN = ZoneInfo("Europe/Berlin")
EASTER = {"holidays": ["2027-03-26 to 29 March 2027"]}


def project(*jobs, calendar=EASTER, estimates=None, **settings):
    settings = {"start": "2027-03-24", "timezone": "Europe/Berlin", "time_unit": "days"} | settings
    written = document(*jobs, calendar=calendar, **settings)
    return load_project(written, estimates=estimates)


def is_working(calendar, instant):
    """Asks the wall clock, and shares nothing with the tables of shifts."""
    wall = instant.astimezone(BERLIN).replace(tzinfo=None)
    for day in (wall.date(), wall.date() - timedelta(1)):
        second = (wall - datetime(day.year, day.month, day.day)).total_seconds()
        if day.weekday() in calendar.days and day not in calendar.holidays:  # noqa: SIM102
            if any(start <= second < end for start, end in calendar.shifts):
                return True
    return False


@pytest.mark.parametrize("seed", range(18))
def test_the_map_agrees_with_counting_hours_one_by_one(seed):
    rng = random.Random(seed)
    shifts = [((8, 12), (13, 17)), ((0, 24),), ((6, 10), (22, 30))][seed % 3]
    eve = [date(2027, 3, 24), date(2027, 10, 27), date(2027, 12, 27)][seed // 3 % 3]
    calendar = Calendar(
        tuple(sorted({5, *rng.sample(range(7), 4)})),
        tuple((a * 3600, b * 3600) for a, b in shifts),
        frozenset({eve + timedelta(rng.randrange(9))}),
    )
    first = datetime(eve.year, eve.month, eve.day, rng.randrange(24), tzinfo=UTC)
    clock = Clock("hours", first.astimezone(BERLIN), calendar)
    hours = [first + timedelta(hours=n) for n in range(24 * 12)]
    off = [(a.timestamp(), b.timestamp()) for a, b in clock.time_off(first, hours[-1])]
    worked = 0
    for hour in hours[:-1]:
        assert clock.offset(hour) == worked
        assert any(a <= hour.timestamp() < b for a, b in off) != is_working(calendar, hour)
        if is_working(calendar, hour):
            assert clock.moment(worked, starting=True).timestamp() == hour.timestamp()
            worked += 1
            assert clock.moment(worked).timestamp() == hour.timestamp() + 3600


def test_jobs_are_dated_at_the_edges_of_shifts_and_a_stored_schedule_keeps_its_calendar():
    clock = project().clock
    spans = {"first": (0, 2 + 1e-12), "gate": (2, 2), "second": (2 - 1e-12, 2.5)}
    jobs = tuple(ScheduledJob(name, (), *span) for name, span in spans.items())
    stored = Schedule(jobs, clock=clock).to_dict()
    assert [(entry["start_at"], entry["end_at"]) for entry in stored["jobs"]] == [
        ("2027-03-24T08:00:00+01:00", "2027-03-25T17:00:00+01:00"),
        ("2027-03-25T17:00:00+01:00", "2027-03-25T17:00:00+01:00"),
        ("2027-03-30T08:00:00+02:00", "2027-03-30T12:00:00+02:00"),
    ]
    assert load_schedule(stored).to_dict() == stored


def test_days_and_weeks_are_working_ones_wherever_a_span_is_read():
    built = project(
        job("x", "1w"),
        job("y", 1, after=[{"job": "x", "lag": "P1D"}], release="30 March 2027 13:00"),
        calendar=EASTER | {"days": ["Mon", "Tuesday", "wed", "thu"], "hours": "9-15"},
        time_unit="hours",
        deadline="2w",
        estimates={"durations": {"y": "2d"}, "now": "25.03.2027 10:00"},
    )
    assert (times(built, "x")[0], times(built, "y")[0], built.deadline) == (24, 12, 48)
    assert (built.jobs[1].after[0].lag, built.jobs[1].release, built.now) == (6, 16, 7)
    assert length_of_time("min_gain", "1d", built.clock) == 6
    assert moment("deadline", "2027-03-28", built.clock) == 12


def test_a_deadline_without_a_time_says_what_it_means():
    assert "start of that day" in project(deadline="2027-04-01").warnings[0]
    assert not project(deadline="2027-04-01 17:00").warnings
    assert "before the start" in refusal(project, start="2027-03-22", deadline="2027-03-21")


@pytest.mark.parametrize(
    ("calendar", "cause"),
    [
        ({"days": []}, "days: is empty"),
        ({"days": ["mon", "funday"]}, "not 'funday'"),
        ({"hours": ["08:00-13:00", "12:00-17:00"]}, "overlap"),
        ({"hours": ["22:00-09:00", "08:00-12:00"]}, "overlap"),
        ({"hours": ["9-5"]}, "24-hour clock"),
        ({"holidays": ["03/04/2027"]}, "could be 4 March 2027 or 3 April 2027"),
        ({"holiday": []}, "did you mean 'holidays'"),
        ("lunar", "expected standard"),
    ],
)
def test_bad_calendars(calendar, cause):
    assert cause in refusal(project, calendar=calendar)


def test_times_too_far_off_have_no_date():
    assert project().clock.moment(1e14) is None
    assert "200 years" in refusal(project, deadline="9000-01-01")


def test_the_schema_knows_calendars():
    schema = Draft202012Validator(project_schema())
    assert schema.is_valid(document(calendar=EASTER | {"hours": ["22:00-06:00"]}))
    assert schema.is_valid(document(calendar="standard", start="13 May 2027"))
    assert not schema.is_valid(document(calendar={"hours": ["morning"]}))


@pytest.mark.parametrize(
    ("clock", "value", "text"),
    [
        (Clock("seconds"), 95.5, "95.5 s"),
        (Clock("seconds"), 725, "12 min 5 s"),
        (Clock("seconds"), 4301, "1 h 11 min"),
        (Clock("minutes"), 180 - 1e-9, "3 h"),
        (Clock("hours"), 72, "72 h"),
        (Clock("days", calendar=Calendar()), 1, "1 working day"),
        (Clock("hours", calendar=Calendar()), 3, "3 h"),
        (Clock("hours", calendar=Calendar()), 20, "2.5 working days"),
    ],
)
def test_lengths_for_people(clock, value, text):
    assert clock.span(value) == text


def test_an_upper_limit_is_rounded_up():
    assert Clock("seconds").span(4301, up) == "1 h 12 min"
