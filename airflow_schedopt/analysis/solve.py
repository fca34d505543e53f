"""The shortest schedule that can be found, with a proof of how close to the best it is."""

from functools import partial

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    require_non_negative,
    require_project,
)
from airflow_schedopt.analysis.by_priority.plans import solve_priorities
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver import search
from airflow_schedopt.solver.moves import fewest
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.repair import repair
from airflow_schedopt.solver.schedules import plan_of, proved_schedule

_SHARE_FOR_MOVES = 0.15


def solve(
    project: Project,
    *,
    time_limit: float = 10,
    seed: int = 0,
    gap: float = 0,
    workers: int | None = None,
    iterations: int | None = None,
    previous: ScheduleLike | None = None,
) -> Schedule:
    """Search until the schedule is proved within `gap` of the best, or the time limit ends.

    With `previous`, the search starts from that plan and keeps it unless one is shorter. Among
    equally short plans it takes one that moves few jobs, and lists them in `changes`.
    `iterations` limits the search by steps, so that one worker and one seed repeat exactly.

    Under `dispatch: priority` the plan is each job's `priority`, and the schedule's `gain` says
    what they are expected to save over today's.
    """
    require_project(project)
    require_non_negative(gap=gap)
    previous = None if previous is None else as_schedule(previous)
    start = partial(Budget.start, time_limit, seed=seed, workers=workers, iterations=iterations)
    if project.dispatch == "priority":
        return solve_priorities(project, start(warm_up=simulation.warm_up), gap, previous)
    budget = start(warm_up=partial(search.warm_up if previous is None else warm_up, project))
    problem = Problem.of(project)
    if previous is None:
        outcome = search.search(problem, budget, gap=gap)
        return proved_schedule(problem, outcome.plan, outcome.bound, gap=gap)

    try:
        kept = plan_of(problem, previous)
    except CannotRun:
        kept = repair(problem, previous)
    for_moves = _SHARE_FOR_MOVES * time_limit
    for_search = budget.part(budget.remaining - for_moves)
    outcome = search.search(problem, for_search, starts=[kept], gap=gap)
    if iterations is None:
        budget = budget.part(for_moves)
    plan = fewest.with_fewest_moves(problem, outcome.plan, previous, kept, budget)
    return proved_schedule(problem, plan, outcome.bound, gap=gap, previous=previous)


def warm_up(project: Project | None = None) -> None:
    """Compile, or load, all that re-planning uses."""
    search.warm_up(project)
    fewest.warm_up(project)
