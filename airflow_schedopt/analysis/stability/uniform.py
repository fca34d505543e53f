"""The radius for all durations at once, each moving up or down by up to the same fraction."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice

import numpy as np

from airflow_schedopt.analysis.stability.results import Radius
from airflow_schedopt.analysis.stability.rounding import radius_of
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.bisection import last_true
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.box_proof import strongest_claim
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.threshold import SHOWN, Threshold
from airflow_schedopt.solver.proofs.worst_point import adverse_shares, climb
from airflow_schedopt.solver.search import quick_bound, search
from airflow_schedopt.solver.timing import time_plan

_WHOLE = 1 - 1e-8
"""The radius ends where a duration could fall to zero."""
_MET = 1e-7
_CORNERS = 12
_SECONDS_FOR_A_FIRST_DEFEAT = 0.5
_MOST_CELLS_TO_CLIMB = 200


def uniform_radius(nominal: Nominal, threshold: Threshold, budget: Budget) -> Radius:
    if threshold.beats(nominal.best.makespan, nominal.makespan):
        return Radius("unproven", 0.0, 0.0)
    box, proved = Box.of(nominal.problem), threshold.proves(nominal.best.bound, nominal.makespan)
    if not box.cells:
        return Radius("proved", None)
    proved = proved and box.around_mean(_WHOLE).is_monotone
    reached = _by_bounds(nominal, threshold, box) if proved else 0.0
    defeat = _Defeat(nominal, threshold, box, reached)
    defeat.look(2, budget.part(budget.remaining / 3))

    def prove(split: bool) -> None:
        if proved and not defeat.settled:
            defeat.reached, rivals = strongest_claim(
                nominal,
                nominal.plan,
                lambda fraction: (box.around_mean(fraction), threshold),
                defeat.reached,
                defeat.fraction or _WHOLE,
                budget.part(budget.remaining * (0.9 if split else 0.5)),
                split=split,
            )
            for rival in rivals[:3]:
                defeat.try_all_corners(rival, budget.part(budget.remaining / 3))

    prove(split=False)
    if not budget.spent:
        defeat.look(_CORNERS, budget.part(budget.remaining / (1 if nominal.tree is None else 2)))
        prove(split=True)
    return radius_of(defeat.reached if proved else None, defeat.fraction, 1.0)


def _by_bounds(nominal: Nominal, threshold: Threshold, box: Box) -> float:
    """The plan with everything slow, against a bound for every plan with everything fast."""
    problem, best, now = nominal.problem, nominal.best, threshold.now
    kept, timing = box.makespans(nominal.plan), time_plan(problem, nominal.plan)
    running = ~problem.waiting & problem.unfinished
    # What is left of a running job shrinks faster than the job as a whole.
    spent = float((now - timing.start[running]).max(initial=0.0))

    def needed(fraction: float) -> float:
        return threshold.of(kept(box.mean * (1 + fraction)))

    def by_scaling(fraction: float) -> bool:
        return best.bound - fraction * (best.bound - now + spent) >= needed(fraction)

    def by_quick_bound(fraction: float) -> bool:
        return quick_bound(box.at(box.mean * (1 - fraction)), best.prices) >= needed(fraction)

    # A lead does not shrink with the durations, so a path with one shrinks faster than they do.
    reached = last_true(by_scaling, 0.0, _WHOLE, 1e-9) if problem.is_forward else 0.0
    if by_quick_bound(min(_WHOLE, reached * 1.01)):
        reached = last_true(by_quick_bound, reached, _WHOLE, 1e-4)
    return reached


class _Defeat:
    """The least fraction at which the plan has been seen beaten."""

    def __init__(self, nominal: Nominal, threshold: Threshold, box: Box, reached: float) -> None:
        self._nominal, self._threshold, self._box = nominal, threshold, box
        self._kept = box.makespans(nominal.plan)
        self._rival = nominal.best.plan
        self.reached = reached
        self.fraction: float | None = None

    @property
    def settled(self) -> bool:
        return (self.fraction or _WHOLE) - self.reached <= _MET

    def look(self, corners: int, budget: Budget) -> None:
        """Solve the project at corners that go against the plan, ever closer to the mean."""
        overtime = budget.extended(_SECONDS_FOR_A_FIRST_DEFEAT)
        for done, shares in enumerate(self._corners(corners, budget)):
            turn = budget.part(budget.remaining / min(3, corners - done))
            fraction = self.fraction or min(_WHOLE, 0.15 + 2 * self.reached)
            while not self.settled and not overtime.spent:
                problem = self._box.at(self._box.around_mean(fraction).point(shares))
                found = search(problem, turn.part(turn.remaining / 2), starts=[self._rival])
                before = self.fraction
                self._try(found.plan, shares, fraction, turn)
                if self.fraction is None and fraction < _WHOLE:
                    fraction = min(_WHOLE, 3 * fraction)
                elif self.fraction and self.fraction < 0.99 * (before or 2) and not turn.spent:
                    fraction = self.fraction
                else:
                    break
            if budget.spent:
                return

    def try_all_corners(self, rival: Plan, budget: Budget) -> None:
        for shares in self._corners(_CORNERS, budget):
            if self.settled or budget.spent:
                return
            self._try(rival, shares, self.fraction or _WHOLE, budget)

    def _corners(self, count: int, budget: Budget) -> Iterator[Floats]:
        """One at a time, since each takes a while to find in a large project."""
        box, seen = self._box.around_mean(self.fraction or 0.2), set()
        corners = adverse_shares(box, self._nominal.plan, np.random.default_rng(budget.seed))
        for shares in islice(corners, count):
            if shares.tobytes() not in seen:
                seen.add(shares.tobytes())
                yield shares

    def _try(self, rival: Plan, shares: Floats, fraction: float, budget: Budget) -> None:
        box, theirs = self._box, self._box.makespans(rival)

        def lead(shares: Floats, fraction: float) -> float:
            values = box.mean * (1 + fraction * (2 * shares - 1))
            return self._threshold.of(self._kept(values), SHOWN) - theirs(values)

        cells = np.flatnonzero(box.used_by(self._nominal.plan)).tolist()
        while True:
            if len(cells) <= _MOST_CELLS_TO_CLIMB:
                shares = climb(partial(lead, fraction=fraction), shares, cells, budget)
            if lead(shares, fraction) <= 0:
                return
            gain = _room(partial(lead, shares), fraction, self.reached)
            self.fraction = fraction = fraction - gain
            self._rival = rival
            if gain <= _MET or budget.spent:
                return


def _room(lead: Callable[[float], float], fraction: float, least: float) -> float:
    """How much smaller the fraction may be with the rival still in the lead."""
    return last_true(lambda less: lead(fraction - less) > 0, 0.0, fraction - least, _MET / 100)
