"""What forecasts learn from the night so far."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from airflow_schedopt import risk
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.usual import usual
from tests.support.recorded import drawn, history, names, progress, recorded


def test_the_update_is_that_of_the_normal_model():
    times = history(60, jobs=20, own=0.2, common=0.2)
    before = np.log(drawn(recorded(times), 20_000))
    done = np.exp(before[:, :4].mean(axis=0) + 0.3)
    after = np.log(drawn(recorded(times, progress(dict(zip("abcd", done.tolist(), strict=True))))))
    # Four jobs, each as noisy as the night, carry four fifths of the weight.
    assert after[:, 4:].mean() - before[:, 4:].mean() == pytest.approx(0.8 * 0.3, abs=0.04)
    assert after[:, 4:].mean(axis=1).std() == pytest.approx(np.hypot(0.2 / 5**0.5, 0.05), rel=0.35)


def test_a_night_slower_than_any_recorded_is_believed():
    durations = Durations.of(recorded(history(10), progress({"a": 21, "b": 19, "c": 20})))
    assert durations.slowdown == pytest.approx(2, rel=0.1)
    assert durations.means()[3:] == pytest.approx([20] * 3, rel=0.15)


@pytest.mark.parametrize(
    "tonight",
    [progress({"a": 60}), progress({"a": 10, "b": 30, "c": 10}), progress({"a": 10}, {"b": 90})],
)
def test_one_stalled_job_is_not_a_slow_night(tonight):
    project = recorded(history(10), tonight)
    assert Durations.of(project).slowdown == pytest.approx(1, abs=0.08)
    assert np.quantile(drawn(project)[:, 3:], 0.8) < 12.5


def test_overdue_running_jobs_show_a_slow_night_before_any_ends():
    assert (
        Durations.of(recorded(history(10), progress({}, dict.fromkeys("abcd", 16)))).slowdown > 1.5
    )


def test_slow_instances_of_one_task_slow_only_its_other_instances():
    ids = [*(f"load[{index}]" for index in range(8)), *names(6)]
    tonight = progress(dict.fromkeys(ids[:4], 30) | {"a": 10, "b": 10})
    medians = np.median(drawn(recorded(history(10, jobs=14), tonight, ids=ids)), axis=0)
    assert medians[4:8] == pytest.approx([30] * 4, rel=0.15)
    assert medians[10:] == pytest.approx([10] * 4, rel=0.15)


@pytest.mark.parametrize("age", [20, 50, 5000])
def test_a_job_that_has_outlasted_every_run_goes_on(age):
    lengths = drawn(recorded(history(10), progress({}, {"a": age})))[:, 0]
    assert lengths.min() > age and 1.2 * age < np.median(lengths) < 2 * age


@pytest.mark.parametrize("age", [0, 9, 11])
def test_a_running_job_has_the_tail_of_its_usual_durations(age):
    times = history(20, own=0.2)
    before = drawn(recorded(times), 40_000)[:, 0]
    after = drawn(recorded(times, progress({}, {"a": age})), 20_000)[:, 0]
    levels = [0.1, 0.5, 0.9]
    assert np.quantile(after, levels) == pytest.approx(
        np.quantile(before[before > age], levels), rel=0.04
    )


def test_a_running_job_keeps_near_its_estimated_range_until_it_overruns():
    ranged = {"durations": {"a": {"min": 100, "max": 110}}}
    early, late = (recorded(history(10), ranged | progress({}, {"a": age})) for age in (5, 130))
    assert np.quantile(drawn(early)[:, 0], [0.05, 0.95]) == pytest.approx([100, 110], abs=2)
    assert np.median(drawn(late)[:, 0]) > 150


def test_a_team_of_two_has_half_as_long_to_go():
    tonight = {"now": 2, "progress": {"a": {"start": 0, "team": ["slot-1", "slot-2"]}}}
    project = recorded(history(20, jobs=1), tonight, dispatch="fixed", max_team=2)
    assert risk(project, samples=2000, time_limit=0.2).p50 == pytest.approx(5, rel=0.08)


def test_each_dag_follows_the_branch_that_it_took():
    ids = [f"{dag}/{job}" for dag in "pq" for job in ("left", "after_left", "right")]
    times, left = history(10), np.arange(10) % 3 == 0
    times[np.ix_(~left, [0, 1, 3, 4])] = times[np.ix_(left, [2, 5])] = 0
    tonight = progress({"p/left": 10, "q/left": 0})
    ran = (drawn(recorded(times, tonight, ids=ids)) > 0).mean(axis=0)
    assert ran[[1, 2, 4, 5]] == pytest.approx([1, 0, 0, 1], abs=0.03)


def test_what_is_usual_ignores_tonight_and_skips():
    times = history(40, own=0.2, common=0)
    times[::2, 1] = times[:, 2] = 0
    found = usual(recorded(times, progress({"d": 40, "e": 40}, {"a": 40})))
    assert found.p50 == pytest.approx([10, 10, 0, 10, 10, 10], rel=0.12)
    assert found.p95 == pytest.approx(found.p50 * np.exp(1.645 * 0.2), rel=0.12)


TIMES = st.sampled_from([0, 1e-6, 1, 1.1, 30, 1e7])


@settings(max_examples=40, deadline=None, derandomize=True)
@pytest.mark.filterwarnings("error::RuntimeWarning")
@given(
    arrays(
        float, st.tuples(st.integers(1, 7), st.integers(1, 7)), elements=TIMES | st.just(np.nan)
    ),
    st.lists(st.tuples(TIMES, st.booleans()), max_size=4),
    st.permutations(["p/a[0]", "p/a[1]", "p/b", "q/a[0]", "q/a[1]", "q/wait", "c"]),
)
def test_any_record_gives_finite_durations(times, started, ids):
    ids = ids[: times.shape[1]]
    times[0, np.isnan(times).all(axis=0)] = 1
    entries = list(zip(ids, started, strict=False))
    done, running = ({job: t for job, (t, on) in entries if on == side} for side in (False, True))
    tonight = progress(done, running) if entries else None
    project = recorded(times, tonight, ids=ids, keys={"q/wait": {"max_team": 0}})
    durations = Durations.of(project)
    rows = np.vstack([durations.draw(0, 0, 50), durations.means()])
    for job, lengths in zip(ids, rows.T, strict=True):
        work = project.progress.get(job)
        if work is None or work.end is None:
            age = project.now - work.start if work else 0
            assert np.isfinite(lengths).all() and (lengths >= age).all()
