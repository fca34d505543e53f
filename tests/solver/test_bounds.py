"""No bound may pass the optimum, and each must be tight where it was made to be."""

import numpy as np
import pytest

from airflow_schedopt.model.build import build_project
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams import bounds
from airflow_schedopt.solver.teams.instance import Encoding, estimate_prices, fastest_times
from airflow_schedopt.solver.teams.linear import LinearBound
from airflow_schedopt.solver.teams.paths import heads, tails
from tests.support import exhaustive, projects


def encoding_of(project):
    return Encoding.of(Problem.of(project))


def paths(instance):
    fastest = fastest_times(instance)
    head = heads(instance, fastest, bounds.earliest_starts(instance))
    return fastest, head, tails(instance, fastest)


def sharpened_bound(encoding):
    prices, times = estimate_prices(encoding.instance), paths(encoding.instance)
    list(bounds.sharpen(encoding.instance, prices, *times))
    return encoding.outer(bounds.bound_of_all(encoding.instance, prices, *times))


def linear_bound(encoding, upper, *, rows=True):
    _, head, tail = paths(encoding.instance)
    program = LinearBound(encoding.instance, head, tail, 0.0, encoding.inner(upper))
    while not program.advance(1000) or (rows and program.tighten()):
        pass
    return encoding.outer(program.bound())


def stages(*durations, slots):
    """Each stage's jobs follow one milestone, which follows all of the stage before."""
    jobs, gate = [], []
    for stage, times in enumerate(durations):
        names = [f"{stage}-{n}" for n in range(len(times))]
        jobs += [{"id": n, "duration": t, "after": gate} for n, t in zip(names, times, strict=True)]
        jobs.append({"id": f"gate{stage}", "duration": 0, "after": names})
        gate = [f"gate{stage}"]
    return build_project({"performers": slots, "jobs": jobs})


@pytest.mark.parametrize("seed", range(80))
def test_no_bound_passes_the_optimum(seed):
    project = projects.random_project(seed, 6, 2 + seed % 2)
    problem, optimum = Problem.of(project), exhaustive.optimum(project)
    prices = np.random.default_rng(seed).random(len(project.performers))
    found = [bounds.quick_bound(problem, prices)]
    if problem.waiting.any():
        encoding = Encoding.of(problem)
        found += [sharpened_bound(encoding), linear_bound(encoding, 2 * optimum + 1)]
    assert max(found) <= optimum * (1 + 1e-9)


def test_the_critical_path_of_the_seven_jobs_at_full_team_speed():
    encoding = encoding_of(projects.seven_jobs())
    assert encoding.outer(sum(paths(encoding.instance)).max()) == pytest.approx(8.970540)


def test_the_linear_bound_of_the_seven_jobs_is_within_one_percent():
    assert 14.886169 / 1.01 < linear_bound(encoding_of(projects.seven_jobs()), 20) <= 14.886169


def test_counting_sees_that_one_slot_must_do_two_long_jobs():
    assert bounds.quick_bound(Problem.of(stages([10] * 5, slots=4)), np.ones(4)) == pytest.approx(
        20
    )


def test_every_stage_of_a_pipeline_counts_in_full():
    project = stages([10] * 5, [3] * 9, [7] * 5, slots=4)
    assert sharpened_bound(encoding_of(project)) == pytest.approx(20 + 9 + 14)


def test_added_rows_count_the_work_on_both_sides_of_a_job():
    encoding = encoding_of(stages([1] * 8, [5], [1] * 8, slots=2))
    assert linear_bound(encoding, 30, rows=False) == pytest.approx(10.5)
    assert linear_bound(encoding, 30) == pytest.approx(4 + 5 + 4)


def test_an_unfinished_linear_program_still_gives_a_true_bound():
    encoding = encoding_of(projects.random_project(1, 40, 4, plain=True))
    _, head, tail = paths(encoding.instance)
    program = LinearBound(encoding.instance, head, tail, 0.0, 1000.0)
    assert not program.advance(5)
    assert encoding.outer(program.bound()) <= linear_bound(
        encoding, encoding.outer(1000.0), rows=False
    )


@pytest.mark.parametrize(
    ("durations", "grid"),
    [([4, 6, 9], 1), ([0.5, 1.25], 0.25), ([120, 180], 60), ([1, 2**0.5], 0)],
)
def test_the_grid_divides_every_duration(durations, grid):
    encoding = encoding_of(stages(durations, slots=2))
    assert bounds.time_grid(encoding.instance) * encoding.scale == pytest.approx(grid)
