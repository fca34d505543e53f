"""Simulated annealing on a window that slides along the plan.

What lies before the window is summed up by when it frees each performer, and what lies after
by its tails, so a move costs the same in a plan of any size. The energy is a soft maximum of
the paths that leave the window, which rewards slack that the makespan alone would not see,
plus the priced work, which rewards giving jobs to those who do them cheaply.
"""

from math import inf, log
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.compute.random_numbers import below, uniform
from airflow_schedopt.solver.teams.instance import Instance, Solution
from airflow_schedopt.solver.teams.local.moves import (
    change_team,
    copy_team,
    move,
    offset,
    passes_teammate,
    shift,
    trade_members,
)
from airflow_schedopt.solver.teams.local.walk import Walk, later, price_team, time_job

_SHIFTS, _TRADES = 0.35, 0.3
"""Shares of the moves. The rest change one team."""


class Heat(NamedTuple):
    temperature: float
    softness: float
    """A path this far short of the longest still counts for about a third as much."""
    smoothing: float
    """Two times that are this close give a maximum a little above both."""
    cost_weight: float
    """The weight of priced work."""
    cost_margin: float
    """A move is not timed if its added work costs much more than this."""
    width: int
    moves: int
    """Tried in each window."""


class Window(NamedTuple):
    """By job or by performer, and valid for the jobs now in the window."""

    ready: Floats
    link_low: Ints
    link_high: Ints
    linked: Ints
    lag: Floats
    leaving: Floats
    """The longest tail of a follower beyond the window, or minus infinity."""
    kept_end: Floats
    free_before: Floats
    tail_after: Floats


def new_window(instance: Instance) -> Window:
    jobs, performers = instance.times.shape
    return Window(
        ready=np.empty(jobs),
        link_low=np.empty(jobs, np.int64),
        link_high=np.empty(jobs, np.int64),
        linked=np.empty(len(instance.pred), np.int64),
        lag=np.empty(len(instance.pred)),
        leaving=np.empty(jobs),
        kept_end=np.empty(jobs),
        free_before=np.empty(performers),
        tail_after=np.empty(performers),
    )


@lean_kernel
def sweep(
    instance: Instance, walk: Walk, window: Window, heat: Heat, to_beat: float, best: Solution
) -> float:
    """Anneal each window in turn. The walk must just have been retimed with the same smoothing.

    When one window holds the whole plan, each plan seen to be under `to_beat` is written to
    `best`. Returns a length that the last of them does not exceed, or else `to_beat`.
    """
    jobs = len(walk.order)
    for performer in range(len(walk.free)):
        window.free_before[performer] = instance.available[performer]
    low = 0
    high = jobs if heat.width >= jobs else heat.width // 2 + below(walk.random, heat.width // 2)
    while True:
        _open(instance, walk, window, low, high, heat.smoothing)
        energy = _energy(instance, walk, window, heat, low, high, low, inf)
        for place in range(low, high):
            window.kept_end[walk.order[place]] = walk.end[walk.order[place]]
        for _ in range(heat.moves):
            before = energy
            energy = _try_move(instance, walk, window, heat, low, high, energy)
            if high - low == jobs and energy != before:
                to_beat = _keep_if_best(walk, to_beat, best)
        if high == jobs:
            return to_beat
        high = min(jobs, high + heat.width // 2)
        while low < high - heat.width:
            _occupy(walk, walk.order[low], window.free_before)
            low += 1


@step
def _open(
    instance: Instance, walk: Walk, window: Window, low: int, high: int, smoothing: float
) -> None:
    links = 0
    for place in range(low, high):
        job = walk.order[place]
        window.ready[job], window.link_low[job] = instance.release[job], links
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            earlier, lag = instance.pred[link], instance.pred_lag[link]
            if walk.place[earlier] < low:
                window.ready[job] = later(window.ready[job], walk.end[earlier] + lag, smoothing)
            else:
                window.linked[links], window.lag[links] = earlier, lag
                links += 1
        window.link_high[job] = links
        last = instance.succ_first[job] == instance.succ_first[job + 1]
        window.leaving[job] = 0.0 if last and walk.sizes[job] == 0 else -inf
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            if walk.place[instance.succ[link]] >= high:
                tail = instance.succ_lag[link] + walk.tail[instance.succ[link]]
                window.leaving[job] = later(window.leaving[job], tail, smoothing)
    unseen = len(walk.free)
    for performer in range(unseen):
        window.tail_after[performer] = 0.0
    for place in range(high, len(walk.order)):
        job = walk.order[place]
        for entry in range(job * walk.stride, job * walk.stride + walk.sizes[job]):
            if window.tail_after[walk.members[entry]] == 0:
                late = walk.joined[entry] - walk.start[job]
                window.tail_after[walk.members[entry]] = max(1e-300, walk.tail[job] - late)
                unseen -= 1
        if unseen == 0:
            break


@step
def _try_move(
    instance: Instance, walk: Walk, window: Window, heat: Heat, low: int, high: int, energy: float
) -> float:
    """Change one or two jobs' teams or places, and undo that unless it is accepted."""
    spare = len(walk.order)
    place = other_place = low + below(walk.random, high - low)
    job = other = walk.order[place]
    near = place + offset(walk.random, high - low)
    kind = uniform(walk.random) if walk.sizes[job] else 0.0
    copy_team(walk, job, spare)
    dearer = 0.0
    if kind >= _SHIFTS + _TRADES:
        if not change_team(instance, walk, job):
            return energy
    elif kind >= _SHIFTS:
        if near < low or near >= high or walk.sizes[walk.order[near]] == 0:
            return energy
        other_place, other = near, walk.order[near]
        copy_team(walk, other, spare + 1)
        if not trade_members(instance, walk, job, other):
            return energy
        price_team(instance, walk, other)
        dearer = walk.cost[other] - walk.cost[spare + 1]
    price_team(instance, walk, job)
    dearer += walk.cost[job] - walk.cost[spare]
    allowance = -heat.temperature * log(uniform(walk.random) + 1e-300) - heat.cost_weight * dearer

    target, other_target = place, other_place
    if allowance > -heat.cost_margin * uniform(walk.random) ** 2:
        if kind < _SHIFTS or uniform(walk.random) < 0.65:
            target = shift(instance, walk, place, min(max(near, low), high - 1))
            if other != job:
                other_place = walk.place[other]
                other_target = shift(instance, walk, other_place, place)
        if kind < _SHIFTS and not passes_teammate(walk, place, target):
            return energy
        changed = min(place, target, other_target) if other == job else min(place, near)
        trial = _energy(instance, walk, window, heat, low, high, changed, energy + allowance)
        accepted = trial < energy + allowance
        for moved in walk.order[changed:high]:
            window.kept_end[moved] = walk.end[moved] = (
                walk.end[moved] if accepted else window.kept_end[moved]
            )
        if accepted:
            return trial
    if other != job:
        move(walk, other_target, other_place)
        copy_team(walk, spare + 1, other)
    move(walk, target, place)
    copy_team(walk, spare, job)
    return energy


@step
def _energy(
    instance: Instance,
    walk: Walk,
    window: Window,
    heat: Heat,
    low: int,
    high: int,
    changed: int,
    limit: float,
) -> float:
    """Time the window from place `changed` on. Infinite when it is sure to pass `limit`."""
    free, end, smoothing = walk.free, walk.end, heat.smoothing
    for performer in range(len(free)):
        free[performer] = window.free_before[performer]
    longest = 0.0
    for place in range(low, changed):
        job = walk.order[place]
        _occupy(walk, job, free)
        longest = max(longest, end[job] + window.leaving[job])
    for place in range(changed, high):
        job = walk.order[place]
        ready = window.ready[job]
        for link in range(window.link_low[job], window.link_high[job]):
            ready = later(ready, end[window.linked[link]] + window.lag[link], smoothing)
        if walk.sizes[job] == 1 and not instance.late_join:
            performer = walk.members[job * walk.stride]
            free[performer] = end[job] = (
                later(ready, free[performer], smoothing) + walk.duration[job]
            )
        else:
            end[job] = time_job(instance, walk, job, ready, smoothing)[1]
            _occupy(walk, job, free)
        longest = max(longest, end[job] + window.leaving[job])
    for performer in range(len(free)):
        # Someone who comes late and is given nothing does not hold the plan up.
        unused = free[performer] <= instance.available[performer]
        free[performer] += window.tail_after[performer]
        if unused and window.tail_after[performer] == 0:
            free[performer] = -inf
        longest = max(longest, free[performer])
    if longest > limit:
        return inf

    total, slope = 0.0, 1 / (8 * heat.softness)
    for performer in range(len(free)):
        total += _fade((longest - free[performer]) * slope)
    for job in walk.order[low:high]:
        total += _fade((longest - end[job] - window.leaving[job]) * slope)
    return longest + heat.softness * log(total)


@step
def _fade(shortfall: float) -> float:
    """Close to exp(-8x), for three multiplications."""
    value = max(0.0, 1 - shortfall)
    value *= value
    value *= value
    return value * value


@step
def _occupy(walk: Walk, job: int, free: Floats) -> None:
    for entry in range(job * walk.stride, job * walk.stride + walk.sizes[job]):
        free[walk.members[entry]] = max(free[walk.members[entry]], walk.end[job])


@step
def _keep_if_best(walk: Walk, to_beat: float, best: Solution) -> float:
    makespan = 0.0
    for place in range(len(walk.order) - 1, -1, -1):
        makespan = max(makespan, walk.end[walk.order[place]])
        if makespan >= to_beat:
            return to_beat
    for job in range(len(walk.order)):
        best.order[job], best.sizes[job] = walk.order[job], walk.sizes[job]
        for member in range(walk.sizes[job]):
            best.teams[job, member] = walk.members[job * walk.stride + member]
    return makespan
