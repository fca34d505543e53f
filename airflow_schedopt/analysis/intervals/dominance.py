"""Drops the plans that another plan is nowhere longer than."""

from itertools import islice

import numpy as np

from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.witnesses import random_shares
from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.chains import Moment, Spans, each_bit
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.proofs.tree import OutOfTime

_FIRST_SIEVE, _SIEVE_POINTS = 12, 48
_SUSPECTS = 16

_Table = tuple[Ints, Floats]
"""A row for each chain, with each job's choice and then its symbol, or -1; and its fixed time."""


class ChainOrder:
    def __init__(
        self, choices: Choices, spans: Spans, ranges: list[tuple[float, float]], allowance: float
    ) -> None:
        """`ranges` are those of the choices' durations, and then those of the symbols."""
        layout = choices.layout
        self._jobs, self._width = layout.job.tolist(), len(choices.jobs) + 1
        self.allowance = allowance
        self._low, self._high = np.array([*ranges, (0.0, 0.0)]).T
        terms = np.append(np.arange(len(self._jobs)), -1)
        self._excess = self._high[terms, None] - self._low[terms]
        for ours, job in enumerate(self._jobs):
            for theirs in range(layout.first[job], layout.first[job + 1]):
                self._excess[ours, theirs] = 0.0 if ours == theirs else spans.excess(ours, theirs)

    def table(self, end: Moment) -> _Table:
        rows = np.full((len(end), self._width), -1)
        for row, (bits, _) in zip(rows, end, strict=True):
            for term in each_bit(bits):
                row[self._jobs[term] if term < len(self._jobs) else -1] = term
        return rows, np.array([fixed for _, fixed in end])

    def any_nowhere_longer(self, tables: list[_Table], other: _Table) -> bool:
        """Whether, for one of the tables, each chain is nowhere longer than a chain of `other`."""
        ours, theirs = np.concatenate([rows for rows, _ in tables])[:, None], other[0][None]
        excess = self._excess[ours[..., :-1], theirs[..., :-1]].sum(axis=2)
        our_symbol, their_symbol = ours[..., -1], theirs[..., -1]
        excess += (our_symbol != their_symbol) * (self._high[our_symbol] - self._low[their_symbol])
        excess += np.concatenate([fixed for _, fixed in tables])[:, None] - other[1]
        starts = np.cumsum([0, *(len(rows) for rows, _ in tables[:-1])])
        return bool(np.maximum.reduceat(excess.min(axis=1), starts).min() <= self.allowance)


def undominated(
    plans: list[Plan], ends: list[Moment], order: ChainOrder, box: Box, budget: Budget
) -> list[Plan]:
    """`ends` are the plans' makespans. Timing at some points first rules out most pairs."""
    plan_set, rng = PlanSet(box.problem, plans), np.random.default_rng(budget.seed)
    points = islice(random_shares(box, rng), _SIEVE_POINTS)
    timed = np.array([plan_set.makespans(box.times(box.point(shares))) for shares in points]).T
    # Rounding lets the simplest of equal makespans come first.
    totals = np.round(timed.mean(axis=1) / (100 * order.allowance or 1.0))
    kept: list[int] = []
    tables: list[_Table] = []
    kept_timed = np.empty(timed.T.shape)
    for index in np.lexsort(([len(end) for end in ends], totals)).tolist():
        if budget.spent:
            raise OutOfTime
        table = order.table(ends[index])
        ceiling = timed[index] + order.allowance
        places = np.flatnonzero(
            np.all(kept_timed[:_FIRST_SIEVE, : len(kept)] <= ceiling[:_FIRST_SIEVE, None], axis=0)
        )
        places = places[np.all(kept_timed[:, places] <= ceiling[:, None], axis=0)]
        # The shortest plans are the likeliest to win outright, and the latest to be the same.
        if len(places) > 2 * _SUSPECTS:
            places = np.concatenate([places[:_SUSPECTS], places[-_SUSPECTS:]])
        suspects = [tables[place] for place in places.tolist()]
        if not (suspects and order.any_nowhere_longer(suspects, table)):
            kept_timed[:, len(kept)] = timed[index]
            kept.append(index)
            tables.append(table)
    return [plans[index] for index in kept]
