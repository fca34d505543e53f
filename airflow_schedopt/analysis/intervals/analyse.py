"""Which plans can be optimal when durations are only known to lie within ranges."""

from functools import partial

from airflow_schedopt.analysis.arguments import ScheduleLike, as_schedule, require_project
from airflow_schedopt.analysis.intervals.plan_set import PlanSet
from airflow_schedopt.analysis.intervals.results import IntervalsResult
from airflow_schedopt.analysis.intervals.study import Study
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs import nominal
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.timing import shared_end

_SHARE_AT_THE_MEAN = 0.2


def intervals(
    project: Project,
    schedule: ScheduleLike | None = None,
    *,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
) -> IntervalsResult:
    """Analyse the box in which every duration lies between its least and greatest value.

    The given plan is the schedule's, or else the best one found at the mean durations.
    """
    require_project(project)
    schedule = None if schedule is None else as_schedule(schedule)
    if project.dispatch == "priority":
        raise InputError(
            "intervals proves which fixed plans can be optimal, and has no meaning under "
            "dispatch: priority, where a shorter job can lengthen the whole; use stability or risk"
        )
    problem = Problem.of(project)
    choices = Choices.of(problem)
    budget = Budget.start(
        time_limit,
        seed=seed,
        workers=workers,
        warm_up=partial(warm_up, project, choices is not None),
    )
    at_the_mean = budget.part(_SHARE_AT_THE_MEAN * time_limit)
    return Study(nominal.Nominal.of(problem, choices, schedule, at_the_mean), budget).result()


def warm_up(project: Project | None = None, with_proofs: bool = True) -> None:
    """Compile, or load, every kernel that `intervals` and `stability` use."""
    nominal.warm_up(project, with_proofs=with_proofs)
    problem = nominal.smallest_problem()
    PlanSet(problem, [Plan.of([0], [[0]])]).makespans(problem.times)
    if with_proofs and (project is None or project.late_join):
        shared_end(problem.times[0], problem.times[0])
