"""`solve` against known answers and exhaustive search."""

import json
from dataclasses import replace

import pytest

from airflow_schedopt import InputError, load_project, solve
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import proved_schedule
from tests.support import exhaustive, projects


def teams(schedule):
    return {job.id: set(job.team) for job in schedule.jobs}


@pytest.mark.parametrize(
    ("settings", "shortest"),
    [({}, 14.886169), ({"late_join": True}, 14.817628), ({"max_team": 1}, 19)],
)
def test_seven_jobs(settings, shortest):
    schedule = solve(projects.seven_jobs(**settings))
    assert schedule.makespan == pytest.approx(shortest, abs=1e-6)
    assert (schedule.status, schedule.gap) == ("optimal", 0)
    assert schedule.lower_bound == schedule.makespan


def test_three_jobs_are_all_shared_until_one_duration_grows():
    shared = solve(projects.three_jobs())
    assert shared.makespan == pytest.approx(3.184751, abs=1e-6)
    assert all(team == {"a", "b"} for team in teams(shared).values())
    assert teams(solve(projects.three_jobs(0.0750))) == teams(shared)

    split = solve(projects.three_jobs(0.0751))
    assert split.makespan == pytest.approx(3.2)
    assert teams(split) == {"1": {"a"}, "2": {"a"}, "3": {"b"}}


def test_the_long_job_goes_first_whatever_the_listed_order():
    jobs = [{"id": f"j{n}", "duration": d} for n, d in enumerate([1, 1, 1, 1, 4])]
    assert solve(load_project({"performers": 2, "jobs": jobs})).makespan == 4


def test_each_job_goes_to_its_specialist():
    project = load_project(projects.pairs_document([(1, 9), (9, 1)], max_team=1))
    assert solve(project).makespan == 1


def test_times_are_not_rounded():
    performers = [{"id": "a", "speed": 3}, {"id": "b", "speed": 3.1}]
    project = load_project({"performers": performers, "jobs": [{"id": "x", "duration": 10}]})
    assert solve(project).makespan == 10 / 3.1


@pytest.mark.parametrize("seed", range(120))
def test_agrees_with_exhaustive_search(seed):
    jobs, performers = [(7, 2), (6, 3), (5, 3), (4, 4), (2, 2)][seed % 5]
    project = projects.random_project(seed, jobs, performers)
    schedule = solve(project, workers=1)
    assert schedule.status == "optimal"
    assert schedule.makespan == pytest.approx(exhaustive.optimum(project), rel=1e-8)
    spans = exhaustive.time_plan(project, exhaustive.steps_of(project, schedule))
    for job in schedule.jobs:
        assert (job.start, job.end) == pytest.approx(spans[job.id])


@pytest.mark.parametrize("seed", range(20))
def test_with_no_time_the_schedule_is_feasible_and_the_claims_are_true(seed):
    project = projects.random_project(seed, 6, 2)
    schedule, shortest = solve(project, time_limit=0), exhaustive.optimum(project)
    assert violations(project, schedule) == []
    assert schedule.lower_bound <= shortest * (1 + 1e-8)
    assert schedule.status != "optimal" or schedule.makespan == pytest.approx(shortest)


@pytest.mark.parametrize("scale", [1e-6, 1 / 60, 3600, 1e7])
@pytest.mark.parametrize("seed", range(6))
def test_the_time_unit_does_not_matter(seed, scale):
    plain = solve(projects.random_project(seed, 7, 3))
    scaled = solve(projects.random_project(seed, 7, 3, scale=scale))
    assert scaled.status == "optimal"
    assert scaled.makespan / scale == pytest.approx(plain.makespan, rel=1e-8)


def test_a_gap_ends_the_search_and_is_honoured():
    schedule = solve(projects.random_project(1, 80, 4, plain=True), gap=0.9)
    assert schedule.status == "within_gap"
    assert 0 < schedule.gap <= 0.9


def test_iterations_repeat_exactly_on_a_symmetric_project():
    jobs = [{"id": f"j{n}", "duration": 3 + n % 4 * 1.37} for n in range(41)]
    project = load_project({"performers": 4, "jobs": jobs})
    runs = {
        json.dumps(solve(project, seed=7, workers=1, iterations=100, time_limit=5).to_dict())
        for _ in range(20)
    }
    assert len(runs) == 1


def test_a_finished_project_is_returned_as_it_happened():
    progress = {
        "1": {"team": ["b"], "start": 1, "end": 2},
        "2": {"team": ["a"], "start": 0, "end": 9},
        "3": {"team": ["b"], "start": 4, "end": 5},
    }
    estimates = {"now": 20, "progress": progress}
    schedule = solve(load_project(projects.three_jobs_document(), estimates=estimates))
    assert (schedule.status, schedule.makespan) == ("optimal", 9)
    happened = {j.id: {"team": list(j.team), "start": j.start, "end": j.end} for j in schedule.jobs}
    assert happened == progress


def test_a_running_job_needs_a_team():
    estimates = {"now": 1, "progress": {"2": {"start": 0}}}
    with pytest.raises(InputError, match=r"'?2'?.*team"):
        load_project(projects.three_jobs_document(), estimates=estimates)


@pytest.mark.parametrize(
    ("share", "gap", "status"),
    [(1 - 1e-10, 0, "optimal"), (1 - 1e-8, 0, "feasible"), (0.96, 0.05, "within_gap")],
)
def test_the_status_is_only_what_the_bound_earns(share, gap, status):
    problem, plan = Problem.of(projects.three_jobs()), Plan.of([0, 1, 2], [[0], [0], [0]])
    schedule = proved_schedule(problem, plan, 6 * share, gap=gap)
    assert schedule.status == status
    assert schedule.lower_bound == (6 if status == "optimal" else 6 * share)


def test_an_infeasible_plan_is_never_handed_out():
    problem = Problem.of(projects.three_jobs(max_team=1))
    with pytest.raises(RuntimeError, match="max_team"):
        proved_schedule(problem, Plan.of([0, 1, 2], [[0, 1], [0], [1]]), 0)


def test_claims_in_a_previous_schedule_are_ignored():
    slow = solve(projects.seven_jobs(max_team=1))
    schedule = solve(projects.seven_jobs(), previous=replace(slow, lower_bound=1000.0))
    assert schedule.makespan == pytest.approx(14.886169)


@pytest.mark.parametrize(
    "arguments",
    [{"gap": -1}, {"gap": float("nan")}, {"time_limit": "9"}, {"workers": 0}, {"previous": "x"}],
)
def test_bad_arguments(arguments):
    with pytest.raises(InputError):
        solve(projects.three_jobs(), **arguments)


def test_a_path_is_not_a_project():
    with pytest.raises(InputError, match="load_project"):
        solve("project.yaml")
