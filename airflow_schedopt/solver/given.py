"""The plan that an analysis works on: the one it was given, or else the best it can find."""

from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import plan_of
from airflow_schedopt.solver.search import Outcome, search

_REASONS_SHOWN = 5


def given_plan(
    problem: Problem, schedule: Schedule | None, budget: Budget
) -> tuple[Plan, Outcome | None]:
    """The schedule's plan, or with no schedule the plan and outcome of a search on `budget`."""
    if schedule is None:
        outcome = search(problem, budget)
        return outcome.plan, outcome
    try:
        return plan_of(problem, schedule), None
    except CannotRun as error:
        reasons = list(error.reasons[:_REASONS_SHOWN])
        if more := len(error.reasons) - len(reasons):
            reasons.append(f"and {more} more")
        raise InputError(f"the schedule cannot run: {'; '.join(reasons)}") from None
