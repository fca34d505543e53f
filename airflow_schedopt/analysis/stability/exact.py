"""Follows a plan along a ray, stretch by stretch, proving it against every other plan."""

import numpy as np

from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.bisection import last_true
from airflow_schedopt.solver.proofs.stretch import aim, first_short, fit_spans, new_stretch
from airflow_schedopt.solver.proofs.threshold import OVERTAKEN, PROVED, Threshold
from airflow_schedopt.solver.proofs.tree import OutOfTime, Tree
from airflow_schedopt.solver.teams.instance import Encoding, estimate_prices

_RIVALS_HANDED_ON = 40
_NEVER = 1e100
"""Keeps the arithmetic finite when a member of a running job has stopped working on it."""
_WIDEST = 32
"""How many times longer a duration may become within one stretch."""


class ExactWalk:
    """Rivals are the plans that have cut a stretch short. Each next stretch is fitted to them."""

    def __init__(self, tree: Tree, ray: Ray, plan: Plan, threshold: Threshold) -> None:
        choices = tree.choices
        self._choices, self._tree, self._ray, self._threshold = choices, tree, ray, threshold
        self._steps, self._kept = choices.steps(plan), ray.makespans(plan)
        self._stretch = new_stretch(choices.layout)
        self._times = np.minimum(ray.problem.times[choices.jobs], _NEVER)
        self._direction = np.zeros(self._times.shape)
        for row, job in zip(self._direction, choices.jobs.tolist(), strict=True):
            row[:] = ray.sign * ray.chosen.get(job, 0.0)
        self._kinds = choices.kinds(ray.problem.times, ray.times(ray.shortest / 2))
        self._rivals = np.zeros((0, len(self._steps)), np.int64)
        self._error_allowed = PROVED / 20 / len(ray.chosen)

    def add_rival(self, plan: Plan) -> None:
        self._rivals = np.vstack([self._choices.steps(plan), self._rivals])

    def learn_from(self, other: "ExactWalk") -> None:
        """The plans that were close behind in one segment are so in the next."""
        self._rivals = np.vstack([other._steps, other._rivals[:_RIVALS_HANDED_ON], self._rivals])

    def advance(self, start: float, limit: float, budget: Budget) -> tuple[float, Plan | None]:
        """How far from `start` the plan is proved, and the plan that overtakes it there if any."""
        while start < limit and not budget.spent:
            if (winner := self._winner_at(start)) is not None:
                return start, winner
            end, prices = self._widest(start, limit), self._prices(start)
            while True:
                end = self._cleared(start, end)
                if end <= start or budget.spent:
                    return start, self._winner_at(start)
                try:
                    steps = self._tree.find_short(self._stretch, self._kinds, prices, budget)
                except OutOfTime:
                    return start, None
                if steps is None:
                    break
                self._rivals = np.vstack([steps, self._rivals])
            start = end
        return start, None

    def _winner_at(self, change: float) -> Plan | None:
        self._fit(change, change)
        self._aim(OVERTAKEN)
        found = first_short(self._choices.layout, self._stretch, self._rivals)
        return None if found < 0 else self._choices.plan(self._rivals[found])

    def _widest(self, start: float, limit: float) -> float:
        """The end of a stretch on which the polynomials are close enough to settle ties."""
        width, scale = min(limit - start, _WIDEST * (start + self._ray.shortest)), self._kept(start)
        while self._fit(start, start + width, scale) > self._error_allowed:
            width *= 0.7
        return limit if width == limit - start else start + width

    def _cleared(self, start: float, end: float) -> float:
        """Shorten a stretch until every rival reaches the target on it, and leave it fitted."""

        def clears(trial: float) -> bool:
            self._fit(start, trial)
            self._aim(PROVED)
            return first_short(self._choices.layout, self._stretch, self._rivals) < 0

        if clears(end):
            return end
        within = PROVED / 20 * self._kept(start) / len(self._ray.chosen)
        end = last_true(clears, start, end, within) if clears(start) else start
        clears(end)
        return end

    def _fit(self, start: float, end: float, scale: float = 1.0) -> float:
        low, high = (start, end) if self._ray.sign > 0 else (end, start)
        np.add(self._times, low * self._direction, out=self._stretch.low)
        np.add(self._times, high * self._direction, out=self._stretch.high)
        return fit_spans(self._choices.layout, self._stretch, scale)

    def _aim(self, allowance: float) -> None:
        offset, slope = self._threshold.of(0.0), self._threshold.slope(allowance)
        aim(self._choices.layout, self._stretch, self._steps, offset, slope)

    def _prices(self, change: float) -> Floats:
        problem = self._ray.at(change)
        if not (problem.waiting & ~problem.milestone).any():
            return np.ones(problem.times.shape[1])
        return estimate_prices(Encoding.of(problem).instance)
