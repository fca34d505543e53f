from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.words import down, up
from airflow_schedopt.report import words
from airflow_schedopt.report.axes import Scale

EVENING = Clock("minutes", datetime(2027, 3, 27, 22, 10, tzinfo=ZoneInfo("Europe/Berlin")))


def test_proved_figures_are_rounded_to_the_side_that_stays_true():
    assert words.brief(Clock(), 12.39, down) == "12.3 min"
    assert words.brief(Clock(), 12.31, up) == "12.4 min"
    assert words.by(EVENING, 30.2) == "22:41"
    assert words.by(EVENING, 30) == "22:40"


def test_a_time_names_its_day_only_when_that_is_not_the_first():
    assert words.when(EVENING, 60) == "23:10"
    assert words.when(EVENING, 120) == "00:10 on 28 Mar"
    assert words.when(Clock("hours"), 2.5) == "2.5 h"


def test_ticks_fall_on_round_clock_times_and_follow_summer_time():
    ticks = Scale(0, 400).time_ticks(EVENING)
    assert [tick.label for tick in ticks] == ["23:00", "28 Mar", "01:00", "03:00", "04:00", "05:00"]
    assert ticks[0].at == 12.5


@pytest.mark.parametrize("high", [3e-7, 0.02, 1, 7, 480, 9e4, 2e8, 1e13])
@pytest.mark.parametrize("clock", [Clock(), EVENING])
def test_any_length_of_axis_gets_a_few_distinct_ticks(high, clock):
    labels = [tick.label for tick in Scale(0, high).time_ticks(clock)]
    assert 1 <= len(set(labels)) == len(labels) <= 9


def test_long_times_come_in_two_parts():
    seconds = Clock("seconds")
    assert [words.brief(seconds, s) for s in (45, 398, 4260)] == [
        "45 s",
        "6 min 38 s",
        "1 h 11 min",
    ]
    labels = [tick.label for tick in Scale(0, 5500).time_ticks(seconds, 4)]
    assert labels == ["0", "30 min", "1 h", "1 h 30 min"]
