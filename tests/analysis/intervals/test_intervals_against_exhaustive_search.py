"""Complete lists are complete, witnesses are witnesses, and regret stays within its bounds."""

import os
import random

import pytest

from airflow_schedopt import intervals
from airflow_schedopt.solver.proofs import choices
from tests.support import exhaustive
from tests.support.regret import cell_times, ranged_project, somewhere_between

SEEDS = int(os.environ.get("SCHEDOPT_TEST_SEEDS", "12"))


def length(project, schedule, times):
    return exhaustive.makespan(project, exhaustive.steps_of(project, schedule), times)


def witness_times(project, witness):
    def value_of(job, key, cell):
        given = witness.get(job.id, cell.mean)
        return given[key] if isinstance(given, dict) else given

    return cell_times(project, value_of)


def assert_holds(project, result, rng):
    low = cell_times(project, lambda j, k, cell: cell.outcomes[0].low)
    high = cell_times(project, lambda j, k, cell: cell.outcomes[0].high)
    assert (
        result.best_case_bound - 1e-7 <= exhaustive.optimum(project, low) <= result.best_case + 1e-7
    )
    assert (
        result.worst_case_bound - 1e-7
        <= exhaustive.optimum(project, high)
        <= result.worst_case + 1e-7
    )
    for entry in [result.given, *result.schedules]:
        assert length(project, entry.schedule, low) == pytest.approx(entry.makespan_min)
        assert length(project, entry.schedule, high) == pytest.approx(entry.makespan_max)
    for candidate in [c for c in result.schedules if c.witness_proved][:6]:
        times = witness_times(project, candidate.witness)
        assert all(low[cell] <= time <= high[cell] for cell, time in times.items())
        best = exhaustive.optimum(project, times)
        assert length(project, candidate.schedule, times) == pytest.approx(best, rel=1e-8)
        assert any(candidate is listed for listed in result.best_at(candidate.witness))

    plans = [exhaustive.steps_of(project, candidate.schedule) for candidate in result.schedules]
    for _ in range(20):
        times = cell_times(
            project,
            lambda j, k, c: somewhere_between(c.outcomes[0].low, c.outcomes[0].high, rng),
        )
        best, now = exhaustive.optimum(project, times), project.now
        if result.complete:
            assert any(exhaustive.makespan(project, p, times) <= best * (1 + 1e-8) for p in plans)
        if result.dominant is not None:
            assert length(project, result.dominant, times) == pytest.approx(best, rel=1e-8)
        if (most := result.given.worst_regret_at_most) is not None:
            kept = length(project, result.given.schedule, times)
            assert kept - now <= (1 + most) * (best - now) + 1e-7 * (1 + most)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_five_jobs_on_two_performers_get_a_complete_list(seed):
    rng = random.Random(seed)
    project = ranged_project(seed, width=rng.choice([0.02, 0.1, 0.3]))

    result = intervals(project, time_limit=60)

    assert result.complete
    assert (result.best_case, result.worst_case) == (
        result.best_case_bound,
        result.worst_case_bound,
    )
    assert_holds(project, result, rng)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_late_joiners_who_help_in_part_of_the_box_are_listed(seed):
    project = ranged_project(seed, 3, 3, width=0.5, late_join=True, max_team="all")

    result = intervals(project, time_limit=60)

    assert result.complete
    assert_holds(project, result, random.Random(seed))


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_sampling_claims_no_more_than_it_knows(seed, monkeypatch):
    monkeypatch.setattr(choices, "MOST_JOBS", 0)
    project = ranged_project(seed, 4, 2)

    result = intervals(project, time_limit=0.2)

    assert result.complete == (result.dominant is not None)
    assert all(candidate.witness is not None for candidate in result.schedules)
    assert_holds(project, result, random.Random(seed))
