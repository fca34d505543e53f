"""Finds a plan if none is given, and has it judged as its kind of project needs."""

from functools import partial

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    require_non_negative,
    require_project,
)
from airflow_schedopt.analysis.risk import warm_up as warm_up_risk
from airflow_schedopt.analysis.solve import solve
from airflow_schedopt.analysis.solve import warm_up as warm_up_solve
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.project import Project
from airflow_schedopt.report.analyses.fixed import judge_fixed_plan
from airflow_schedopt.report.analyses.priorities import judge_priorities
from airflow_schedopt.report.analyses.shares import share_of
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.solver.proofs.nominal import warm_up as warm_up_proofs

_SOLVE_SHARE = {"fixed": 0.35, "priority": 0.25}
_SECONDS_TO_DRAW_A_JOB = 8e-5


def analyse(
    project: Project,
    schedule: ScheduleLike | None,
    *,
    previous: ScheduleLike | None,
    tolerance: float,
    time_limit: float,
    seed: int,
    workers: int | None,
    solved_from: Project | None,
) -> Findings:
    require_project(project)
    require_non_negative(tolerance=tolerance)
    schedule = None if schedule is None else as_schedule(schedule)
    previous = None if previous is None else as_schedule(previous)
    budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=partial(_warm, project))
    budget = budget.sparing(_SECONDS_TO_DRAW_A_JOB * len(project.jobs))
    if schedule is None:
        schedule = solve(
            project, previous=previous, **share_of(budget, _SOLVE_SHARE[project.dispatch])
        )
        solved_from = project
    judge = judge_priorities if project.dispatch == "priority" else judge_fixed_plan
    return judge(project, schedule, previous, tolerance, solved_from, budget)


def _warm(project: Project) -> None:
    """All at once, so that no analysis compiles in another's time."""
    if project.dispatch == "priority":
        simulation.warm_up()
        return
    warm_up_solve(project)
    warm_up_proofs(project, with_proofs=True)
    warm_up_risk(project)
