"""A plan from a schedule that can no longer run."""

from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams import repair as teams
from airflow_schedopt.solver.timing import started_plan


def repair(problem: Problem, schedule: Schedule) -> Plan:
    """A plan that runs, keeping all of a schedule's teams and order that still fit."""
    if not problem.waiting.any():
        return started_plan(problem)
    if problem.is_plain:
        return teams.repair(problem, schedule)
    from airflow_schedopt.solver.resources import replanning

    return replanning.repair(problem, schedule)
