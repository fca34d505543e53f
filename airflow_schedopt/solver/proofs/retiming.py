"""Timing one plan again and again under other durations."""

from collections.abc import Callable

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import time_jobs


def retiming(problem: Problem, plan: Plan) -> Callable[[Floats], float]:
    """The makespan as a function of the time of each entry in the plan's `members`."""
    fixed = (problem.constraints_under(plan), plan.order, plan.first, plan.members)
    sizes = (problem.times.shape[1], len(plan.members), len(plan.order), len(plan.order))
    free, joined, start, end = map(np.empty, sizes)
    return lambda times: time_jobs(*fixed, times, free, joined, start, end)
