"""The search for the shortest plan, by the method that suits the project."""

from collections.abc import Sequence
from math import inf
from types import ModuleType

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem, is_plain
from airflow_schedopt.solver.teams import bounds
from airflow_schedopt.solver.teams import search as teams
from airflow_schedopt.solver.timing import started_plan, time_plan
from airflow_schedopt.solver.turns import Goal, Outcome

__all__ = ["Outcome", "quick_bound", "search", "warm_up"]


def search(
    problem: Problem,
    budget: Budget,
    *,
    starts: Sequence[Plan] = (),
    gap: float = 0.0,
    known_bound: float = 0.0,
    stop_below: float = -inf,
    stop_at_bound: float = inf,
) -> Outcome:
    """The shortest plan found. Of equally short ones, the earliest in `starts` is kept.

    The search ends with the budget, within `gap` of the bound, with a makespan under
    `stop_below`, or with a bound of at least `stop_at_bound`. A spent budget still gives a plan.
    """
    if (plan := _only_plan(problem)) is not None:
        makespan = time_plan(problem, plan).makespan
        return Outcome(plan, makespan, makespan, np.ones(problem.constraints.nobody))
    method = teams if problem.is_plain else _resources()
    outcome: Outcome = method.search(
        problem, budget, starts, Goal(gap, stop_below, stop_at_bound), known_bound
    )
    return outcome


def quick_bound(problem: Problem, prices: Floats) -> float:
    """No plan is shorter. Any prices give a true bound; those of a like problem a tight one."""
    if (plan := _only_plan(problem)) is not None:
        return time_plan(problem, plan).makespan
    if problem.is_plain:
        return bounds.quick_bound(problem, prices)
    return float(_resources().quick_bound(problem))


def warm_up(project: Project | None = None, *, rare_too: bool = False) -> None:
    """Compile, or load, the search that a project needs; without one, that for plain projects."""
    if project is None or is_plain(project):
        teams.warm_up(rare_too=rare_too)
    if rare_too or (project and not is_plain(project) and not all(j.is_wait for j in project.jobs)):
        _resources().warm_up()


def _resources() -> ModuleType:
    """Imported late, since a small plain project's time is mostly start-up."""
    from airflow_schedopt.solver.resources import search

    return search


def _only_plan(problem: Problem) -> Plan | None:
    """The one plan that there is if no waiting job takes anything."""
    waiting, teamless = problem.waiting, problem.teamless
    takes = ~(problem.milestone | teamless) | np.array([bool(uses) for uses in problem.uses])
    if (waiting & takes).any():
        return None
    chosen: list[Sequence[int]] = list(started_plan(problem).teams())
    for job in np.flatnonzero(waiting & teamless).tolist():
        chosen[job] = [problem.constraints.nobody]
    return Plan.of(problem.topological, chosen)
