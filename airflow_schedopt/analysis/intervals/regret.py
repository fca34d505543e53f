"""The worst regret of a plan over a box, from both sides."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.witnesses import usable_point
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.box_proof import strongest_claim
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.threshold import Threshold, regret
from airflow_schedopt.solver.proofs.worst_point import climb

_HOPELESS = 1e6
_STARTS_CLIMBED = 4


class Regrets:
    def __init__(self, nominal: Nominal, box: Box, best_case_bound: float) -> None:
        self._nominal, self._box, self._now = nominal, box, nominal.problem.project.now
        self._floor = best_case_bound if box.is_monotone else -np.inf
        """No plan is shorter anywhere in the box."""

    def is_dominant(self, plan: Plan, budget: Budget) -> bool:
        exactly = Threshold(0.0, self._now)
        if exactly.proves(self._floor, self._box.makespans(plan)(self._box.high)):
            return True
        claim = (self._box, exactly)
        return strongest_claim(self._nominal, plan, lambda _: claim, 0.0, 1.0, budget)[0] == 1.0

    def worst(
        self, rivals: Sequence[Plan], points: Sequence[Floats], budget: Budget
    ) -> tuple[float, float | None]:
        """The given plan's: at least the first figure, and at most the second if there is one."""
        nominal, box, now = self._nominal, self._box, self._now
        least = self._shown(rivals, points, budget.part(budget.remaining / 3))
        most = min(_HOPELESS, regret(box.makespans(nominal.plan)(box.high), self._floor, now))
        gain = 0.0
        for split in (False, True):
            gain, obstacles = strongest_claim(
                nominal,
                nominal.plan,
                lambda gain: (box, Threshold(most - gain, now)),
                gain,
                max(gain, most - least),
                budget.part(budget.remaining / 2),
                split=split,
            )
            if obstacles:
                least = max(
                    least, self._shown(obstacles, points, budget.part(budget.remaining / 3))
                )
        return least, None if most - gain >= _HOPELESS else max(least, most - gain)

    def _shown(self, rivals: Sequence[Plan], points: Sequence[Floats], budget: Budget) -> float:
        box, plan = self._box, self._nominal.plan
        score = partial(self._regret_at, PlanSet(box.problem, [plan, *rivals]))
        cells = np.flatnonzero(box.low < box.high).tolist()
        starts = sorted(points, key=score, reverse=True)[:_STARTS_CLIMBED]
        return max(score(climb(score, shares, cells, budget)) for shares in starts)

    def _regret_at(self, plan_set: PlanSet, shares: Floats) -> float:
        lengths = plan_set.makespans(self._box.times(usable_point(self._box, shares)))
        return min(_HOPELESS, regret(float(lengths[0]), float(lengths.min()), self._now))
