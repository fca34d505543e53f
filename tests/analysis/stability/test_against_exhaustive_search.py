"""Whatever is called proved holds against every plan, and whatever is called beaten is."""

import os
import random
from itertools import pairwise

import pytest

from airflow_schedopt import check, solve, stability
from airflow_schedopt.model.build import build_project
from airflow_schedopt.solver.proofs import choices
from tests.support import exhaustive
from tests.support.projects import random_document, random_progress, random_project
from tests.support.regret import ROUNDING, cell_times, excess, somewhere_between

SEEDS = int(os.environ.get("SCHEDOPT_TEST_SEEDS", "16"))
AMPLE = 60
"""Small projects end with their proof, so this time limit is never used up."""


def perturbation(project, rng):
    """Names for `perturb`, and the same cells as the oracle takes them."""
    jobs = [job for job in project.jobs if not project.is_milestone(job)]
    names, targets = [], set()
    for job in rng.sample(jobs, min(len(jobs), rng.choice([1, 1, 2, 3]))):
        able = [p.id for p in project.performers if job.time(p) < float("inf")]
        performer = rng.choice([None, rng.choice(able)])
        names.append(job.id if performer is None else f"{job.id}@{performer}")
        targets.add(job.id if performer is None else (job.id, performer))
    return names, targets


def points_of(low, high, rng):
    if high is None:
        return [low, low + rng.uniform(0, 10), low + 100, 1e4 * (low + 1), 1e13]
    return [low, high, rng.uniform(low, high)]


def assert_map_holds(project, result, targets, rng):
    assert result.segments[0].from_ == 0
    assert all(one.to == following.from_ for one, following in pairwise(result.segments))
    assert result.segments[-1].to == result.up_to
    for segment in (segment for segment in result.segments if segment.proved):
        for change in points_of(segment.from_, segment.to, rng):
            times = exhaustive.grown(project, targets, change)
            assert excess(project, segment.schedule, times, result.tolerance) <= ROUNDING


def with_all_teams(seed, jobs=6, performers=3):
    document = {**random_document(seed, jobs, performers), "max_team": "all"}
    project = build_project(document)
    return build_project(document, random_progress(project, seed)) if seed % 4 == 3 else project


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_each_segment_holds_all_along_and_ends_where_it_is_beaten(seed):
    rng = random.Random(seed)
    project = with_all_teams(seed, 4, 3) if seed % 3 else random_project(seed, 5, 2)
    names, targets = perturbation(project, rng)
    tolerance = rng.choice([0, 0, 0.05])

    result = stability(project, tolerance=tolerance, perturb=names, time_limit=AMPLE)

    assert all(segment.proved for segment in result.segments)
    assert_map_holds(project, result, targets, rng)
    for segment in result.segments[:-1]:
        beyond = exhaustive.grown(project, targets, segment.to * (1 + 1e-6) + 1e-5)
        assert excess(project, segment.schedule, beyond, tolerance) > 0


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_six_jobs_on_three_performers_are_fully_proved_at_tolerance_zero(seed):
    rng, project = random.Random(seed), with_all_teams(seed)
    names, _ = perturbation(project, rng)

    mapped = stability(project, tolerance=0, perturb=names, time_limit=AMPLE)
    table = stability(project, tolerance=0, time_limit=AMPLE)

    assert all(segment.proved for segment in mapped.segments)
    assert mapped.segments[-1].to is None
    for job in (job for job in table.jobs if job.shrink_limit is not None):
        for radius, end in ((job.grow, None), (job.shrink, job.shrink_limit)):
            assert radius.status == "proved"
            other_side = end if radius.beaten_at is None else radius.beaten_at
            assert radius.proved_until == pytest.approx(other_side, abs=1e-3)


def assert_table_holds(project, result, rng, *, hurried=False):
    schedule, tolerance = result.schedule, result.tolerance
    steps = exhaustive.steps_of(project, schedule)
    for job in (job for job in result.jobs if job.shrink_limit is not None):
        for sign, radius in ((1, job.grow), (-1, job.shrink)):
            for change in points_of(0, radius.proved_until, rng)[1:]:
                times = exhaustive.grown(project, {job.id}, sign * change)
                assert radius.status != "proved" or (
                    excess(project, schedule, times, tolerance) <= ROUNDING
                )
            if radius.beaten_at is not None:
                times = exhaustive.grown(project, {job.id}, sign * radius.beaten_at)
                assert excess(project, schedule, times, tolerance) > 0
        at_slack, beyond = (
            exhaustive.makespan(project, steps, exhaustive.grown(project, {job.id}, change))
            for change in (job.slack, job.slack + 1e-3)
        )
        assert at_slack == pytest.approx(result.makespan, rel=1e-8)
        assert beyond > result.makespan * (1 + 1e-12) or (hurried and project.late_join)

    fraction = result.uniform.proved_until or 0
    for _ in range(12 if result.uniform.status == "proved" else 0):
        times = cell_times(
            project,
            lambda j, k, cell: cell.mean * (1 + somewhere_between(-fraction, fraction, rng)),
        )
        assert excess(project, schedule, times, tolerance) <= ROUNDING


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_table_holds(seed):
    rng = random.Random(seed)
    project = with_all_teams(seed, 4, 3) if seed % 3 == 1 else random_project(seed, 4, 2)

    result = stability(project, tolerance=rng.choice([0, 0.05, 0.2]), time_limit=AMPLE)

    assert {job.id for job in result.jobs} == set(project.job_index)
    assert_table_holds(project, result, rng)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_the_method_for_large_projects_is_sound_too(seed, monkeypatch):
    monkeypatch.setattr(choices, "MOST_JOBS", 0)
    rng, project = random.Random(seed), random_project(seed, 4, 2)
    names, targets = perturbation(project, rng)

    table = stability(project, time_limit=0.2)
    mapped = stability(project, perturb=names, time_limit=0.1)

    assert_table_holds(project, table, rng, hurried=True)
    assert_map_holds(project, mapped, targets, rng)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_the_radii_that_take_no_search_hold(seed):
    project = with_all_teams(seed, 4, 2)

    result = stability(project, solve(project), time_limit=0, solved_from=project)

    assert {job.grow.status for job in result.jobs} == {"proved"}
    assert_table_holds(project, result, random.Random(seed), hurried=True)


@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_check_agrees_with_a_radius_on_both_sides(seed):
    rng = random.Random(seed)
    document = {**random_document(seed, 5, 2, plain=True), "late_join": seed % 2 == 1}
    tolerance = rng.choice([0, 0.05])
    result = stability(build_project(document), tolerance=tolerance, time_limit=AMPLE)

    def verdict(job, change):
        durations = next(entry for entry in document["jobs"] if entry["id"] == job)["durations"]
        estimates = {"durations": {job: {who: time + change for who, time in durations.items()}}}
        project = build_project(document, estimates)
        return check(project, result.schedule, tolerance=tolerance, time_limit=AMPLE).verdict

    for job in result.jobs:
        for sign, radius in ((1, job.grow), (-1, job.shrink)):
            for change in points_of(0, radius.proved_until, rng)[1:4]:
                assert verdict(job.id, sign * change) == "stable"
            if radius.beaten_at is not None:
                assert verdict(job.id, sign * radius.beaten_at) == "unstable"
