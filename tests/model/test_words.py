import pytest

from airflow_schedopt.model import words


@pytest.mark.parametrize(
    ("fraction", "text"),
    [
        (0, "0%"),
        (3e-16, "0%"),
        (1e-7, "0.00001%"),
        (0.0125, "1.25%"),
        (0.05, "5%"),
        (0.1, "10%"),
        (2 / 3, "66.7%"),
        (0.99999, ">99.9%"),
        (1, "100%"),
        (12.3, "1,230%"),
    ],
)
def test_a_percentage_has_three_digits_and_is_never_rounded_to_a_certainty(fraction, text):
    assert words.percent(fraction) == text


def test_proved_figures_are_rounded_to_the_side_that_stays_true():
    assert words.percent_at_most(0.02011) == "2.02%"
    assert words.percent_at_least(0.02999) == "2.99%"
    assert words.percent_at_least(0.29) == words.percent_at_most(0.29) == "29%"


def test_a_long_list_ends_in_a_count_of_the_rest():
    assert [words.listing("abcde"[:n]) for n in (0, 1, 4, 5)] == [
        "",
        "a",
        "a, b, c, d",
        "a, b, c and 2 more",
    ]
    assert [words.named("job", "abc"[:n]) for n in (1, 3)] == ["job a", "jobs a, b and c"]
    assert [words.count(n, "job") for n in (1, 2000)] == ["1 job", "2,000 jobs"]


def test_a_long_name_keeps_both_ends():
    assert words.shortened("load_orders_0017", 9) == "load…0017"
    assert words.shortened("load_orders_0017", 9, "...") == "loa...017"
    assert words.shortened("load", 4) == "load"
