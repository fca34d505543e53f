"""Simulated annealing on the number of moved jobs, with a penalty for ending too late."""

from math import exp, inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.moves.anchors import Anchors
from airflow_schedopt.solver.moves.neighbours import DRAWS, State, vary
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_jobs, time_plan

_TEMPERATURES = np.geomspace(0.45, 0.1, 12)
_STEPS_PER_JOB = 250
"""At each temperature."""
_WORK_PER_CALL = 1_000_000
"""Steps times the project's size: some milliseconds between looks at the clock."""


class _Scratch(NamedTuple):
    member_times: Floats
    joined: Floats
    free: Floats
    start: Floats
    end: Floats
    marks: Flags
    chain: Ints
    """Places in the order of the current state's critical jobs, at evenly spaced moments."""


def anneal(
    problem: Problem, plan: Plan, staying: Flags, anchors: Anchors, limit: float, budget: Budget
) -> Plan | None:
    """The plan with the fewest moves seen that ends by `limit`. `staying` is true of `plan`."""
    jobs, performers = problem.times.shape
    started = len(problem.started_teams)
    timing = time_plan(problem, plan)
    room = int(problem.max_team.sum()) + len(plan.members)
    # In order of time, neighbours in the order are jobs worth trading places with.
    waiting = plan.order[started:]
    order = np.append(plan.order[:started], waiting[timing.end[waiting].argsort(kind="stable")])
    members = np.append(plan.members, np.zeros(room - len(plan.members), np.int64))
    current, trial, best = (
        State(order.copy(), plan.first.copy(), members.copy(), staying.copy()) for _ in range(3)
    )
    scratch = _Scratch(
        member_times=np.empty(room),
        joined=np.empty(room),
        free=np.empty(performers),
        start=np.empty(jobs),
        end=np.empty(jobs),
        marks=np.empty((2, performers), np.bool_),
        chain=np.empty(jobs, np.int64),
    )
    typical_job = float((timing.end - timing.start)[waiting].mean()) or 1.0
    record = np.array([inf, 4.0])
    random = np.random.default_rng(budget.seed)
    size = jobs + performers + len(plan.members) + len(problem.constraints.pred)
    stage_steps = _STEPS_PER_JOB * len(waiting)
    if budget.iterations is not None:
        stage_steps = min(stage_steps, budget.iterations // len(_TEMPERATURES) + 1)
    steps = min(_WORK_PER_CALL // size + 1, stage_steps)
    for stage, temperature in enumerate(_TEMPERATURES):
        share = budget.part(budget.remaining / (len(_TEMPERATURES) - stage))
        for _ in range(stage_steps // steps):
            _anneal(
                problem.constraints,
                problem.times,
                problem.max_team,
                anchors,
                current,
                trial,
                best,
                scratch,
                record,
                random.random((steps, DRAWS + 3)),
                started,
                limit,
                typical_job,
                float(temperature),
            )
            if (share if budget.iterations is None else budget).spent:
                break
        if budget.spent:
            break
    if record[0] == inf:
        return None
    return Plan(best.order, best.first, best.members[: best.first[-1]])


@lean_kernel
def _anneal(
    given: Constraints,
    times: Floats,
    max_team: Ints,
    anchors: Anchors,
    current: State,
    trial: State,
    best: State,
    scratch: _Scratch,
    record: Floats,
    draws: Floats,
    started: int,
    limit: float,
    typical_job: float,
    temperature: float,
) -> None:
    """`record` holds the fewest moves so far and the penalty's weight, from call to call."""
    moves = excess = inf
    for turn in range(len(draws)):
        _copy(current, trial)
        draw = draws[turn]
        # The first turn only measures the state as it is.
        if turn:
            place = started + int(draw[DRAWS] * (len(trial.order) - started))
            if excess > 0 and draw[DRAWS + 1] < 0.5:
                place = scratch.chain[int(draw[DRAWS] * len(scratch.chain))]
            if not vary(
                given, times, max_team, anchors, trial, scratch.marks, draw, started, place
            ):
                continue
        new_moves, new_excess = _measure(given, times, anchors, trial, scratch, limit)
        rise = new_moves - moves + record[1] * (new_excess - excess) / typical_job
        if rise <= 0 or draw[DRAWS + 2] < exp(-rise / temperature):
            moves, excess = new_moves, new_excess
            _copy(trial, current)
            if excess > 0:
                _trace_chain(given, current.order, scratch, started)
        if new_excess == 0 and new_moves < record[0]:
            record[0] = new_moves
            _copy(trial, best)
        # The weight settles where the search crosses the limit both ways.
        record[1] = min(record[1] * 1.0005, 1e3) if excess > 0 else max(record[1] * 0.998, 0.5)


@step
def _copy(source: State, target: State) -> None:
    for job in range(len(source.order)):
        target.order[job] = source.order[job]
        target.pinned[job] = source.pinned[job]
        target.first[job + 1] = source.first[job + 1]
    for entry in range(source.first[len(source.order)]):
        target.members[entry] = source.members[entry]


@step
def _measure(
    given: Constraints,
    times: Floats,
    anchors: Anchors,
    state: State,
    scratch: _Scratch,
    limit: float,
) -> tuple[float, float]:
    """The number of moves, and how far the work runs past the limit."""
    for job in range(len(state.order)):
        for entry in range(state.first[job], state.first[job + 1]):
            scratch.member_times[entry] = times[job, state.members[entry]]
    makespan = time_jobs(
        given,
        state.order,
        state.first,
        state.members,
        scratch.member_times,
        scratch.free,
        scratch.joined,
        scratch.start,
        scratch.end,
    )
    moves, excess = 0.0, max(0.0, makespan - limit)
    for job in range(len(state.order)):
        stays = state.pinned[job]
        for entry in range(state.first[job], state.first[job + 1]):
            stays &= scratch.joined[entry] < inf
        moves += anchors.can_stay[job] and not stays
    for performer in range(len(scratch.free)):
        excess += max(0.0, min(scratch.free[performer], makespan) - limit) if excess > 0 else 0.0
    return moves, excess


@step
def _trace_chain(given: Constraints, order: Ints, scratch: _Scratch, started: int) -> None:
    """Only a move on the critical chain can shorten the plan, and most so one of a long job."""
    start, end, chain = scratch.start, scratch.end, scratch.chain
    place = started
    for at in range(started, len(order)):
        if end[order[at]] >= end[order[place]]:
            place = at
    spacing, earlier = end[order[place]] / len(chain), place - 1
    for slot in range(len(chain) - 1, -1, -1):
        while start[order[place]] > slot * spacing and earlier >= started:
            job, other = order[place], order[earlier]
            holds_up = end[other] == start[job]
            for link in range(given.pred_first[job], given.pred_first[job + 1]):
                holds_up |= given.pred[link] == other and end[other] + given.lag[link] == start[job]
            if holds_up:
                place = earlier
            earlier -= 1
        chain[slot] = place
