"""Forecasts from recorded runs, against the distributions that the runs were drawn from."""

import numpy as np
import pytest

from airflow_schedopt import risk
from airflow_schedopt.durations.recorded.history import from_runs, measurements
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.build import build_project
from tests.support.recorded import drawn, history, names, recorded

LEVELS = [0.5, 0.8, 0.95]


def log_correlation(rows, first, second):
    return np.corrcoef(np.log(rows[:, first]), np.log(rows[:, second]))[0, 1]


def test_many_runs_give_the_true_lognormal():
    rows = np.log(drawn(recorded(history(60, jobs=20, own=0.2, common=0.15))) / 10)
    assert rows.mean() == pytest.approx(0, abs=0.05)
    assert rows.std(axis=0).mean() == pytest.approx(0.25, rel=0.12)
    assert rows.mean(axis=1).std() == pytest.approx(np.hypot(0.15, 0.2 / 20**0.5), rel=0.25)


@pytest.mark.parametrize("runs", [5, 20])
def test_quantiles_cover_new_nights_of_another_family(runs):
    rng, covered = np.random.default_rng(runs), []
    for _ in range(40):
        times = rng.gamma(50, 1, (runs + 200, 1)) * rng.gamma(
            12, rng.uniform(1, 4, 8), (runs + 200, 8)
        )
        quantiles = np.quantile(drawn(recorded(times[:runs]), 1000).sum(axis=1), LEVELS)
        covered.append((times[runs:].sum(axis=1)[:, None] <= quantiles).mean(axis=0))
    share = np.mean(covered, axis=0)
    assert (share > [0.41, 0.72, 0.91]).all() and (share < [0.59, 0.88, 0.98]).all()


def test_fewer_runs_give_a_wider_forecast_and_say_so():
    times = history(20, own=0.03, common=0.02)
    projects = [recorded(times, scenarios=[]), *(recorded(times[:n]) for n in (1, 3, 20))]
    spreads = [np.log(drawn(project)).std() for project in projects]
    assert spreads == sorted(spreads, reverse=True)
    assert [len(Durations.of(project).caveats) for project in projects] == [1, 1, 1, 0]


@pytest.mark.parametrize("dispatch", ["fixed", "priority"])
def test_identical_runs_prove_nothing(dispatch):
    project = recorded(np.full((5, 3), 10.0), dispatch=dispatch, deadline=11)
    result = risk(project, samples=5000, time_limit=0.2, workers=1)
    assert result.method == "simulation" and 0 < result.miss_probability < 0.1


@pytest.mark.parametrize("runs", [5, 12])
@pytest.mark.parametrize("run", [0, 2, -1])
@pytest.mark.parametrize(("jobs", "factor"), [(slice(1), 1000), (slice(None), 5)])
def test_one_freak_run_changes_little(runs, run, jobs, factor):
    times = history(runs)
    before = drawn(recorded(times)).sum(axis=1)
    times[run, jobs] *= factor
    after = drawn(recorded(times)).sum(axis=1)
    assert np.quantile(after, LEVELS) == pytest.approx(np.quantile(before, LEVELS), rel=0.2)
    assert after.mean() < 1.15 * before.mean()


@pytest.mark.parametrize("factor", [0.5, 2])
@pytest.mark.parametrize("changed", [1, 6])
def test_a_lasting_change_is_followed_after_three_runs(factor, changed):
    times = history(15)
    times[-3:, :changed] *= factor
    expected = np.where(np.arange(6) < changed, 10 * factor, 10)
    assert Durations.of(recorded(times)).means() == pytest.approx(expected, rel=0.15)


def test_a_trend_is_carried_forward():
    times = history(20) * 1.03 ** np.arange(20)[:, None]
    assert np.median(drawn(recorded(times))) == pytest.approx(10 * 1.03**20, rel=0.06)


def test_a_second_mode_stays_with_its_job():
    times = history(20)
    times[1::4, 0] *= 3
    slow = (drawn(recorded(times)) > 20).mean(axis=0)
    assert slow[0] == pytest.approx(0.25, abs=0.06) and slow[1:].max() < 0.03


@pytest.mark.parametrize("pattern", ["{0}/{1}", "{0}[{2}]"])
def test_a_dag_or_a_mapped_task_moves_together_only_if_it_did(pattern):
    ids = [pattern.format(group, job, n) for group in "pqrs" for n, job in enumerate(names(6))]
    alone = history(25, jobs=24, own=0.1, common=0)
    together = alone * np.repeat(history(25, jobs=4, own=0.2, common=0, seed=1), 6, axis=1)
    rows = drawn(recorded(together, ids=ids))
    assert log_correlation(rows, 0, 1) > 0.6 and log_correlation(rows, 0, 6) < 0.35
    assert log_correlation(drawn(recorded(alone, ids=ids)), 0, 1) < 0.35


def test_waits_and_steady_jobs_do_not_slow_with_the_night():
    times = history(20, jobs=10, common=0.3)
    times[:, :2] = history(20, jobs=2, own=0.02, common=0, seed=1)
    rows = drawn(recorded(times, keys={"a": {"max_team": 0}}))
    assert (np.quantile(rows[:, :2], 0.95, axis=0) < 11).all()
    assert log_correlation(rows, 2, 3) > 0.8


def test_skips_keep_their_patterns():
    times = history(8)
    times[::4, :2] = times[np.arange(8) % 4 > 0, 2] = 0
    ran = drawn(recorded(times)) > 0
    assert (ran[:, 0] == ran[:, 1]).all() and (ran[:, 0] != ran[:, 2]).all()
    assert ran[:, 2].mean() == pytest.approx(0.25, abs=0.03)


def test_a_job_that_has_begun_to_run_every_night_goes_on():
    times = history(12)
    times[:-3, 0] = times[-3:, 1] = 0
    assert (drawn(recorded(times))[:, :2] > 0).mean(axis=0).tolist() == [1, 0]


def test_a_run_that_did_not_time_a_job_says_nothing_about_it():
    times = history(10)
    times[:6, 0] = np.nan
    near, far = (recorded(times, keys={"a": {"duration": own}}) for own in (10, 500))
    assert (drawn(near) == drawn(far)).all()


def test_jobs_that_no_run_timed_keep_their_range_or_their_mean():
    jobs = [{"id": "a", "duration": 10}, {"id": "range", "duration": {"min": 4, "max": 6}}]
    jobs += [{"id": "new", "duration": 30}, {"id": "gate", "duration": 0}]
    rows = drawn(recorded(history(8, jobs=1), jobs=jobs), 20_000)
    assert np.quantile(rows[:, 1], [0, 0.25, 1]) == pytest.approx([4, 4.5, 6], abs=0.03)
    assert rows[:, 2].mean() == pytest.approx(30, rel=0.02) and rows[:, 2].std() > 6
    assert not rows[:, 3].any()


def test_each_performer_has_its_own_record():
    runs = [{"fast": 10}, {"slow": 31}, {"fast": 11}, {"slow": 29}, {"fast": 9}]
    document = {
        "performers": ["fast", "slow", "unable"],
        "recorded": True,
        "jobs": [{"id": "a", "durations": {"fast": 99, "slow": 99}}],
        "scenarios": [{"durations": {"a": run}} for run in runs],
    }
    assert Durations.of(build_project(document)).means() == pytest.approx([10, 30], rel=0.1)


def test_an_estimate_sets_the_mean_whatever_the_runs_did():
    times = history(12)
    times[-4:] *= 2
    plain, estimated = (recorded(times, e) for e in (None, {"durations": {"a": 20, "b": 5}}))
    means = Durations.of(estimated).means()
    assert means == pytest.approx([20, 5, *Durations.of(plain).means()[2:]])
    assert np.log(drawn(estimated)).std(axis=0) == pytest.approx(np.log(drawn(plain)).std(axis=0))


def test_the_moments_are_those_of_the_draws():
    times = history(6, jobs=8, own=0.3, common=0.2)
    times[::2, 0], times[1::3, 1] = 0, 50
    durations = Durations.of(recorded(times, ids=[f"{d}/{j}" for d in "pq" for j in names(4)]))
    rows = durations.draw(0, 0, 200_000)
    assert durations.means() == pytest.approx(rows.mean(axis=0), rel=0.015)
    assert durations.moments[1][durations.cells] == pytest.approx(rows.std(axis=0), rel=0.2)


def test_a_run_that_is_left_out_leaves_no_trace():
    times = history(5)
    times[[0, 1, 3, 4], 0] = times[0, 1] = np.nan
    other = times.copy()
    other[2] *= 7
    first, second = (from_runs(recorded(table), [0, 1, 3]) for table in (times, other))
    assert first.jobs == second.jobs and (drawn(first) == drawn(second)).all()
    np.testing.assert_array_equal(measurements(first), times[[0, 1, 3]])
