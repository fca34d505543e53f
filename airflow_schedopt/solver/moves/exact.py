"""The fewest moves on a small project, by a depth-first search over the next job and its team."""

from collections.abc import Iterator
from itertools import combinations, islice
from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, flattened
from airflow_schedopt.compute.compiled import kernel, step
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.moves.anchors import Anchors
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_plan, time_team

_MAX_JOBS = 16
_MAX_PERFORMERS = 62
_MAX_CHOICES = 600
_MAX_TRIES = 10_000_000
"""About a tenth of a second."""


class _Choices(NamedTuple):
    """Each way to place a waiting job. Sets of jobs and of performers are bit masks."""

    job: Ints
    bit: Ints
    follows: Ints
    team: Ints
    overtakes: Ints
    """The jobs that must move if they are not placed by the time that this one stays."""
    moves: Ints
    """The job's own bit if the choice is an avoidable move, or else 0."""
    stays: Ints
    tail: Floats
    """The least time from the job's end to the end of all work."""
    first: Ints
    members: Ints
    times: Floats


def fewest_exactly(
    problem: Problem, plan: Plan, anchors: Anchors, limit: float, moves: int
) -> tuple[Plan, bool]:
    """A plan that ends by `limit` in under `moves` moves, or else `plan`; and if none has fewer."""
    started = len(problem.started_teams)
    waiting: list[int] = problem.topological[started:].tolist()
    if len(waiting) > _MAX_JOBS or problem.times.shape[1] > _MAX_PERFORMERS:
        return plan, False
    ways = list(islice(_ways(problem, anchors, waiting), _MAX_CHOICES + 1))
    if len(ways) > _MAX_CHOICES:
        return plan, False
    end = time_plan(problem, plan).end
    free = np.tile(problem.constraints.available, (len(waiting) + 1, 1))
    for job, team in problem.started_teams.items():
        free[0, list(team)] = np.maximum(free[0, list(team)], end[job])
    choices = _choices(problem, anchors, waiting, ways)
    best = np.full(len(waiting), -1, np.int64)
    complete = _search(problem.constraints, choices, free, end, limit, moves, best)
    if best[0] < 0:
        return plan, complete
    teams = plan.teams()
    for job, team, _ in (ways[choice] for choice in best):
        teams[job] = team
    return Plan.of([*plan.order[:started], *choices.job[best]], teams), complete


_Way = tuple[int, tuple[int, ...], bool]
"""A job, its team, and whether it stays."""


def _ways(problem: Problem, anchors: Anchors, waiting: list[int]) -> Iterator[_Way]:
    for job in waiting:
        if anchors.can_stay[job]:
            team = anchors.members[anchors.first[job] : anchors.first[job + 1]]
            yield job, tuple(team.tolist()), True
    for job in waiting:
        able = np.flatnonzero(problem.times[job] < inf).tolist()
        for size in [0] if problem.milestone[job] else range(1, problem.max_team[job] + 1):
            yield from ((job, members, False) for members in combinations(able, size))


def _choices(problem: Problem, anchors: Anchors, waiting: list[int], ways: list[_Way]) -> _Choices:
    given = problem.constraints
    bit = {job: 1 << place for place, job in enumerate(waiting)}
    follows, tail = dict.fromkeys(waiting, 0), dict.fromkeys(waiting, 0.0)
    for job in reversed(waiting):
        fastest = np.sort(problem.times[job])[: problem.max_team[job]]
        shortest = 0.0 if fastest[0] == 0 else 1 / float((1 / fastest).sum())
        for link in range(given.pred_first[job], given.pred_first[job + 1]):
            if (earlier := int(given.pred[link])) in bit:
                follows[job] |= bit[earlier]
                tail[earlier] = max(tail[earlier], given.lag[link] + shortest + tail[job])
    homes = {job: set(team) for job, team, stays in ways if stays}
    ahead = {
        job: sum(bit[o] for o in homes if anchors.turn[o] < anchors.turn[job] and homes[o] & home)
        for job, home in homes.items()
    }
    columns = [
        (
            job,
            bit[job],
            follows[job],
            sum(1 << member for member in team),
            ahead[job] if stays else 0,
            bit[job] if job in homes and not stays else 0,
            stays,
        )
        for job, team, stays in ways
    ]
    job_of, bits, after, teams, overtakes, moves, staying = np.array(columns, np.int64).T.copy()
    return _Choices(
        job_of,
        bits,
        after,
        teams,
        overtakes,
        moves,
        staying,
        np.array([tail[job] for job, _, _ in ways], np.float64),
        *flattened([team for _, team, _ in ways]),
        np.array([problem.times[job, p] for job, team, _ in ways for p in team], np.float64),
    )


@kernel
def _search(
    given: Constraints,
    choices: _Choices,
    free: Floats,
    end: Floats,
    limit: float,
    fewest: int,
    best: Ints,
) -> bool:
    """Fill `best` with any plan's choices that has under `fewest` moves. False if it gave up."""
    path, placed, moved = best.copy(), best.copy(), best.copy()
    joined = choices.times.copy()
    depth = placed[0] = moved[0] = 0
    for _ in range(_MAX_TRIES):
        path[depth] += 1
        choice = path[depth]
        if choice == len(choices.job):
            if depth == 0:
                return True
            depth -= 1
            continue
        bit, unplaced = choices.bit[choice], ~placed[depth]
        if not bit & unplaced or choices.follows[choice] & unplaced:
            continue
        if choices.stays[choice] and bit & moved[depth]:
            continue
        now_moved = moved[depth] | choices.moves[choice] | (choices.overtakes[choice] & unplaced)
        if _count(now_moved) >= fewest or _is_repeat(choices, path, depth):
            continue

        job, low, high = choices.job[choice], choices.first[choice], choices.first[choice + 1]
        ready = given.release[job]
        for link in range(given.pred_first[job], given.pred_first[job + 1]):
            ready = max(ready, end[given.pred[link]] + given.lag[link])
        _, end[job] = time_team(
            ready, free[depth], choices.members, choices.times, joined, low, high, given.late_join
        )
        fits = end[job] + choices.tail[choice] <= limit
        for performer in range(free.shape[1]):
            free[depth + 1, performer] = free[depth, performer]
        for entry in range(low, high):
            # A team with a member who comes too late is tried as the team without it.
            fits &= joined[entry] < inf
            free[depth + 1, choices.members[entry]] = end[job]
        if not fits:
            continue
        if depth + 1 < len(best):
            depth += 1
            path[depth], placed[depth], moved[depth] = -1, placed[depth - 1] | bit, now_moved
        else:
            fewest = _count(now_moved)
            for place in range(len(best)):
                best[place] = path[place]
    return False


@step
def _count(mask: int) -> int:
    count = 0
    while mask:
        mask &= mask - 1
        count += 1
    return count


@step
def _is_repeat(choices: _Choices, path: Ints, depth: int) -> bool:
    """Whether the same plan is also reached by an order that takes this job sooner."""
    choice = path[depth]
    for back in range(depth - 1, -1, -1):
        earlier = path[back]
        linked = choices.follows[choice] & choices.bit[earlier]
        if linked or choices.team[choice] & choices.team[earlier]:
            return False
        if choices.bit[earlier] > choices.bit[choice]:
            return True
    return False
