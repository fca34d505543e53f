"""Re-planning moves as few jobs as it can."""

from itertools import combinations

import pytest

from airflow_schedopt import load_project, load_schedule, solve
from airflow_schedopt.model.changes import changes
from airflow_schedopt.solver.moves.anchors import anchors_of
from airflow_schedopt.solver.moves.exact import fewest_exactly
from airflow_schedopt.solver.moves.relabel import relabelled
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import plan_of, schedule_of
from tests.support import exhaustive, projects


def queued(**queues):
    """A schedule of unit jobs, named by single letters, from each performer's order."""
    jobs = [
        {"id": job, "team": [performer], "start": place, "end": place + 1}
        for performer, queue in queues.items()
        for place, job in enumerate(queue)
    ]
    return load_schedule({"jobs": jobs})


def kinds(found):
    return {change.id: change.kind for change in found}


def moves_between(old, new):
    """The fewest jobs to take out of two plans so that the rest agree, by trying every set."""
    old_teams, jobs = dict(old), [job for job, team in new if team]
    turn = {job: place for place, (job, _) in enumerate(old)}
    same = [(job, set(team)) for job, team in new if team and set(team) == set(old_teams[job])]
    for size in range(len(same), -1, -1):
        for staying in combinations(same, size):
            pairs = combinations(staying, 2)
            if all(turn[a] < turn[b] or not of_a & of_b for (a, of_a), (b, of_b) in pairs):
                return len(jobs) - size
    raise AssertionError


def replanning_case(seed):
    """A project, a plan made before it drifted, and the fewest moves of any shortest plan."""
    document = projects.random_document(seed, *[(5, 2), (4, 3)][seed % 2])
    before, after = load_project(document), load_project(projects.drifted(document, seed, 3))
    if seed % 3 == 0:
        estimates = projects.random_progress(after, seed)
        after = load_project(projects.drifted(document, seed, 3), estimates=estimates)
    previous = solve(before)
    old, limit = exhaustive.steps_of(before, previous), exhaustive.optimum(after) * (1 + 1e-10)
    fewest = min(
        moves_between(old, plan)
        for plan in exhaustive.all_plans(after)
        if exhaustive.makespan(after, plan) <= limit and everyone_helps(after, plan)
    )
    return after, previous, limit, fewest


def everyone_helps(project, plan):
    """False if some member would join its job only after the end, and so is not really in it."""
    spans = exhaustive.time_plan(project, plan)
    for place, (job, team) in enumerate(plan):
        for member in team if project.late_join and len(team) > 1 else ():
            rest = tuple(other for other in team if other != member)
            without = exhaustive.time_plan(project, (*plan[:place], (job, rest)))
            if without[job][1] <= spans[job][1]:
                return False
    return True


def test_jumping_the_queue_is_one_move():
    assert kinds(changes(queued(p="abcde"), queued(p="eabcd"))) == {"e": "reordered"}
    assert kinds(changes(queued(p="abcde"), queued(p="bcdea"))) == {"a": "reordered"}


def test_every_kind_of_change_is_listed_and_a_mere_shift_is_not():
    found = changes(queued(p="abc", q="de"), queued(p="xbc", q="ad"))
    assert kinds(found) == {"x": "added", "a": "reassigned", "e": "removed"}
    assert (found[1].previous_team, found[1].team) == (("p",), ("q",))


@pytest.mark.parametrize("seed", range(40))
def test_the_fewest_moves_agree_with_exhaustive_search(seed):
    project, previous, limit, fewest = replanning_case(seed)
    schedule = solve(project, previous=previous, time_limit=60)
    assert schedule.makespan == pytest.approx(limit)
    assert len(schedule.changes) == fewest

    # The exact search finds as few unaided.
    problem = Problem.of(project)
    if problem.waiting.any():
        anchors = anchors_of(problem, previous)
        plan, complete = fewest_exactly(problem, plan_of(problem, schedule), anchors, limit, 99)
        assert complete
        assert len(changes(previous, schedule_of(problem, plan))) == fewest


@pytest.mark.parametrize("seed", range(12))
def test_with_nothing_changed_the_plan_is_kept(seed):
    project = projects.random_project(seed, 7, 3)
    previous = solve(project)
    again = solve(project, previous=load_schedule(previous.to_dict()), seed=seed + 1)
    assert again.changes == ()
    assert again.jobs == previous.jobs


def unit_jobs(names, performers, **longer):
    jobs = [{"id": name, "duration": longer.get(name, 1)} for name in names]
    return load_project({"performers": performers, "jobs": jobs})


def test_identical_performers_get_their_old_queues_back():
    problem = Problem.of(unit_jobs("abcdef", ["p", "q", "r"]))
    previous, rotated = queued(p="ab", q="cd", r="ef"), queued(q="ab", r="cd", p="ef")
    plan = relabelled(problem, plan_of(problem, rotated), anchors_of(problem, previous))
    assert changes(previous, schedule_of(problem, plan)) == ()


def test_a_project_too_large_for_exact_search_moves_only_what_it_must():
    previous = queued(p="abcdefgh", q="ijklmnop", r="qrstuvwx")
    project = unit_jobs("abcdefghijklmnopqrstuvwx", ["p", "q", "r"], a=7)
    schedule = solve(project, previous=previous, time_limit=60)
    # All three end at 10, so `p` hands on four of its seven short jobs.
    assert (schedule.makespan, len(schedule.changes)) == (10, 4)


def test_a_plan_that_cannot_run_is_repaired():
    previous = queued(p="ab", q="cd", gone="ef")
    schedule = solve(unit_jobs("abcdex", ["p", "q"]), previous=previous)
    assert schedule.makespan == 3
    assert kinds(schedule.changes) == {"e": "reassigned", "f": "removed", "x": "added"}
