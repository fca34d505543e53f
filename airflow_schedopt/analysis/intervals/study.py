"""The steps of an interval analysis, and how they share the time."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from airflow_schedopt.analysis.intervals import listing
from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.regions import shortest_at
from airflow_schedopt.analysis.intervals.regret import Regrets
from airflow_schedopt.analysis.intervals.results import Candidate, GivenPlan, IntervalsResult
from airflow_schedopt.analysis.intervals.sampling import Sampler
from airflow_schedopt.analysis.intervals.witnesses import Witnesses, random_shares, usable_point
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.schedule import Schedule, Status
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.tree import OutOfTime
from airflow_schedopt.solver.proofs.worst_point import adverse_shares
from airflow_schedopt.solver.schedules import plan_of, same_plan, schedule_of
from airflow_schedopt.solver.timing import time_plan

_ADVERSE_CORNERS = 4
_MOST_SAMPLES = 200
_SAMPLES_PLANNED = 16
_POINTS_VISITED = 1000
_SECONDS_A_LISTED_JOB = 4e-5


class Study:
    def __init__(self, nominal: Nominal, budget: Budget) -> None:
        self._nominal, self._budget = nominal, budget
        self._box = box = Box.of(nominal.problem)
        self._ranges = int((box.low < box.high).sum())
        self._rng = np.random.default_rng(budget.seed)
        self._sampler = Sampler(nominal, box)
        self._best_case = self._worst_case = nominal.best
        if self._ranges:
            self._best_case = self._sampler.solve_at(box.low, self._share(0.15))
            known = nominal.best.bound if box.is_monotone else 0.0
            self._worst_case = self._sampler.solve_at(box.high, self._share(0.15), known)
        self._regrets = Regrets(nominal, box, self._best_case.bound)

    def result(self) -> IntervalsResult:
        nominal, box, sampler = self._nominal, self._box, self._sampler
        corners = list(islice(adverse_shares(box, nominal.plan, self._rng), _ADVERSE_CORNERS))
        for shares in corners if self._ranges else ():
            if self._left():
                sampler.sample(shares, self._share(0.06))
        plans = self._dominant() or self._listed()
        complete = bool(plans)
        if not complete:
            self._sample()
            plans = sampler.plan_set.plans
        points = [*corners, *(sample.shares for sample in sampler.samples)]
        least, most = self._regrets.worst(plans, points, self._share(0.4))

        plan_set = PlanSet(nominal.problem, [nominal.plan, *plans])
        shortest, longest = (plan_set.makespans(box.times(end)) for end in (box.low, box.high))
        best_case, worst_case = float(shortest.min()), float(longest.min())
        if not box.is_monotone:
            shortest, longest = np.array([box.span_of(plan) for plan in plan_set.plans]).T
        found = self._witnessed(plans, complete)
        candidates = tuple(
            Candidate(
                self._schedule(plans[index]),
                float(shortest[index + 1]),
                float(longest[index + 1]),
                None if witness is None else box.durations(witness),
                proved,
            )
            for index, witness, proved in found
        )
        listed = PlanSet(nominal.problem, [plans[index] for index, _, _ in found])
        dominant = None
        if complete and len(candidates) == 1:
            dominant = _with_proof(nominal.problem, plans[found[0][0]])
        return IntervalsResult(
            self._ranges,
            best_case,
            best_case if complete else min(best_case, float(self._best_case.bound)),
            worst_case,
            worst_case if complete else min(worst_case, float(self._worst_case.bound)),
            GivenPlan(nominal.schedule, float(shortest[0]), float(longest[0]), least, most),
            dominant,
            complete,
            candidates,
            partial(shortest_at, nominal.problem.project, listed),
        )

    def _reads_back(self, plan: Plan) -> bool:
        """Whether its times at the mean durations imply its own handovers."""
        problem = self._nominal.problem
        if plan is self._nominal.plan or not any(problem.uses):
            return True
        return same_plan(problem, plan_of(problem, schedule_of(problem, plan)), plan)

    def _schedule(self, plan: Plan) -> Schedule:
        problem = self._nominal.problem
        if self._reads_back(plan):
            return _readable(problem, plan)
        return schedule_of(problem.with_times(self._sampler.found_at[plan]), plan)

    def _share(self, fraction: float) -> Budget:
        return self._budget.part(fraction * self._left())

    def _left(self) -> float:
        """Less the time to list the plans found so far, and one more."""
        listed = len(self._nominal.problem.times) * (len(self._sampler.plan_set.plans) + 1)
        return max(0.0, self._budget.remaining - _SECONDS_A_LISTED_JOB * listed)

    def _dominant(self) -> list[Plan]:
        for plan in self._sampler.always_best():
            if self._reads_back(plan) and self._regrets.is_dominant(plan, self._share(0.2)):
                return [plan]
        return []

    def _listed(self) -> list[Plan]:
        tree = self._nominal.tree
        if tree is not None and len(tree.choices.jobs) <= listing.MOST_JOBS:
            prices, ceiling = self._best_case.prices, self._worst_case.makespan
            with suppress(OutOfTime):
                every = listing.Listing(tree.choices, self._box, prices, ceiling)
                return every.plans(self._share(0.7))
        return []

    def _sample(self) -> None:
        budget = self._share(0.8)
        turn = budget.remaining / _SAMPLES_PLANNED
        for shares in islice(random_shares(self._box, self._rng), _MOST_SAMPLES):
            if budget.spent or not self._left() or not self._ranges:
                return
            self._sampler.sample(shares, budget.part(turn))

    def _witnessed(
        self, plans: list[Plan], complete: bool
    ) -> list[tuple[int, Floats | None, bool]]:
        """The plans to list, in order, each with its witness and whether that is proved."""
        box, samples, budget = self._box, self._sampler.samples, self._share(0.8)
        witnesses = Witnesses(box, PlanSet(box.problem, plans))
        for shares in [*(s.shares for s in samples), *np.outer([0, 1], np.ones(len(box.cells)))]:
            witnesses.visit(shares)
        proved: dict[int, Floats] = {}
        for sample in () if complete else samples:
            values = usable_point(box, sample.shares)
            lengths = witnesses.plan_set.makespans(box.times(values))
            for index in np.flatnonzero(lengths <= sample.bound * (1 + PRECISION)).tolist():
                proved.setdefault(index, values)
        if complete and len(plans) > 1:
            for shares in islice(random_shares(box, self._rng), _POINTS_VISITED):
                if not budget.spent:
                    witnesses.visit(shares)
            witnesses.pursue(budget)
        found = []
        for index in np.argsort(-witnesses.wins, kind="stable").tolist():
            witness = proved.get(index, witnesses.of(index))
            if complete or witness is not None:
                is_proved = witness is not None and (complete or index in proved)
                found.append((index, witness, is_proved))
        return sorted(found, key=lambda entry: entry[1] is None)


def _with_proof(problem: Problem, dominant: Plan) -> Schedule:
    """The plan is optimal at the mean too, but a schedule that is drawn out may end later."""
    schedule, optimum = _readable(problem, dominant), time_plan(problem, dominant).makespan
    status: Status = "optimal" if schedule.makespan <= optimum else "feasible"
    return replace(schedule, status=status, lower_bound=optimum)


def _readable(problem: Problem, plan: Plan) -> Schedule:
    """The plan at the mean durations, with a job drawn out until all its members join in time.

    A schedule cannot name a member who comes too late, who may yet matter elsewhere in the box.
    """
    times = problem.times.copy()
    while True:
        timed = problem.with_times(times)
        late = np.isinf(time_plan(timed, plan).joined)
        if not late.any():
            return schedule_of(timed, plan)
        jobs = plan.member_jobs[late]
        times[jobs[np.argsort(plan.order)[jobs].argmin()]] *= 1.1
