"""Solves a project at points of a box, and gathers the plans that were best somewhere."""

from dataclasses import dataclass

from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.witnesses import usable_point
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.search import Outcome, search


@dataclass(frozen=True, eq=False)
class Sample:
    shares: Floats
    bound: float
    """No plan is shorter at the point."""


class Sampler:
    def __init__(self, nominal: Nominal, box: Box) -> None:
        self._box = box
        self.plan_set = PlanSet(box.problem, [nominal.plan])
        self.samples: list[Sample] = []
        self.found_at: dict[Plan, Floats] = {}
        """The times at which each plan was taken in."""
        width = box.high - box.low
        self.samples.append(
            Sample((box.mean - box.low) / (width + (width == 0)), nominal.best.bound)
        )
        self.offer(nominal.best.plan, nominal.problem.times)

    def offer(self, plan: Plan, times: Floats) -> bool:
        """Take a plan in if it is shorter at these times than all that are known."""
        plan_set = PlanSet(self._box.problem, [*self.plan_set.plans, plan])
        makespans = plan_set.makespans(times)
        if shorter := bool(makespans[-1] < makespans[:-1].min() * (1 - PRECISION / 10)):
            self.plan_set, self.found_at[plan] = plan_set, times
        return shorter

    def solve_at(self, values: Floats, budget: Budget, known_bound: float = 0.0) -> Outcome:
        problem = self._box.at(values)
        start = self.plan_set.plans[self.plan_set.makespans(problem.times).argmin()]
        outcome = search(problem, budget, starts=[start], known_bound=known_bound)
        self.offer(outcome.plan, problem.times)
        return outcome

    def sample(self, shares: Floats, budget: Budget) -> None:
        outcome = self.solve_at(usable_point(self._box, shares), budget)
        self.samples.append(Sample(shares, outcome.bound))

    def always_best(self) -> list[Plan]:
        """The plans that no other known plan has beaten at any sample."""
        unbeaten = set(range(len(self.plan_set.plans)))
        for sample in self.samples:
            makespans = self.plan_set.makespans(self._box.times(self._box.point(sample.shares)))
            unbeaten = {i for i in unbeaten if makespans[i] <= makespans.min() * (1 + PRECISION)}
        return [self.plan_set.plans[index] for index in sorted(unbeaten)]
