"""Verdicts against known answers and exhaustive search."""

import json
import random
from dataclasses import replace

import pytest

from airflow_schedopt import InputError, check, load_project, load_schedule, solve
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.carried_bound import carried_bound
from airflow_schedopt.solver.problem import Problem
from tests.support import exhaustive, projects


@pytest.fixture(scope="module")
def shared():
    """The best plan for the three jobs, in which both performers do each."""
    return solve(projects.three_jobs())


def test_an_unchanged_optimal_plan_has_nothing_to_report(shared):
    result = check(projects.three_jobs(), shared, tolerance=0)
    assert (result.verdict, result.regret, result.max_regret) == ("stable", 0, 0)
    assert (result.better_schedule, result.causes, result.changed) == (None, (), False)


@pytest.mark.parametrize(
    ("growth", "kept", "verdict"), [(0.5, 3.277515, "stable"), (2, 3.468842, "unstable")]
)
def test_one_growing_duration(shared, growth, kept, verdict):
    project = projects.three_jobs(growth)
    result = check(project, shared)
    assert result.verdict == verdict
    assert result.makespan == pytest.approx(kept, abs=1e-6)
    assert result.best_makespan == result.better_schedule.makespan == pytest.approx(3.2)
    assert result.regret == pytest.approx(kept / 3.2 - 1, abs=1e-6)
    assert violations(project, result.better_schedule) == []
    assert result.reasons == ("slower:2",)


@pytest.mark.parametrize(("tolerance", "edge"), [(0, 0.075066), (0.05, 1.05077)])
def test_the_verdict_turns_where_it_should(shared, tolerance, edge):
    verdicts = [
        check(projects.three_jobs(edge + step), shared, tolerance=tolerance).verdict
        for step in (-1e-5, 1e-5)
    ]
    assert verdicts == ["stable", "unstable"]


def test_regret_comes_and_goes():
    plan = solve(projects.regret_comes_and_goes())
    verdicts = [check(projects.regret_comes_and_goes(g), plan).verdict for g in (1.8, 3, 4.5)]
    assert verdicts == ["stable", "unstable", "stable"]


@pytest.mark.parametrize(
    ("min_gain", "verdict"), [(0.26, "unstable"), (0.27, "stable"), ("17s", "stable")]
)
def test_a_small_gain_counts_as_within_the_tolerance(shared, min_gain, verdict):
    assert check(projects.three_jobs(2), shared, min_gain=min_gain).verdict == verdict


@pytest.mark.parametrize("seed", range(80))
def test_agrees_with_exhaustive_search(seed):
    document = projects.random_document(seed, *[(7, 2), (5, 3)][seed % 2])
    before, now = load_project(document), projects.drifted(document, seed)
    estimates = projects.random_progress(load_project(now), seed) if seed % 3 == 0 else {}
    estimates.pop("unavailable", None)
    project, plan = load_project(now, estimates=estimates), solve(before)
    tolerance = [0, 0.05, 0.2][seed // 3 % 3]
    result = check(project, plan, tolerance=tolerance, solved_from=before if seed % 5 else None)

    kept = exhaustive.makespan(project, exhaustive.steps_of(project, plan))
    best = exhaustive.optimum(project)
    regret = (kept - project.now) / (best - project.now) - 1 if kept > best else 0
    assert result.verdict == ("unstable" if regret > tolerance + 1e-8 else "stable")
    assert result.makespan == pytest.approx(kept)
    assert result.lower_bound <= best * (1 + 1e-8) <= result.best_makespan * (1 + 2e-8)
    assert result.regret - 1e-7 <= regret <= result.max_regret + 1e-7
    assert result.causes or result.verdict == "stable"
    json.dumps(result.to_dict(), allow_nan=False)


def test_without_a_proof_there_is_no_verdict():
    project = projects.random_project(1, 80, 4, plain=True)
    plan = solve(project, workers=1, iterations=2000)
    result = check(project, plan, tolerance=0, time_limit=0)
    assert result.verdict == "unproven"
    assert result.lower_bound < result.best_makespan == result.makespan


def test_a_bound_in_the_schedule_counts_only_with_its_project():
    project = projects.random_project(1, 80, 4, plain=True)
    plan = solve(project, workers=1, iterations=2000)
    boast = replace(plan, status="optimal", lower_bound=plan.makespan)
    assert check(project, boast, tolerance=0, time_limit=0).verdict == "unproven"
    assert check(project, boast, tolerance=0, time_limit=0, solved_from=project).verdict == "stable"


def test_a_plan_is_stable_and_late_when_everything_slows_alike():
    document = projects.seven_jobs_document(deadline=16)
    plan = solve(load_project(document))
    slower = {
        job["id"]: {name: 1.2 * time for name, time in job["durations"].items()}
        for job in document["jobs"]
    }
    assert not check(load_project(document), plan).misses_deadline
    result = check(load_project(document, estimates={"durations": slower}), plan)
    assert (result.verdict, result.misses_deadline) == ("stable", True)
    assert "no plan can meet it" in result.summary
    assert result.causes[0].startswith("7 of 7 jobs take longer than planned, by 20%")


@pytest.mark.parametrize(("deadline", "misses"), [(5, True), (7, False)])
def test_a_plan_that_cannot_run_is_late_only_if_every_plan_is(shared, deadline, misses):
    document = projects.three_jobs_document(deadline=deadline)
    result = check(load_project(document, estimates={"unavailable": ["b"]}), shared)
    assert (result.verdict, result.makespan, result.regret) == ("unstable", None, None)
    assert result.best_makespan == result.better_schedule.makespan == 6
    assert result.misses_deadline is misses


def test_a_schedule_needs_only_jobs():
    jobs = [{"id": str(n), "team": ["a"], "start": n, "end": n + 1} for n in (1, 2, 3)]
    result = check(projects.three_jobs(), load_schedule({"jobs": jobs}))
    assert (result.verdict, result.makespan) == ("unstable", 6)


@pytest.mark.parametrize(
    "arguments", [{"tolerance": -0.1}, {"min_gain": "soon"}, {"min_gain": -1}, {"solved_from": {}}]
)
def test_bad_arguments(shared, arguments):
    with pytest.raises(InputError):
        check(projects.three_jobs(), shared, **arguments)


def edited(document, seed):
    """One edit that may make the project quicker without touching its durations."""
    rng = random.Random(seed)
    jobs = [dict(job) for job in document["jobs"]]
    performers = [dict(performer) for performer in document["performers"]]
    document = {**document, "jobs": jobs, "performers": performers}
    match seed % 8:
        case 0:
            document["late_join"] = True
        case 1:
            document["max_team"] = "all"
        case 2:
            performers.append({"id": "extra", "speed": 5})
        case 3:
            for job in jobs:
                job["after"] = job["after"][1:]
        case 4:
            for entry in jobs + performers:
                entry.pop("release", None), entry.pop("available_from", None)
        case 5:
            for job in jobs:
                job["after"] = [k if isinstance(k, str) else k["job"] for k in job["after"]]
        case 6:
            job = rng.choice(jobs)
            job.pop("durations", None)
            job["duration"] = rng.choice([0, 9])
        case 7:
            lost = jobs.pop()["id"]
            for job in jobs:
                job["after"] = [k for k in job["after"] if lost not in str(k)]
    return document


def test_a_carried_bound_is_always_true():
    useful = 0
    for seed in range(320):
        document = projects.random_document(seed, 4, 2)
        old = load_project(document)
        slower = projects.random_document(seed, 4, 2, scale=1.5)
        slower = edited(slower, seed) if seed % 5 else projects.drifted(slower, seed)
        estimates = projects.random_progress(old, seed) if seed % 7 == 0 else None
        old = load_project(document, estimates=estimates)
        new = load_project(
            projects.drifted(document, seed) if estimates else slower, estimates=estimates
        )
        bound = carried_bound(Problem.of(old), exhaustive.optimum(old), Problem.of(new))
        assert bound <= exhaustive.optimum(new) * (1 + 1e-9), seed
        useful += bound > 0
    assert useful > 80


def test_a_bound_scales_with_the_whole_project():
    old, new = (Problem.of(projects.random_project(2, scale=scale)) for scale in (1, 60))
    assert carried_bound(old, 10, new) == pytest.approx(600)
