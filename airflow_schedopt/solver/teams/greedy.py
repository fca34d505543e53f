"""A first plan with teams, built job by job, forward in time."""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.teams.instance import Instance, Solution, empty_solution
from airflow_schedopt.solver.teams.paths import tails

_BEST_PICKS = 3
"""After this many members, a team takes everyone who helps, in one pass."""
_IDLE_SHARE = 0.7
"""Of a performer's price, what waiting costs: some of that time would be lost anyway."""
_RECENT = 0.5
"""Idle time from longer ago is sunk. Charging it would keep an idle performer idle for good."""
_NEARLY_CRITICAL = 0.6


class Greed(NamedTuple):
    """How a greedy pass weighs its aims, each against one unit of path length."""

    waste: float
    """Priced time that a choice leaves idle or spends on a slow performer."""
    delay: float
    """A later start, when choosing the next job, for each unit of the longest path."""
    haste: float
    """The extra worth of an early end, for a job on the longest path."""
    shortlist: int
    """How many of the most urgent jobs are compared at each turn."""


class _State(NamedTuple):
    prices: Floats
    urgency: Floats
    blockers: Ints
    ready: Floats
    free: Floats
    open_jobs: Ints
    shortlist: Ints
    keys: Floats


GREEDS = (
    Greed(waste=4.5, delay=1.2, haste=2.5, shortlist=24),
    Greed(waste=2.0, delay=1.0, haste=1.0, shortlist=12),
    Greed(waste=1.0, delay=0.1, haste=0.0, shortlist=8),
)


def by_greed(instance: Instance, prices: Floats, greed: Greed) -> Solution:
    jobs = np.arange(len(instance.max_team))
    cheapest = (instance.times * np.maximum(prices, 1e-300)).argmin(axis=1)
    durations = np.where(instance.max_team > 0, instance.times[jobs, cheapest], 0.0)
    state = _State(
        prices=prices * len(prices) * greed.waste,
        urgency=tails(instance, durations) + durations,
        blockers=np.diff(instance.pred_first),
        ready=instance.release.copy(),
        free=instance.available.copy(),
        open_jobs=np.empty(len(jobs), np.int64),
        shortlist=np.empty(greed.shortlist, np.int64),
        keys=np.empty(greed.shortlist),
    )
    solution = empty_solution(instance)
    _append(instance, state, greed._replace(delay=greed.delay * state.urgency.max()), solution)
    return solution


@lean_kernel
def _append(instance: Instance, state: _State, greed: Greed, solution: Solution) -> None:
    ready, urgency, open_jobs = state.ready, state.urgency, state.open_jobs
    shortlist, keys = state.shortlist, state.keys
    open_count = 0
    for job in range(len(ready)):
        if state.blockers[job] == 0:
            open_jobs[open_count] = job
            open_count += 1
    clock = 0.0
    for place in range(len(ready)):
        listed, longest = 0, 0.0
        for slot in range(open_count):
            job = open_jobs[slot]
            begins = max(ready[job], clock)
            longest = max(longest, begins + urgency[job])
            key = greed.delay * begins - urgency[job] if instance.max_team[job] else -inf
            if listed < len(shortlist) or key < keys[listed - 1]:
                listed = min(listed + 1, len(shortlist))
                rank = listed - 1
                while rank > 0 and keys[rank - 1] > key:
                    shortlist[rank], keys[rank] = shortlist[rank - 1], keys[rank - 1]
                    rank -= 1
                shortlist[rank], keys[rank] = slot, key

        best_slot, best_score, best_start, best_end = shortlist[0], inf, 0.0, 0.0
        for rank in range(listed):
            job = open_jobs[shortlist[rank]]
            slack = longest - max(ready[job], clock) - urgency[job]
            hurry = 1 + greed.haste * max(0.0, 1 - slack / _NEARLY_CRITICAL)
            begins, ends, waste = _grow_team(instance, state, job, clock, hurry, solution)
            score = 2 * waste + greed.delay * begins - urgency[job] if solution.sizes[job] else -inf
            if rank == 0 or score < best_score:
                best_slot, best_score, best_start, best_end = shortlist[rank], score, begins, ends

        job = solution.order[place] = open_jobs[best_slot]
        open_count -= 1
        open_jobs[best_slot] = open_jobs[open_count]
        for member in range(solution.sizes[job]):
            state.free[solution.teams[job, member]] = best_end
            clock = best_start
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            follower = instance.succ[link]
            ready[follower] = max(ready[follower], best_end + instance.succ_lag[link])
            state.blockers[follower] -= 1
            if state.blockers[follower] == 0:
                open_jobs[open_count] = follower
                open_count += 1


@step
def _grow_team(
    instance: Instance, state: _State, job: int, clock: float, hurry: float, solution: Solution
) -> tuple[float, float, float]:
    """Add members while the end plus priced time falls. Returns start, end and waste."""
    prices, free = state.prices, state.free
    size, begins, rate, price, idle, cost, cheapest = 0, state.ready[job], 0.0, 0.0, 0.0, inf, inf
    low, high = instance.able_first[job], instance.able_first[job + 1]
    while size < instance.max_team[job]:
        chosen, chosen_idle = -1, 0.0
        for entry in range(low, high):
            performer = instance.able[entry]
            time = instance.times[job, performer]
            cheapest = min(cheapest, prices[performer] * time)
            starts, duration = max(begins, free[performer]), 1.0 / (rate + 1.0 / time)
            waited = max(0.0, starts - max(free[performer], clock - _RECENT))
            more_idle = idle + price * (starts - begins) + prices[performer] * waited
            spent = (price + prices[performer]) * duration + _IDLE_SHARE * more_idle
            trial = hurry * (starts + duration) + spent
            if trial < cost:
                member, picked = 0, min(size, _BEST_PICKS)
                while member < picked and solution.teams[job, member] != performer:
                    member += 1
                if member == picked:
                    chosen, chosen_idle, cost = performer, more_idle, trial
                    if size >= _BEST_PICKS:
                        low = entry + 1
                        break
        if chosen < 0:
            break
        solution.teams[job, size] = chosen
        size += 1
        begins, idle = max(begins, free[chosen]), chosen_idle
        rate += 1.0 / instance.times[job, chosen]
        price += prices[chosen]
    solution.sizes[job] = size
    if size == 0:
        return begins, begins, 0.0
    return begins, begins + 1.0 / rate, price / rate - cheapest + idle
