"""The test of whether forecasts are still right."""

import random

from airflow_schedopt.watching.accuracy import Accuracy
from tests.support.nights import landed

EARLY, UNDER_P50, UNDER_P95, LATE = (landed(minute) for minute in (40, 48, 55, 70))


def test_nights_are_counted_against_their_first_forecast():
    accuracy = Accuracy.of([EARLY, UNDER_P50, UNDER_P95, LATE])
    assert accuracy == Accuracy(nights=4, by_p50=2, by_p95=3, doubt=None)


def test_a_lasting_error_is_told_with_its_side_and_is_forgotten_once_it_is_over():
    assert Accuracy.of([UNDER_P50] * 30 + [LATE] * 4).doubt is None
    assert (
        "5 of the last 10 nights it landed later"
        in Accuracy.of([UNDER_P50] * 30 + [LATE] * 5).doubt
    )
    assert "earlier" in Accuracy.of([EARLY] * 5).doubt
    assert Accuracy.of([LATE] * 9 + [UNDER_P50] * 6).doubt is None


def test_right_forecasts_are_rarely_doubted():
    nights = random.Random(1).choices([EARLY, UNDER_P50, UNDER_P95, LATE], [5, 45, 45, 5], k=10_000)
    doubts = [Accuracy.of(nights[i : i + 10]).doubt for i in range(len(nights))]
    assert sum(map(bool, doubts)) <= 10
