"""A set of plans, timed together at any durations."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import kernel
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.retiming import retiming
from airflow_schedopt.solver.timing import time_jobs


class PlanSet:
    def __init__(self, problem: Problem, plans: Sequence[Plan]) -> None:
        self.plans = list(plans)
        self._constraints, self._performers = problem.constraints, problem.times.shape[1]
        # Handovers are links of a plan's own, so plans that have any are timed one by one.
        self._problem, self._apart = problem, any(len(plan.handovers) for plan in plans)
        self._orders = np.array([plan.order for plan in plans])
        self._members = np.concatenate([plan.members for plan in plans])
        self._jobs = np.concatenate([plan.member_jobs for plan in plans])
        before = np.cumsum([0, *(len(plan.members) for plan in plans[:-1])])
        self._firsts = np.array([plan.first for plan in plans]) + before[:, None]

    @cached_property
    def _retimings(self) -> list[Callable[[Floats], float]]:
        return [retiming(self._problem, plan) for plan in self.plans]

    def makespans(self, times: Floats) -> Floats:
        if self._apart:
            return np.array(
                [
                    makespan(times[plan.member_jobs, plan.members])
                    for plan, makespan in zip(self.plans, self._retimings, strict=True)
                ]
            )
        return _time_all(
            self._constraints,
            self._orders,
            self._firsts,
            self._members,
            times[self._jobs, self._members],
            self._performers,
        )


@kernel
def _time_all(
    given: Constraints, orders: Ints, firsts: Ints, members: Ints, times: Floats, performers: int
) -> Floats:
    plans, jobs = orders.shape
    free, joined = np.empty(performers), np.empty(len(members))
    start, end, makespans = np.empty(jobs), np.empty(jobs), np.empty(plans)
    for plan in range(plans):
        makespans[plan] = time_jobs(
            given, orders[plan], firsts[plan], members, times, free, joined, start, end
        )
    return makespans
