"""Annealing on sampled makespans.

A plan and its neighbour are timed in the same samples, so their difference has little noise. Most
neighbours are plainly worse after a few samples, and are dropped there.
"""

from math import log, sqrt

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.compiled import kernel, step
from airflow_schedopt.durations.draws import Sampler, draw, world_of
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.risk.moves import Choices, Solution, propose
from airflow_schedopt.solver.timing import time_jobs

_WEIGHT, _OLD, _OLD_SQUARES, _NEW, _NEW_SQUARES, _CHANGE_SQUARES = range(6)
_PATIENCE = 16
"""A move that changes none of this many samples is dropped."""


@kernel
def descend(
    given: Constraints,
    sampler: Sampler,
    choices: Choices,
    solutions: tuple[Solution, Solution],
    weights: Floats,
    aversion: float,
    temperature: float,
    effort: int,
) -> Solution:
    """Lower `mean + aversion * spread` from two copies of a plan, timing `effort` samples.

    A move that raises it is taken with a chance that falls off on the scale of `temperature`.
    """
    np.random.seed(sampler.stream & 0xFFFFFFFF)
    old, new = solutions
    samples, jobs, room = len(weights), len(old.order), len(old.members)
    old_times, new_times = np.empty((samples, room)), np.empty((samples, room))
    old_makespans, new_makespans = np.empty(samples), np.empty(samples)
    free, joined, sums = np.empty(len(given.available)), np.empty(room), np.empty(6)
    start, end, carried = np.empty(jobs), np.empty(jobs), np.empty(jobs, np.bool_)
    source, cells = np.empty(room, np.int64), np.empty(room, np.int64)

    # The first pass treats the plan as a neighbour with nothing in common, and so draws it all.
    source.fill(-1)
    old_makespans.fill(0.0)
    first_pass = True
    while effort > 0 or first_pass:
        effort -= 1
        if not first_pass and not propose(given, choices, old, new, source, carried):
            continue
        for job in range(jobs):
            for entry in range(new.first[job], new.first[job + 1]):
                if source[entry] < 0:
                    cells[entry] = sampler.cell[job, new.members[entry]]
        origin = old_makespans[0]
        allowed = -temperature * log(1 - np.random.random()) + PRECISION * origin
        offset, review, taken = int(np.random.random() * samples), 2, True
        sums.fill(0.0)
        for count in range(1, samples + 1):
            sample = (offset + count) % samples
            world, times, kept = world_of(sampler, sample), new_times[sample], old_times[sample]
            for entry in range(new.first[jobs]):
                if source[entry] >= 0:
                    times[entry] = kept[source[entry]]
                else:
                    times[entry] = draw(sampler, world, cells[entry], new.members[entry])
            new_makespans[sample] = time_jobs(
                given, new.order, new.first, new.members, times, free, joined, start, end
            )
            effort -= 1
            before, after = old_makespans[sample] - origin, new_makespans[sample] - origin
            _add(sums, weights[sample], before, after)
            if not first_pass and count >= min(review, samples):
                review += review // 2
                if _is_dropped(sums, count, samples, sampler.exact, aversion, allowed):
                    taken = False
                    break
        if taken:
            old, new, first_pass = new, old, False
            old_times, new_times = new_times, old_times
            old_makespans, new_makespans = new_makespans, old_makespans
    return old


@step
def _add(sums: Floats, weight: float, old: float, new: float) -> None:
    sums[_WEIGHT] += weight
    sums[_OLD] += weight * old
    sums[_OLD_SQUARES] += weight * old * old
    sums[_NEW] += weight * new
    sums[_NEW_SQUARES] += weight * new * new
    sums[_CHANGE_SQUARES] += weight * (new - old) ** 2


@step
def _is_dropped(
    sums: Floats, count: int, samples: int, exact: bool, aversion: float, allowed: float
) -> bool:
    """Noise counts for a move while samples remain, and against it at the end."""
    if sums[_CHANGE_SQUARES] == 0:
        return count >= _PATIENCE
    weight = sums[_WEIGHT]
    old, new = sums[_OLD] / weight, sums[_NEW] / weight
    wider = _spread(new, sums[_NEW_SQUARES] / weight) - _spread(old, sums[_OLD_SQUARES] / weight)
    noise = _spread(new - old, sums[_CHANGE_SQUARES] / weight) * sqrt((1 + aversion**2) / count)
    cost: float = new - old + aversion * wider
    if count < samples:
        # A few scenarios are cheap, and too unlike for some to speak for the rest.
        return cost - noise > allowed and not (exact and samples <= 4)
    return cost + (0.0 if exact else noise) > allowed


@step
def _spread(mean: float, mean_square: float) -> float:
    return sqrt(max(0.0, mean_square - mean * mean))
