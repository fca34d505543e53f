"""Timing a plan over a whole stretch of durations at once, from below or from above."""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.proofs.choices import Layout
from airflow_schedopt.solver.proofs.lanes import (
    GRID,
    LANES,
    copy,
    fill,
    no_later,
    reaches,
    shared_end,
    wait_for,
    weight,
)


class Stretch(NamedTuple):
    """Each job's times on each performer run from `low` to `high` together."""

    low: Floats
    high: Floats
    span: Floats
    """A lower bound of each choice's duration when all members begin together."""
    error: Floats
    """Added to `span`, it gives an upper bound."""
    target: Floats
    """The makespan that no plan should go under. Its lane 0 is its least coefficient."""
    state: Floats
    end: Floats
    trial: Floats
    arrivals: Floats
    own: Floats
    grid: Floats


def new_stretch(layout: Layout) -> Stretch:
    jobs, (choices, performers) = len(layout.able), layout.members.shape
    return Stretch(
        np.zeros((jobs, performers)),
        np.zeros((jobs, performers)),
        np.zeros((choices, LANES)),
        np.zeros(choices),
        np.zeros(LANES),
        np.zeros((len(layout.base), LANES)),
        np.zeros(LANES),
        np.zeros(LANES),
        np.zeros((performers, LANES)),
        np.zeros((2, performers)),
        np.zeros((4, GRID)),
    )


@lean_kernel
def fit_spans(layout: Layout, stretch: Stretch, scale: float) -> float:
    """Fill `span` and `error`. Returns the worst error relative to its span, or to `scale`."""
    worst = 0.0
    for member in range(len(stretch.arrivals)):
        fill(stretch.arrivals[member], 0.0)
    for choice in range(len(layout.job)):
        span, size = stretch.span[choice], layout.size[choice]
        rate, moves = _gather(layout, stretch, choice)
        fill(span, 1 / rate if size else 0.0)
        stretch.error[choice] = 0.0
        if moves:
            own = stretch.own
            error = shared_end(size, own[0], own[1], stretch.arrivals, stretch.grid, span)
            for lane in range(1, LANES):
                span[lane] -= error
            stretch.error[choice] = 2 * error
            worst = max(worst, error / max(scale, span[0]))
    return worst


@lean_kernel
def aim(layout: Layout, stretch: Stretch, steps: Ints, offset: float, slope: float) -> None:
    """Set the target to at least `offset + slope * makespan` of the plan with these steps."""
    state, end, trial = stretch.state, stretch.end, stretch.trial
    begin(layout, state)
    for choice in steps:
        time_choice(layout, stretch, state, choice, True, end)
        if layout.staggered[choice]:
            # The true end is the earliest that any part of the team would reach by itself.
            job = layout.job[choice]
            for part in range(layout.first[job], layout.first[job + 1]):
                if layout.team[part] & ~layout.team[choice] == 0:
                    time_choice(layout, stretch, state, part, True, trial)
                    if weight(trial) < weight(end):
                        copy(end, trial)
        finish(layout, state, choice, end, True)
    stretch.target[0] = inf
    for lane in range(1, LANES):
        stretch.target[lane] = offset + slope * state[-1, lane]
        stretch.target[0] = min(stretch.target[0], stretch.target[lane])


@lean_kernel
def first_short(layout: Layout, stretch: Stretch, rivals: Ints) -> int:
    """The first row of steps that is not shown to reach the target, or -1."""
    state, end = stretch.state, stretch.end
    for rival in range(len(rivals)):
        begin(layout, state)
        reached = False
        for choice in rivals[rival]:
            time_choice(layout, stretch, state, choice, False, end)
            finish(layout, state, choice, end, False)
            if reaches(end, stretch.target) or reaches(state[-1], stretch.target):
                reached = True
                break
        if not reached:
            return rival
    return -1


@step
def begin(layout: Layout, state: Floats) -> None:
    for row in range(len(state)):
        fill(state[row], layout.base[row])


@step
def time_choice(
    layout: Layout, stretch: Stretch, state: Floats, choice: int, upper: bool, end: Floats
) -> bool:
    """Bound when a choice ends. False if a member always comes too late, so that it is needless.

    A staggered team is timed as if every member helps. That is exact for the members who do, and
    they are a choice of their own, so the least makespan over all choices is the true one.
    """
    if layout.staggered[choice]:
        return _time_staggered(layout, stretch, state, choice, upper, end)
    job = layout.job[choice]
    copy(end, state[layout.members.shape[1] + job])
    if job >= layout.running:
        for member in range(layout.size[choice]):
            wait_for(end, state[layout.members[choice, member]], 0.0, upper)
    above = stretch.error[choice] if upper else 0.0
    for lane in range(LANES):
        end[lane] += stretch.span[choice, lane] + above
    return True


@lean_kernel
def _time_staggered(
    layout: Layout, stretch: Stretch, state: Floats, choice: int, upper: bool, end: Floats
) -> bool:
    job, size = layout.job[choice], layout.size[choice]
    ready = state[layout.members.shape[1] + job]
    arrivals, own = stretch.arrivals, stretch.own
    for member in range(size):
        performer = layout.members[choice, member]
        if job < layout.running:
            fill(arrivals[member], layout.joined[job, performer])
        else:
            copy(arrivals[member], ready)
            wait_for(arrivals[member], state[performer], 0.0, upper)
    rate, moves = _gather(layout, stretch, choice)
    error = 0.0
    if moves:
        error = shared_end(size, own[0], own[1], arrivals, stretch.grid, end)
    else:
        fill(end, 1 / rate)
        for member in range(size):
            share = 1 / (own[0, member] * rate)
            for lane in range(1, LANES):
                end[lane] += share * arrivals[member, lane]
    end[0] = _exact_end(size, own[0], arrivals)
    needed = True
    for member in range(size):
        needed = needed and not no_later(end, arrivals[member], -error)
    for lane in range(1, LANES):
        end[lane] += error if upper else -error
    return needed


@step
def finish(layout: Layout, state: Floats, choice: int, end: Floats, upper: bool) -> None:
    performers, job = layout.members.shape[1], layout.job[choice]
    for performer in range(performers):
        if layout.busy[choice] >> performer & 1:
            wait_for(state[performer], end, 0.0, upper)
    for follower in range(job + 1, len(layout.able)):
        if layout.lag[job, follower] >= 0:
            wait_for(state[performers + follower], end, layout.lag[job, follower], upper)
    wait_for(state[-1], end, 0.0, upper)


@step
def _gather(layout: Layout, stretch: Stretch, choice: int) -> tuple[float, bool]:
    """Put the members' times in `own`. Returns their rate at x = 0, and whether any time moves."""
    job, rate, moves = layout.job[choice], 0.0, False
    for member in range(layout.size[choice]):
        performer = layout.members[choice, member]
        low, high = stretch.low[job, performer], stretch.high[job, performer]
        stretch.own[0, member], stretch.own[1, member] = low, high
        rate += 1 / low
        moves = moves or low != high
    return rate, moves


@step
def _exact_end(size: int, times: Floats, arrivals: Floats) -> float:
    """The end at x = 0, without the members who come too late."""
    end = inf
    while True:
        rate, work = 0.0, 1.0
        for member in range(size):
            if arrivals[member, 0] <= end:
                rate += 1 / times[member]
                work += arrivals[member, 0] / times[member]
        if not work / rate < end:
            return end
        end = work / rate
