"""When alerts are raised, on sequences of looks that need neither Airflow nor a forecast."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from airflow_schedopt.watching import rules
from tests.support.nights import at, status

LIMITS = rules.Limits(max_miss=0.2, patience=600)


def play(statuses):
    night, steps = rules.begin(statuses[0]), []
    for seen in statuses:
        steps.append(rules.advance(night, seen, LIMITS))
        night = steps[-1].night
    return steps


def events(statuses):
    return [step.raised or ("recovered" if step.recovered else None) for step in play(statuses)]


def chances(*values):
    return [status(minute, miss) for minute, miss in enumerate(values)]


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_any_night_has_one_alert_at_most_and_has_it_when_the_limit_is_first_passed(values):
    raised = [look for look, event in enumerate(events(chances(*values))) if event == "late"]
    assert raised == [look for look, value in enumerate(values) if value > 0.2][:1]


def test_hovering_around_the_limit_is_no_recovery():
    assert events(chances(0.21, 0.19, 0.22, 0.11, 0.09, 0.15, 0.09)) == ["late", *[None] * 6]


def test_a_recovery_is_recorded_and_a_relapse_stands_again_without_a_second_alert():
    looks = chances(0.5, 0.05, 0.05, 0.9)
    assert events(looks) == ["late", None, "recovered", None]
    recovered, relapsed = play(looks)[2:]
    assert recovered.night.notices[0].cleared_at == at(2)
    assert [notice.status.at for notice in relapsed.night.standing] == [at(0)]


@pytest.mark.parametrize(("end", "last"), [(59, "recovered"), (61, None)])
def test_landing_ends_an_alert_only_if_it_is_in_time(end, last):
    assert events([status(10, 0.9), status(62, state="success", ended=at(end))]) == ["late", last]


def test_a_miss_that_was_never_forecast_is_still_told():
    assert events([status(58, 0.1), status(62, state="success", ended=at(61))]) == [None, "late"]


def test_failures_make_one_alert_which_a_rerun_ends():
    looks = [
        status(5, 0.9, failed=("sales/a",)),
        status(6, state="failed", failed=("sales/a", "sales/b")),
        status(7, 0.0),
        status(8, 0.0),
    ]
    assert events(looks) == ["failed", None, None, "recovered"]


def test_a_failed_run_is_not_also_called_late():
    assert events([status(70, state="failed")]) == ["failed"]
    assert [n.reason for n in play([status(70, state="failed")])[0].night.notices] == ["failed"]


def test_a_run_is_overdue_only_beyond_the_patience_and_until_it_starts():
    waiting = [status(m, 0.0, state="expected", overdue=60 * m) for m in (9, 11, 12)]
    assert events([*waiting, status(13, 0.0)]) == [None, "overdue", None, "recovered"]


def test_a_dag_without_a_deadline_is_never_late():
    assert events([status(900, deadline=None)]) == [None]


def test_a_long_night_keeps_few_forecasts_spread_over_all_of_it():
    night = play([status(minute, 0.0, deadline=at(900)) for minute in range(400)])[-1].night
    minutes = [(forecast.at - at(0)).total_seconds() / 60 for forecast in night.forecasts]
    assert (len(minutes), minutes[0], minutes[-1]) == (rules.FORECASTS_KEPT, 0, 399)
    assert max(later - earlier for earlier, later in pairwise(minutes)) <= 20
