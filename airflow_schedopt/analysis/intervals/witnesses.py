"""Finds, for each plan of a set, durations at which no other plan in it is shorter."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.worst_point import climb

_TIE = PRECISION / 10
_ABOVE_ZERO = 1e-9
_PATIENCE = 20
"""Failed searches in a row after which the plans still further behind are given up."""


def random_shares(box: Box, rng: np.random.Generator) -> Iterator[Floats]:
    """Points inside the box and its corners, by turns."""
    while True:
        yield rng.random(len(box.cells))
        yield rng.integers(0, 2, len(box.cells)).astype(float)


def usable_point(box: Box, shares: Floats) -> Floats:
    """Never exactly zero, which as an estimate would turn a job into a milestone."""
    values = np.clip(box.point(shares), box.low, box.high)
    return np.where(values > 0, values, _ABOVE_ZERO * box.high)


class Witnesses:
    """Keeps for each plan the point where it does best against the rest of the set."""

    def __init__(self, box: Box, plan_set: PlanSet) -> None:
        self._box, self.plan_set = box, plan_set
        self._leads = np.full(len(plan_set.plans), -np.inf)
        self._shares: list[Floats] = [np.zeros(len(box.cells))] * len(plan_set.plans)
        self.wins = np.zeros(len(plan_set.plans), np.int64)

    def of(self, plan: int) -> Floats | None:
        found = self._leads[plan] >= -_TIE
        return usable_point(self._box, self._shares[plan]) if found else None

    def visit(self, shares: Floats, *, counts: bool = True) -> None:
        leads = self._all_leads(shares)
        self.wins += counts & (leads >= -_TIE)
        for plan in np.flatnonzero(leads > self._leads).tolist():
            self._leads[plan], self._shares[plan] = leads[plan], shares

    def pursue(self, budget: Budget) -> None:
        """Search for each missing witness, starting with the plans that came closest."""
        cells = np.flatnonzero(self._box.low < self._box.high).tolist()
        for plan in np.argsort(-self._leads, kind="stable").tolist():
            if self._leads[plan] <= _TIE and not budget.spent:
                self.visit(1 - self._box.used_by(self.plan_set.plans[plan]), counts=False)
        failures = 0
        for plan in np.argsort(-self._leads, kind="stable").tolist():
            if self._leads[plan] < -_TIE and failures < _PATIENCE and not budget.spent:
                shares = climb(partial(self._lead, plan), self._shares[plan], cells, budget)
                self.visit(shares, counts=False)
                failures = failures + 1 if self._leads[plan] < -_TIE else 0

    def _lead(self, plan: int, shares: Floats) -> float:
        return float(self._all_leads(shares)[plan])

    def _all_leads(self, shares: Floats) -> Floats:
        """By what fraction the best of the other plans is longer than each plan."""
        makespans = self.plan_set.makespans(self._box.times(usable_point(self._box, shares)))
        if len(makespans) == 1:
            return np.zeros(1)
        best, second = np.partition(makespans, 1)[:2]
        others = np.where(makespans == best, second, best)
        return np.asarray((others - makespans) / (best or 1.0))
