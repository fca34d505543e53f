"""Local search on sampled makespans.

A plan and its neighbour are timed in the same samples, so their difference has little noise. Most
neighbours are plainly worse after a few samples, and are dropped there.
"""

from math import log, sqrt

import numpy as np

from airflow_schedopt.analysis.risk.draws import Sampler, draw, world_of
from airflow_schedopt.analysis.risk.moves import Choices, Draft, propose
from airflow_schedopt.solver.arrays import PRECISION, Floats
from airflow_schedopt.solver.compiled import kernel
from airflow_schedopt.solver.timing import Constraints, time_jobs


@kernel
def descend(
    given: Constraints,
    sampler: Sampler,
    choices: Choices,
    current: Draft,
    spare: Draft,
    weights: Floats,
    aversion: float,
    temperature: float,
    effort: int,
    doubt: float,
    caution: float,
) -> tuple[Draft, Floats]:
    """Lower `mean + aversion * spread`, timing about `effort` samples. Returns the makespans too.

    A step that raises it is taken with a chance that falls off on the scale of `temperature`.
    """
    np.random.seed(sampler.stream & 0xFFFFFFFF)
    samples, jobs, room = len(weights), len(current.order), len(current.members)
    times, new_times = np.empty((samples, room)), np.empty((samples, room))
    makespans, new_makespans = np.empty(samples), np.empty(samples)
    free, joined = np.empty(len(given.available)), np.empty(room)
    start, end = np.empty(jobs), np.empty(jobs)
    source, carried = np.empty(room, np.int64), np.empty(jobs, np.bool_)
    cells = np.empty(room, np.int64)

    # The first pass treats the plan as a neighbour with nothing in common, and so draws it all.
    source.fill(-1)
    makespans.fill(0.0)
    current, spare, fresh = spare, current, True
    while effort > 0 or fresh:
        effort -= 1
        if not fresh and not propose(given, choices, current, spare, source, carried):
            continue
        for job in range(jobs):
            for entry in range(spare.first[job], spare.first[job + 1]):
                if source[entry] < 0:
                    cells[entry] = sampler.cell[job, spare.members[entry]]
        origin = makespans[0]
        allowed = -temperature * log(1 - np.random.random()) - PRECISION * origin
        offset, review, taken = int(np.random.random() * samples), 2, True
        mass = old_sum = old_squares = new_sum = new_squares = change_squares = 0.0
        for count in range(1, samples + 1):
            sample = (offset + count) % samples
            world, row, old_row = world_of(sampler, sample), new_times[sample], times[sample]
            for entry in range(spare.first[jobs]):
                if source[entry] >= 0:
                    row[entry] = old_row[source[entry]]
                else:
                    row[entry] = draw(sampler, world, cells[entry], spare.members[entry])
            new_makespans[sample] = time_jobs(
                given, spare.order, spare.first, spare.members, row, free, joined, start, end
            )
            effort -= 1
            weight, old, new = weights[sample], makespans[sample], new_makespans[sample]
            mass += weight
            old_sum += weight * (old - origin)
            old_squares += weight * (old - origin) ** 2
            new_sum += weight * (new - origin)
            new_squares += weight * (new - origin) ** 2
            change_squares += weight * (new - old) ** 2
            if fresh or (count < review and count < samples):
                continue
            review += review // 2
            longer = (new_sum - old_sum) / mass
            wider = sqrt(max(0.0, new_squares / mass - (new_sum / mass) ** 2))
            wider -= sqrt(max(0.0, old_squares / mass - (old_sum / mass) ** 2))
            noise = sqrt(max(0.0, change_squares / mass - longer**2) * (1 + aversion**2) / count)
            if count < samples:
                noise *= doubt
            else:
                noise *= 0.0 if sampler.exact else -caution
            unmoved = change_squares == 0
            if (count >= 16 or count == samples) if unmoved else False:
                taken = allowed > 0 and sampler.exact
                if not taken:
                    break
            if not unmoved and longer + aversion * wider - noise > allowed:
                taken = False
                break
        if taken:
            current, spare, fresh = spare, current, False
            times, new_times = new_times, times
            makespans, new_makespans = new_makespans, makespans
    return current, makespans
