"""Makespans as the longest of some chains of jobs, and two chains compared over a box.

Each cell belongs to one job, so the most by which one chain can exceed another is a sum over jobs.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.choices import Choices, Layout

Chain = tuple[int, float]
"""The choices on a chain as bits, and the fixed time to add to their durations."""
Moment = frozenset[Chain]
"""The end of the longest of these chains."""


def latest(moments: Iterable[Moment]) -> Moment:
    return _without_contained(frozenset().union(*moments))


@lru_cache(maxsize=1 << 14)
def _without_contained(chains: Moment) -> Moment:
    return frozenset(
        (bits, fixed)
        for bits, fixed in chains
        if not any(
            bits & other == bits and fixed <= more and (bits, fixed) != (other, more)
            for other, more in chains
        )
    )


def extended(moment: Moment, bit: int, wait: float = 0.0) -> Moment:
    return frozenset((bits | bit, fixed + wait) for bits, fixed in moment)


def first_state(layout: Layout) -> tuple[Moment, ...]:
    return tuple(frozenset([(0, moment)]) for moment in layout.base.tolist())


def arrivals(choices: Choices, state: tuple[Moment, ...], choice: int) -> list[Moment]:
    """When each member could begin; for a milestone or a running job, when the job does."""
    layout = choices.layout
    job = int(layout.job[choice])
    ready = state[layout.members.shape[1] + job]
    if job < layout.running or not choices.teams[choice]:
        return [ready]
    return [latest([ready, state[member]]) for member in choices.teams[choice]]


def after(
    layout: Layout, state: tuple[Moment, ...], choice: int, end: Moment
) -> tuple[Moment, ...]:
    performers, job = layout.members.shape[1], int(layout.job[choice])
    rows = list(state)
    for row in [*each_bit(int(layout.busy[choice])), -1]:
        rows[row] = latest([rows[row], end])
    for row, lag in enumerate(layout.lag[job].tolist(), start=performers):
        if lag >= 0:
            rows[row] = latest([rows[row], extended(end, 0, lag)])
    rows[performers + job] = frozenset()
    return tuple(rows)


def chains_of(choices: Choices, steps: Ints) -> Moment:
    """The makespan of a plan whose teams each begin together."""
    state = first_state(choices.layout)
    for choice in steps.tolist():
        end = extended(latest(arrivals(choices, state, choice)), 1 << choice)
        state = after(choices.layout, state, choice, end)
    return state[-1]


def each_bit(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


class Spans:
    """The duration of each choice over a box, for teams that begin together."""

    def __init__(self, choices: Choices, box: Box) -> None:
        self._choices, self._box = choices, box
        # A zero minimum would be an infinite rate.
        least = 1e-14 * box.high
        self._slowest = (1 / box.high).tolist()
        self._fastest = (1 / (box.low + least)).tolist()
        self._rates: dict[int, dict[int, float]] = {}

    def shortest(self, choice: int) -> float:
        return self._span(choice, self._fastest)

    def longest(self, choice: int) -> float:
        return self._span(choice, self._slowest)

    def excess(self, ours: int, theirs: int, weight: float = 1.0) -> float:
        """The most that `weight` times one team's duration can exceed another's, for one job.

        For a given rate of ours, theirs is greatest if the cells that help them most relative to
        us are the fast ones. So cells speed up one by one in that order, and on each such edge the
        difference has at most one stationary point.
        """
        we, they = self._weights(ours), self._weights(theirs)
        if not we:
            return 0.0
        our_rate = sum(share * self._slowest[cell] for cell, share in we.items())
        their_rate = sum(
            share * (self._slowest if cell in we else self._fastest)[cell]
            for cell, share in they.items()
        )
        most = weight / our_rate - 1 / their_rate
        for cell in sorted(we.keys() & they.keys(), key=lambda cell: we[cell] / they[cell]):
            a, b, width = we[cell], they[cell], self._fastest[cell] - self._slowest[cell]
            trials, ratio = [width], math.sqrt(b / (weight * a))
            if b != ratio * a:
                stationary = (ratio * our_rate - their_rate) / (b - ratio * a)
                trials.append(min(width, max(0.0, stationary)))
            for more in trials:
                most = max(most, weight / (our_rate + a * more) - 1 / (their_rate + b * more))
            our_rate, their_rate = our_rate + a * width, their_rate + b * width
        return most

    def _span(self, choice: int, rates: list[float]) -> float:
        weights = self._weights(choice)
        return 1 / sum(share * rates[cell] for cell, share in weights.items()) if weights else 0.0

    def _weights(self, choice: int) -> dict[int, float]:
        """The team's rate is the sum of these over their cells' values."""
        if choice not in self._rates:
            job = self._choices.jobs[self._choices.layout.job[choice]]
            weights = self._rates[choice] = {}
            for member in self._choices.teams[choice]:
                if (cell := int(self._box.owner[job, member])) >= 0:
                    weights[cell] = weights.get(cell, 0.0) + float(self._box.speed[job, member])
        return self._rates[choice]
