"""Runs the report's analyses in turn, each on a share of the time that the others have left."""

from dataclasses import replace
from functools import partial
from typing import Any

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    require_non_negative,
    require_project,
)
from airflow_schedopt.analysis.check import check
from airflow_schedopt.analysis.risk import risk
from airflow_schedopt.analysis.risk import warm_up as warm_up_risk
from airflow_schedopt.analysis.solve import solve
from airflow_schedopt.analysis.solve import warm_up as warm_up_solve
from airflow_schedopt.analysis.stability import stability
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.findings import Document, Findings
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.subject import warm_up as warm_up_proofs
from airflow_schedopt.solver.schedules import plan_of, schedule_of

_SOLVE_SHARE = 0.35
_CHECK_SHARE = 0.25
_RISK_SHARE = 0.3
_TABLE_SHARE = 0.7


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
    budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=_warm_up)

    def share(fraction: float) -> dict[str, Any]:
        return {"time_limit": fraction * budget.remaining, "seed": seed, "workers": workers}

    if schedule is None:
        schedule, solved_from = solve(project, previous=previous, **share(_SOLVE_SHARE)), project
    checked = check(
        project, schedule, tolerance=tolerance, solved_from=solved_from, **share(_CHECK_SHARE)
    )
    obstacles: tuple[str, ...] = ()
    if checked.makespan is None and checked.better_schedule is not None:
        obstacles, previous, schedule = checked.causes, schedule, checked.better_schedule
        checked = check(
            project, schedule, tolerance=tolerance, solved_from=project, **share(_CHECK_SHARE)
        )
    problem = Problem.of(project)
    timed = schedule_of(problem, plan_of(problem, schedule))
    moves = schedule.changes if previous is None else changes(previous, timed)

    risked = risk(project, schedule, front=not budget.spent, **share(_RISK_SHARE))
    table = drift = not_reached = None
    # A plan that is beaten already has no room left to measure.
    if checked.verdict != "unstable" and budget.spent:
        not_reached = "the most fragile jobs"
    elif checked.verdict != "unstable":
        bounded = replace(schedule, lower_bound=checked.lower_bound)
        ask = partial(stability, project, bounded, tolerance=tolerance, solved_from=project)
        table = ask(**share(_TABLE_SHARE)).to_dict()
        question = _drift_question(table, timed)
        if question and budget.spent:
            not_reached = "the map of a growing job"
        elif question:
            drift = ask(**question, **share(1)).to_dict()
            _carry_over(drift, table)
    return Findings(
        project,
        replace(timed, changes=moves),
        checked.to_dict(),
        time_limit,
        seed,
        None if previous is None else (previous.clock or project.clock).span(previous.makespan),
        obstacles,
        table,
        drift,
        None if risked.method == "no_uncertainty" else risked.to_dict(),
        not_reached,
    )


def _warm_up() -> None:
    """All at once, so that no analysis compiles in another's time."""
    warm_up_solve()
    warm_up_proofs(with_proofs=True)
    warm_up_risk()


def _carry_over(drift: Document, table: Document) -> None:
    """The map has longer for its one job than the table had, and the two must not disagree."""
    found = drift["radius"]
    for row in table["jobs"]:
        if [row["id"]] == drift["perturb"] and (grow := row["grow"])["beaten_at"] is not None:
            if found["beaten_at"] is not None:
                grow["beaten_at"] = min(grow["beaten_at"], found["beaten_at"])
            if found["status"] == "proved" and found["proved_until"] >= grow["proved_until"]:
                grow.update(status="proved", proved_until=found["proved_until"])


def _drift_question(table: Document, schedule: Schedule) -> dict[str, Any] | None:
    """The job whose growth beats the plan soonest, and a range that shows what follows."""
    jobs = [job for job in table["jobs"] if job["shrink_limit"] is not None]
    remaining = schedule.makespan - schedule.now
    if not jobs or remaining <= 0:
        return None
    growths = {job["id"]: at for job in jobs if (at := job["grow"]["beaten_at"]) is not None}
    if growths:
        name = min(growths, key=growths.__getitem__)
        reach = max(3 * growths[name], remaining / 4)
    else:
        # Where slowing a job for everyone beats no plan, slowing it for one performer still may.
        tight = {job["id"] for job in jobs if job["slack"] == 0} or {jobs[0]["id"]}
        job = max((j for j in schedule.jobs if j.id in tight), key=lambda j: j.end - j.start)
        name, reach = f"{job.id}@{job.team[0]}", remaining
    return {"perturb": [name], "up_to": float(f"{reach:.2g}")}
