"""The chance of missing the deadline, its causes, and a safer plan."""

import time
from dataclasses import asdict, replace
from datetime import datetime, timedelta

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    moment,
    require_fraction,
    require_project,
)
from airflow_schedopt.analysis.risk import question
from airflow_schedopt.analysis.risk.chain import chain_shares
from airflow_schedopt.analysis.risk.front import SHARE_FOR_MEAN_PLAN, Given, as_written, find_front
from airflow_schedopt.analysis.risk.result import JobRisk, RiskResult
from airflow_schedopt.analysis.risk.statistics import histogram, sampling_error, summarise
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Performer, Project
from airflow_schedopt.solver import search
from airflow_schedopt.solver.given import given_plan
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.risk import candidates, enumeration
from airflow_schedopt.solver.risk.simulation import Outcomes, simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import proved_schedule, schedule_of

__all__ = ["RiskResult", "risk"]


def risk(
    project: Project,
    schedule: ScheduleLike | None = None,
    *,
    samples: int | None = None,
    deadline: float | str | timedelta | datetime | None = None,
    correlation: float = 0,
    max_miss: float | None = None,
    max_p95: float | str | timedelta | datetime | None = None,
    max_variance: float | None = None,
    front: bool = False,
    risk_aversion: float | None = None,
    variance_cap: float | None = None,
    least_miss: bool = False,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
) -> RiskResult:
    """When the schedule's plan may end, and why. Without a schedule, solve for one first.

    Scenarios alone give exact statistics. Ranges are sampled, with the rank `correlation` between
    any two of them. `deadline` overrides the project's; it and `max_p95` are offsets or timestamps.
    Each `max_` threshold that the plan is past gives one of the result's `breaches`.

    `front` also seeks the plans that trade mean against variance, and chooses one: by the least
    `mean + risk_aversion * standard deviation` (1 by default), by the least mean within a
    `variance_cap`, or by the `least_miss`. Each of these three implies `front`.
    """
    require_project(project)
    schedule = None if schedule is None else as_schedule(schedule)
    require_fraction("correlation", correlation)
    count = question.sample_count(project, samples)
    due = moment("deadline", deadline, project.clock)
    due = project.deadline if due is None else due
    latest = moment("max_p95", max_p95, project.clock)
    thresholds = question.Thresholds(project.clock, due, max_miss, latest, max_variance)
    rule = question.rule_of(risk_aversion, variance_cap, least_miss, due)
    front = front or least_miss or risk_aversion is not None or variance_cap is not None

    budget = Budget.start(
        time_limit,
        seed=seed,
        workers=workers,
        warm_up=lambda: warm_up(solving=schedule is None, front=front),
    )
    problem = Problem.of(project)
    solving = budget.part(SHARE_FOR_MEAN_PLAN * time_limit) if front else budget
    plan, solved = given_plan(problem, schedule, solving)
    if solved:
        plan = as_written(problem, plan)
    uncertainty = Uncertainty.of(problem, correlation, seed)
    shares = chain_shares(uncertainty, plan, count, budget)
    began = time.monotonic()
    outcomes = simulate(uncertainty, plan, count, budget, REPORT, blend=shares)
    given = Given(plan, outcomes, time.monotonic() - began, solved)

    found = summarise(outcomes.makespans, outcomes.weights, due)
    sampled = outcomes.method == "simulation"
    error = sampling_error(outcomes.makespans, found) if sampled else None
    figures = outcomes.criticality.tolist(), outcomes.sensitivity.tolist()
    timed = proved_schedule(problem, plan, solved.bound) if solved else schedule_of(problem, plan)
    result = RiskResult(
        **asdict(found),
        method=outcomes.method,
        samples=len(outcomes.makespans) if sampled else None,
        sampling_error=error,
        correlation=float(correlation),
        deadline=due,
        chain_risk=outcomes.blend_variance,
        jobs=tuple(map(JobRisk, project.job_index, *figures)),
        histogram=histogram(outcomes.makespans, outcomes.weights),
        breaches=tuple(thresholds.breaches(found, error)),
        warnings=_caveats(uncertainty, outcomes, correlation),
        schedule=timed,
    )
    if not front:
        return result
    better = find_front(uncertainty, given, rule, count, budget)
    return replace(
        result,
        front=better.plans,
        front_complete=better.complete,
        chosen=better.chosen,
        choice=better.choice,
        warnings=result.warnings + better.warnings,
    )


def warm_up(*, solving: bool = True, front: bool = True) -> None:
    """Compile, or load, the kernels that an analysis will use."""
    job = Job("1", {None: Cell.of([Duration(1.0, 2.0)])})
    uncertainty = Uncertainty.of(Problem.of(Project("", (Performer("a"),), (job,))), 0, 0)
    plan = Plan.of([0], [[0]])
    simulate(uncertainty, plan, 2, Budget.start(0, workers=1), REPORT)
    if solving or front:
        search.warm_up()
    if front:
        enumeration.warm_up(uncertainty)
        candidates.warm_up(uncertainty, plan)


def _caveats(uncertainty: Uncertainty, outcomes: Outcomes, correlation: float) -> tuple[str, ...]:
    problem, found = uncertainty.problem, []
    if ruled_out := uncertainty.ruled_out:
        found.append(
            f"Running jobs have outlasted {ruled_out} of the "
            f"{len(problem.project.probabilities)} scenarios, which are left out."
        )
    if not problem.unfinished.any():
        found.append("All jobs are done, so there is no uncertainty left.")
    elif outcomes.method == "no_uncertainty":
        found.append(
            "There is no uncertainty in the durations that this plan has ahead, so its risk is "
            "unknown, not zero. Give durations as ranges, such as {min: 8, likely: 10, max: 20}, "
            "or add scenarios."
        )
    elif outcomes.method == "exact" and correlation:
        found.append("The correlation has no effect: it ties ranges, and this plan uses none.")
    return tuple(found)
