"""One question: how far along a ray does a plan stay within the tolerance?"""

import numpy as np

from airflow_schedopt.analysis.stability.exact import ExactWalk
from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.analysis.stability.results import Radius
from airflow_schedopt.analysis.stability.rounding import radius_of
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.bisection import last_true
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.threshold import OVERTAKEN, Threshold
from airflow_schedopt.solver.search import Outcome, quick_bound, search

_MET = 1e-7
"""As a fraction of the makespan, a distance between proof and defeat not worth closing."""
_WORTHWHILE = 0.01
"""A step of the proof that adds less than this fraction ends a run of steps."""
_SURELY_SMALL = 8
_PROBES_IN_A_TURN = 3


class Question:
    """Narrows the answer from both sides for as long as it is given time.

    The plan is proved from `start` up to `reached` if `proved`, and `rival` beats it at
    `beaten_at`. `best` is what a search found at `start`.
    """

    def __init__(
        self,
        nominal: Nominal,
        threshold: Threshold,
        ray: Ray,
        plan: Plan,
        best: Outcome,
        start: float = 0.0,
        up_to: float | None = None,
    ) -> None:
        self.ray, self.plan, self.start = ray, plan, start
        self.limit, self._up_to = ray.end if up_to is None else min(up_to, ray.end), up_to
        self._threshold, self._kept, self._prices = threshold, ray.makespans(plan), best.prices
        self._scale, self._bound_at_start = self._kept(start), best.bound
        self.proved = ray.is_monotone and threshold.proves(best.bound, self._scale)
        self.reached = start
        self.beaten_at: float | None = None
        self.rival: Plan | None = None
        self._overtaken = False
        self._starts = [best.plan]
        self._next_probe = start
        self._bounds_help = True
        self._is_forward = ray.problem.is_forward
        self._out_of_reach = self.limit
        tree = nominal.tree
        self._walk = None if tree is None else ExactWalk(tree, ray, plan, threshold)
        self._share_of_walk = 0.9 if tree and len(tree.choices.jobs) <= _SURELY_SMALL else 0.5
        if self._beats(best.makespan, start):
            self.beaten_at, self.rival = start, best.plan
        self._step_on(best.bound)

    @property
    def holds_throughout(self) -> bool:
        return self.proved and self.reached >= self.limit

    @property
    def met(self) -> bool:
        """Whether the plan is beaten just where its proof ends."""
        if self.beaten_at is None:
            return False
        return self._overtaken or self.beaten_at - self.reached <= _MET * self._scale

    @property
    def settled(self) -> bool:
        return self.holds_throughout or self.met

    def radius(self) -> Radius:
        if self.holds_throughout and self.ray.sign > 0:
            return Radius("proved", self._up_to)
        return radius_of(self.reached if self.proved else None, self.beaten_at, self._scale)

    def learn_from(self, other: "Question") -> None:
        if self._walk is not None and other._walk is not None:
            self._walk.learn_from(other._walk)

    def refine(self, budget: Budget) -> None:
        """Use up to the whole budget. A spent one still buys one quick attempt on each side."""
        if self._walk is not None and not self.settled:
            self._go_through_every_plan(self._walk, budget)
        self._step_on_quick_bounds(budget)
        turn = budget.remaining / _PROBES_IN_A_TURN
        while not self.settled:
            self._probe(self.beaten_at or self._far_probe(), budget.part(turn))
            if self.proved and self._bounds_help and not (self.settled or budget.spent):
                self._step_on_searches(budget.part(turn))
            if budget.spent:
                return

    def _go_through_every_plan(self, walk: ExactWalk, budget: Budget) -> None:
        share = budget.part(self._share_of_walk * budget.remaining)
        reached, winner = walk.advance(self.reached, self.limit, share)
        self.proved = self.proved or reached > self.reached
        self.reached = reached
        if winner is not None:
            theirs, step = self.ray.makespans(winner), PRECISION * self._kept(reached)
            trials = (min(reached + step * 2**power, self.limit) for power in range(30))
            self.beaten_at = next((at for at in trials if self._beats(theirs(at), at)), reached)
            self.rival, self._overtaken = winner, True

    def _step_on(self, bound: float) -> bool:
        """Extend the proof with a lower bound at `reached`. True if that was worthwhile."""
        before, kept = self.reached, self._kept(self.reached)
        spare = bound - self._threshold.of(kept, OVERTAKEN)
        if not self.proved or spare < 0:
            return False
        if self.ray.sign < 0:
            # The optimum falls no faster than the times do, and the plan's end never rises. With
            # a lead it may jump, as a job comes to fit in before one that it follows.
            self.reached = min(self.limit, before + self._is_forward * spare / len(self.ray.chosen))
        elif self._outgrown(before, kept):
            self.reached = self.limit
        else:
            self.reached = last_true(
                lambda change: self._threshold.of(self._kept(change), OVERTAKEN) <= bound,
                before,
                self.limit,
                PRECISION * kept,
            )
        return self.reached - before > _WORTHWHILE * (before - self.start) + _MET * self._scale

    def _outgrown(self, change: float, kept: float) -> bool:
        """Whether from here on the growing jobs alone keep every plan over the threshold."""
        slope, growth = self._threshold.slope(), self.ray.least_growth
        if self._is_forward:
            # The plan's end grows at most in proportion to ε.
            return change > 0 and slope * kept <= change * growth
        reaches = self._threshold.of(kept) <= self._threshold.now + change * growth
        return reaches and slope * len(self.ray.chosen) <= growth

    def _step_on_quick_bounds(self, budget: Budget) -> None:
        if not self.proved or self.settled:
            return
        if self.ray.sign < 0:
            needed = self._threshold.of(self._kept(self.reached), OVERTAKEN)
            self.reached = last_true(
                lambda change: quick_bound(self.ray.at(change), self._prices) >= needed,
                self.reached,
                self.limit,
                self.limit / 16,
            )
        while not self.settled:
            if not self._step_on(quick_bound(self.ray.at(self.reached), self._prices)):
                return
            if budget.spent:
                return

    def _halve(self, budget: Budget) -> None:
        """A bound with a job shrunk further holds for all the way there."""
        while not (self.settled or budget.spent) and self._bounds_help:
            far = min(self._out_of_reach, self.beaten_at or self.limit)
            middle, kept = (self.reached + far) / 2, self._kept(self.reached)
            self._probe(middle, budget)
            if self.reached < middle:
                self._out_of_reach = middle
            elif self._kept(middle) < kept:
                self._out_of_reach = self.limit
            self._bounds_help = far - self.reached > _MET * self._scale / 10

    def _step_on_searches(self, budget: Budget) -> None:
        if self.ray.sign < 0 and not self._is_forward:
            self._halve(budget)
            return
        while not self.settled:
            outcome = self._search(self.reached, budget)
            before, worthwhile = self.reached, self._step_on(outcome.bound)
            # Exact bounds close in on the defeat in ever smaller steps, and are worth all of them.
            self._bounds_help = worthwhile or (
                outcome.optimal and self.reached - before > _MET * self._scale / 100
            )
            if budget.spent or not self._bounds_help:
                return
            if not outcome.optimal:
                self._step_on_quick_bounds(budget)

    def _far_probe(self) -> float:
        """Where to look for a first defeat: further each time, and then from the near end again."""
        if self.ray.sign < 0:
            at_limit = self._next_probe != self.limit
            self._next_probe = self.limit if at_limit else (self.reached + self.limit) / 2
            return self._next_probe
        furthest = min(self.limit, 1000 * self._kept(self.reached) + 1000 * self.reached)
        if self.reached < self._next_probe < furthest:
            self._next_probe = min(furthest, 4 * self._next_probe)
        else:
            # Even a hasty search should win once the plan has lost this much.
            lost = self._threshold.longest_kept(1.5 * self._kept(self.reached))
            self._next_probe = last_true(
                lambda change: self._kept(change) <= lost, self.reached, furthest, lost / 100
            )
        return self._next_probe

    def _probe(self, change: float, budget: Budget) -> None:
        outcome = self._search(change, budget)
        needed = self._threshold.of(self._kept(self.reached), OVERTAKEN)
        if self.ray.sign < 0 and self.proved and outcome.bound >= needed:
            self.reached = max(self.reached, change)

    def _search(self, change: float, budget: Budget) -> Outcome:
        starts = [*self._starts, *([self.rival] if self.rival else [])]
        known = self._bound_at_start if self.ray.sign > 0 and self.ray.is_monotone else 0.0
        outcome = search(self.ray.at(change), budget, starts=starts, known_bound=known)
        self._starts[1:] = [outcome.plan]
        self._consider(outcome.plan, change)
        return outcome

    def _consider(self, plan: Plan, found_at: float) -> None:
        """Look for the earliest point at which this plan wins. Regret may come and go."""
        theirs = self.ray.makespans(plan)
        last = found_at if self.beaten_at is None else self.beaten_at
        fractions = np.concatenate([[0], np.geomspace(1e-3, 0.1, 5), np.linspace(0.2, 1, 9)])
        points = (self.reached + fractions * max(0.0, last - self.reached)).tolist()
        won = next((i for i, at in enumerate(points) if self._beats(theirs(at), at)), None)
        if won is None:
            return
        at = points[won]
        earlier = last_true(
            lambda back: self._beats(theirs(at - back), at - back),
            0.0,
            at - points[max(0, won - 1)],
            _MET * self._scale / 10,
        )
        self.beaten_at, self.rival = max(self.reached, at - earlier), plan
        if self._walk is not None:
            self._walk.add_rival(plan)

    def _beats(self, makespan: float, change: float) -> bool:
        return self._threshold.beats(makespan, self._kept(change))
