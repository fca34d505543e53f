import pytest

from airflow_schedopt.model import values
from airflow_schedopt.model.problems import BadValueError


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        (7, 7),
        ("007", 7),
        ("1e2", 100),
        ("45m", 45),
        ("2h 15m", 135),
        ("2H15M", 135),
        ("1.5 hours", 90),
        ("2:15", 135),
        ("0:01:30", 1.5),
        ("100:00", 6000),
        ("PT45M", 45),
        ("P1DT2H", 1560),
        ("1 week", 10080),
        ("1500ms", 0.025),
    ],
)
def test_lengths_of_time(written, minutes):
    assert values.span(written, "minutes") == pytest.approx(minutes)
    if not values.is_number(written):
        assert values.span(written, "hours") == pytest.approx(minutes / 60)


@pytest.mark.parametrize(
    "written",
    [-1, "-5m", True, None, "", "nan", float("nan"), float("inf"), "1e999", 10**400, 1e-300],
)
def test_numbers_that_are_no_duration(written):
    with pytest.raises(BadValueError):
        values.duration(written, "minutes")


@pytest.mark.parametrize("written", ["1,5", "1_000", "1:75", "P1M", "PT", "2 months", "1h 30", [1]])
def test_text_that_could_be_misread_is_refused(written):
    with pytest.raises(BadValueError, match="not a length of time"):
        values.duration(written, "minutes")


def test_means_of_ranges():
    assert values.duration({"min": 2, "max": "1h"}, "minutes").mean == 31
    assert values.duration({"min": 1, "likely": 2, "max": 9}, "minutes").mean == 3


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ({"min": 3, "max": 2}, "more than max"),
        ({"min": 1, "likely": 5, "max": 2}, "not between"),
        ({"likely": 5}, "both min and max"),
        ({"min": 1, "max": "never"}, "max: "),
        ({"min": 1, "likley": 1, "max": 2}, "did you mean 'likely'"),
    ],
)
def test_bad_ranges(written, cause):
    with pytest.raises(BadValueError, match=cause):
        values.duration(written, "minutes")


def test_probabilities():
    assert [values.probability(p) for p in (0.25, "1/4", "25%")] == [0.25] * 3
    for bad in ("1/0", 1.5, -0.1, "often"):
        with pytest.raises(BadValueError):
            values.probability(bad)
