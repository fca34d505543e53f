"""The analyses of a fixed plan."""

from dataclasses import replace
from functools import partial

from airflow_schedopt.analysis.check import check
from airflow_schedopt.analysis.risk import risk
from airflow_schedopt.analysis.stability import stability
from airflow_schedopt.analysis.whatif import whatif
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.analyses.drift_question import carry_over, drift_question
from airflow_schedopt.report.analyses.shares import CHECK_SHARE, share_of
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.schedules import plan_of, schedule_of

_RISK_SHARE = 0.3
_WHATIF_SHARE = 0.3
_TABLE_SHARE = 0.7
_LEAST_SECONDS_A_JOB = 2.5e-4
"""What an analysis takes however little time it is given. With less left, it is not begun."""


def judge_fixed_plan(
    project: Project,
    schedule: Schedule,
    previous: Schedule | None,
    tolerance: float,
    solved_from: Project | None,
    budget: Budget,
) -> Findings:
    share = partial(share_of, budget)

    def has_time(analyses: int = 1) -> bool:
        return budget.remaining > analyses * _LEAST_SECONDS_A_JOB * len(project.jobs)

    checked = check(
        project, schedule, tolerance=tolerance, solved_from=solved_from, **share(CHECK_SHARE)
    )
    obstacles: tuple[str, ...] = ()
    if checked.makespan is None and checked.better_schedule is not None:
        obstacles, previous, schedule = checked.causes, schedule, checked.better_schedule
        checked = check(
            project, schedule, tolerance=tolerance, solved_from=project, **share(CHECK_SHARE)
        )
    problem = Problem.of(project)
    timed = schedule_of(problem, plan_of(problem, schedule))
    moves = schedule.changes if previous is None else changes(previous, timed, project)
    forecast = risk(project, schedule, front=has_time(3), **share(_RISK_SHARE))

    options = table = drift = None
    missed = []
    if not has_time():
        missed.append("what would help")
    else:
        options = whatif(project, schedule, **share(_WHATIF_SHARE))
    # A plan that is beaten already has no room left to measure.
    if checked.verdict != "unstable" and not has_time():
        missed.append("the most fragile jobs")
    elif checked.verdict != "unstable":
        bounded = replace(schedule, lower_bound=checked.lower_bound)
        ask = partial(stability, project, bounded, tolerance=tolerance, solved_from=project)
        table = ask(**share(_TABLE_SHARE)).to_dict()
        question = drift_question(table, timed)
        if question and not has_time():
            missed.append("the map of a growing job")
        elif question:
            drift = ask(**question, **share(1)).to_dict()
            carry_over(drift, table)
    return Findings(
        project,
        replace(timed, changes=moves),
        checked.to_dict(),
        budget.seconds,
        budget.seed,
        previous=previous,
        obstacles=obstacles,
        table=table,
        drift=drift,
        forecast=forecast,
        whatif=options,
        not_reached=tuple(missed),
    )
