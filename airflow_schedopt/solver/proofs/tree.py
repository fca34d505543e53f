"""Branch and bound that shows that no plan goes under a target anywhere on a stretch."""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.proofs.choices import Choices, Layout
from airflow_schedopt.solver.proofs.lanes import (
    LANES,
    TERMS,
    copy,
    fill,
    no_later,
    reaches,
    wait_for,
)
from airflow_schedopt.solver.proofs.stretch import Stretch, begin, finish, time_choice

_PAUSED, _FOUND, _EXHAUSTED = range(3)
_STEPS_BETWEEN_PAUSES = 20_000
_MEMORY_BYTES = 48 << 20
_BUCKETS = 1 << 15
_ALIKE_COMPARED, _RECENT_COMPARED = 8, 64
_ROUNDING = 4e-12
_LEAST_PRICE = 1e-4


class OutOfTime(Exception):
    """The budget ended before a proof did."""


def usable_prices(prices: Floats) -> Floats:
    """They sum to 1. One lost in rounding would hide a performer's spare time from a load bound."""
    prices = np.maximum(prices / prices.sum(), _LEAST_PRICE)
    return np.asarray(prices / prices.sum())


class _Walk(NamedTuple):
    states: Floats
    steps: Ints
    """The choice being tried at each depth."""
    place: Ints
    """The depth, the placed jobs as bits, and how many states have been remembered."""
    kinds: Ints
    prices: Floats
    rest: Floats
    """For each job, the least time from its start to the end of the project."""
    work: Floats
    """The least that each job costs at the prices."""
    rows: Floats


class _Memory(NamedTuple):
    """States that have been explored, chained twice: by their placed jobs and by a fingerprint."""

    states: Floats
    placed: Ints
    frees: Floats
    """Part of each state again, packed so that most comparisons touch little memory."""
    heads: Ints
    links: Ints


class Tree:
    def __init__(self, choices: Choices) -> None:
        self.choices, layout = choices, choices.layout
        jobs, rows, performers = len(layout.able), len(layout.base), layout.members.shape[1]
        self._walk = _Walk(
            np.zeros((jobs + 1, rows, LANES)),
            np.zeros(jobs + 1, np.int64),
            np.zeros(3, np.int64),
            np.zeros(performers, np.int64),
            np.zeros(performers),
            np.zeros((jobs, LANES)),
            np.zeros((jobs, LANES)),
            np.zeros((4, LANES)),
        )
        slots = _MEMORY_BYTES // (rows * LANES * 8)
        self._memory = _Memory(
            np.empty((slots, rows, LANES)),
            np.empty(slots, np.int64),
            np.empty((slots, performers)),
            np.empty((2, _BUCKETS), np.int64),
            np.empty((2, slots), np.int64),
        )
        self._later = layout.lag >= 0
        for job in reversed(range(jobs)):
            self._later[job] |= self._later[self._later[job]].any(axis=0)
        self._membership = (layout.team[:, None] >> np.arange(performers) & 1).astype(float)

    def find_short(
        self, stretch: Stretch, kinds: Ints, prices: Floats, budget: Budget
    ) -> Ints | None:
        """The steps of a plan that is not shown to reach the target, or None if all plans do.

        Performers with equal `kinds` must be interchangeable. Any prices are sound.
        """
        layout, walk = self.choices.layout, self._walk
        walk.kinds[:], walk.prices[:] = kinds, usable_prices(prices)
        costs = stretch.span * (self._membership @ walk.prices)[:, None]
        walk.work[:] = np.minimum.reduceat(costs, layout.first[:-1])
        fastest = np.minimum.reduceat(stretch.span, layout.first[:-1])
        self._memory.heads[:] = -1
        _restart(layout, walk, fastest, self._later @ walk.work)
        while (event := _explore(layout, stretch, walk, self._memory)) == _PAUSED:
            if budget.spent:
                raise OutOfTime
        return walk.steps[:-1].copy() if event == _FOUND else None


@lean_kernel
def _restart(layout: Layout, walk: _Walk, fastest: Floats, later_work: Floats) -> None:
    for job in range(len(fastest) - 1, -1, -1):
        copy(walk.rest[job], later_work[job])
        for follower in range(job + 1, len(fastest)):
            if layout.lag[job, follower] >= 0:
                wait_for(walk.rest[job], walk.rest[follower], layout.lag[job, follower], False)
        for lane in range(LANES):
            walk.rest[job, lane] += fastest[job, lane]
    begin(layout, walk.states[0])
    walk.place[0] = walk.place[1] = walk.place[2] = 0
    walk.steps[0] = -1


@lean_kernel
def _explore(layout: Layout, stretch: Stretch, walk: _Walk, memory: _Memory) -> int:
    depth, placed, end = walk.place[0], walk.place[1], stretch.end
    for _ in range(_STEPS_BETWEEN_PAUSES):
        choice = walk.steps[depth] + 1
        while choice < len(layout.job):
            job = layout.job[choice]
            if not placed >> job & 1 and layout.follows[job] & ~placed == 0:
                break
            choice = layout.first[job + 1]
        if choice == len(layout.job):
            if depth == 0:
                return _EXHAUSTED
            depth -= 1
            placed ^= 1 << layout.job[walk.steps[depth]]
            continue
        walk.steps[depth] = choice
        job, state, child = layout.job[choice], walk.states[depth], walk.states[depth + 1]
        if job >= layout.running and _has_twin(layout, walk.kinds, state, choice):
            continue
        if not time_choice(layout, stretch, state, choice, False, end):
            continue
        if reaches(end, stretch.target):
            continue
        for row in range(len(state)):
            copy(child[row], state[row])
        finish(layout, child, choice, end, False)
        if reaches(child[-1], stretch.target):
            continue
        if depth + 1 == len(layout.able):
            return _FOUND
        after = placed | 1 << job
        if depth + 1 >= layout.running and (
            _is_hopeless(layout, walk, child, after, stretch.target)
            or _is_known(layout, walk, memory, child, after, stretch.target[0])
        ):
            continue
        depth, placed = depth + 1, after
        walk.steps[depth] = -1
    walk.place[0], walk.place[1] = depth, placed
    return _PAUSED


@step
def _has_twin(layout: Layout, kinds: Ints, state: Floats, choice: int) -> bool:
    """Whether the team passes over an earlier performer who is just like one of its members."""
    for member in range(layout.size[choice]):
        performer = layout.members[choice, member]
        for other in range(performer):
            if (
                kinds[other] == kinds[performer]
                and not layout.team[choice] >> other & 1
                and no_later(state[other], state[performer], 0.0)
                and no_later(state[performer], state[other], 0.0)
            ):
                return True
    return False


@step
def _is_hopeless(layout: Layout, walk: _Walk, state: Floats, placed: int, target: Floats) -> bool:
    """Whether a path through a remaining job, or the priced load, reaches the target."""
    performers = len(walk.prices)
    load, soonest, row = walk.rows[0], walk.rows[1], walk.rows[2]
    fill(load, 0.0)
    fill(soonest, inf)
    for job in range(len(layout.able)):
        if placed >> job & 1:
            continue
        fill(row, inf if layout.able[job] else 0.0)
        for performer in range(performers):
            if layout.able[job] >> performer & 1:
                for lane in range(LANES):
                    row[lane] = min(row[lane], state[performer, lane])
        wait_for(row, state[performers + job], 0.0, False)
        if layout.follows[job] & ~placed == 0:
            for lane in range(LANES):
                soonest[lane] = min(soonest[lane], row[lane])
        for lane in range(LANES):
            row[lane] += walk.rest[job, lane]
            load[lane] += walk.work[job, lane]
        if reaches(row, target):
            return True
    if load[0] <= 0:
        return False
    for performer in range(performers):
        copy(row, state[performer])
        wait_for(row, soonest, 0.0, False)
        for lane in range(LANES):
            # One who is free only after the target can simply be left out of the plan.
            load[lane] += walk.prices[performer] * min(row[lane], target[lane])
    return reaches(load, target)


@step
def _is_known(
    layout: Layout, walk: _Walk, memory: _Memory, state: Floats, placed: int, scale: float
) -> bool:
    """Whether an explored state is nowhere later than this one. If not, remember this one."""
    performers, allowance, first_free = len(walk.prices), _ROUNDING * scale, walk.rows[3]
    fill(first_free, inf)
    fingerprint = placed
    for performer in range(performers):
        for lane in range(LANES):
            first_free[lane] = min(first_free[lane], state[performer, lane])
        rounded = int(min(state[performer, TERMS] / scale, 1e6) * 1e9)
        fingerprint = (fingerprint * 1_000_003 + rounded) % 2_147_483_647
    buckets = (fingerprint % _BUCKETS, placed % _BUCKETS)
    for chain in range(2):
        slot = memory.heads[chain, buckets[chain]]
        for _ in range(_RECENT_COMPARED if chain else _ALIKE_COMPARED):
            if slot < 0:
                break
            ahead = memory.placed[slot] == placed
            for performer in range(performers):
                ahead &= memory.frees[slot, performer] <= state[performer, TERMS] + allowance
            if ahead and _is_ahead(
                layout, memory.states[slot], state, placed, first_free, allowance
            ):
                return True
            slot = memory.links[chain, slot]

    slot = walk.place[2] % len(memory.placed)
    walk.place[2] += 1
    memory.placed[slot] = placed
    for row in range(len(state)):
        copy(memory.states[slot, row], state[row])
    for performer in range(performers):
        memory.frees[slot, performer] = state[performer, TERMS]
    for chain in range(2):
        memory.links[chain, slot] = memory.heads[chain, buckets[chain]]
        memory.heads[chain, buckets[chain]] = slot
    return False


@step
def _is_ahead(
    layout: Layout, known: Floats, state: Floats, placed: int, first_free: Floats, allowance: float
) -> bool:
    performers = layout.members.shape[1]
    for row in range(len(state)):
        job = row - performers
        is_job = 0 <= job < len(layout.able)
        if (is_job and placed >> job & 1) or no_later(known[row], state[row], allowance):
            continue
        # Being ready later costs nothing while nobody is free to start.
        if not (is_job and layout.able[job] and no_later(known[row], first_free, allowance)):
            return False
    return True
