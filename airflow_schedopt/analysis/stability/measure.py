"""The function `stability`."""

from collections.abc import Sequence
from functools import partial

from airflow_schedopt.analysis.arguments import (
    DEFAULT_MAX_MISS,
    ScheduleLike,
    as_schedule,
    length_of_time,
    require_fraction,
    require_non_negative,
    require_project,
)
from airflow_schedopt.analysis.stability.priorities import priority_stability
from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.analysis.stability.results import StabilityMap, StabilityTable
from airflow_schedopt.analysis.stability.segments import Mapper
from airflow_schedopt.analysis.stability.table import job_table
from airflow_schedopt.analysis.stability.uniform import uniform_radius
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.proofs.nominal import Nominal, warm_up
from airflow_schedopt.solver.proofs.threshold import Threshold

_SHARE_TO_SOLVE = 0.35
_SHARE_TO_BOUND = 0.15
_SHARE_FOR_UNIFORM = 0.12
_SECONDS_A_ROW = 7e-5


def stability(
    project: Project,
    schedule: ScheduleLike | None = None,
    *,
    tolerance: float = 0.05,
    perturb: Sequence[str] = (),
    up_to: float | str | None = None,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
    solved_from: Project | None = None,
    max_miss: float = DEFAULT_MAX_MISS,
) -> StabilityMap | StabilityTable:
    """How far the schedule's plan, or else the best one found, stays within the tolerance.

    With `perturb`, each `JOB` or `JOB@PERFORMER`, those times grow together by ε, as far as the
    duration `up_to`, and the result maps which plan to use where. Without it, the result is a
    table of how far each job may move alone. `solved_from` is the project that `solve` made the
    schedule from; it vouches for the schedule's `lower_bound`, which is otherwise ignored.

    Under priorities the answers are simulated, and also say how much growth takes a deadline's
    chance of a miss past `max_miss`.
    """
    require_project(project)
    schedule = None if schedule is None else as_schedule(schedule)
    if solved_from is not None:
        require_project(solved_from)
    require_non_negative(tolerance=tolerance)
    names = _names(perturb)
    if up_to is not None and not names:
        raise InputError("up_to limits a perturbation, so name the jobs to perturb as well")
    limit = None if up_to is None else length_of_time("up_to", up_to, project.clock)
    require_fraction("max_miss", max_miss)
    if project.dispatch == "priority":
        budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=simulation.warm_up)
        return priority_stability(project, schedule, tolerance, max_miss, names, limit, budget)
    problem = Problem.of(project)
    ray = Ray.named(problem, names)
    choices = Choices.of(problem)
    budget = Budget.start(
        time_limit,
        seed=seed,
        workers=workers,
        warm_up=partial(warm_up, project, with_proofs=choices is not None),
    ).sparing(_SECONDS_A_ROW * len(project.jobs))
    share = _SHARE_TO_SOLVE if schedule is None else _SHARE_TO_BOUND
    nominal = Nominal.of(problem, choices, schedule, budget.part(share * time_limit), solved_from)
    # Only a project that is all done can end before `now`.
    threshold = Threshold(float(tolerance), min(project.now, nominal.makespan))
    shared = (threshold.tolerance, nominal.schedule, nominal.makespan, float(nominal.best.bound))
    if names:
        radius, segments = Mapper(nominal, threshold, ray, limit, budget).run()
        return StabilityMap(*shared, names, limit, radius, segments)
    uniform = uniform_radius(nominal, threshold, budget.part(_SHARE_FOR_UNIFORM * time_limit))
    return StabilityTable(*shared, uniform, job_table(nominal, threshold, budget))


def _names(perturb: object) -> tuple[str, ...]:
    names = [perturb] if isinstance(perturb, str) else perturb
    if not isinstance(names, Sequence) or not all(isinstance(name, str) for name in names):
        raise InputError(f"perturb must be a list of 'JOB' or 'JOB@PERFORMER', not {perturb!r}")
    return tuple(dict.fromkeys(names))
