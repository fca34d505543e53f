"""The function `risk`, which is the same for fixed plans and priorities but for the simulation."""

from dataclasses import asdict, replace
from datetime import datetime, timedelta
from functools import partial

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    moment,
    require_current,
    require_fraction,
    require_project,
)
from airflow_schedopt.analysis.risk import fixed, question
from airflow_schedopt.analysis.risk.assessment import Assessment
from airflow_schedopt.analysis.risk.priorities import assess_priorities
from airflow_schedopt.analysis.risk.result import Breach, DeliverableRisk, JobRisk, RiskResult
from airflow_schedopt.analysis.risk.statistics import histogram, sampling_error, summarise
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.project import Project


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
    current: bool = False,
) -> RiskResult:
    """When the schedule's plan may end, and why. Without a schedule, solve for one first.

    Scenarios alone give exact statistics. Ranges are sampled, with the rank `correlation` between
    any two of them. `deadline` overrides the project's; it and `max_p95` are offsets or timestamps.
    Each `max_` threshold that the plan is past gives one of the result's `breaches`, for the end
    and for each deliverable. `current` asks about the project's own priorities: what happens if
    nothing is changed.

    `front` also seeks the plans that trade mean against variance, and chooses one: by the least
    `mean + risk_aversion * standard deviation` (1 by default), by the least mean within a
    `variance_cap`, or by the `least_miss`. Each of these three implies `front`.
    """
    require_project(project)
    schedule = None if schedule is None else as_schedule(schedule)
    require_fraction("correlation", correlation)
    count = question.sample_count(project, samples)
    due = moment("deadline", deadline, project.clock)
    if due is not None:
        project = replace(project, deadline=due)
    latest = moment("max_p95", max_p95, project.clock)
    thresholds = question.Thresholds(project, max_miss, latest, max_variance)
    rule = question.rule_of(risk_aversion, variance_cap, least_miss, project.deadline)
    front = front or least_miss or risk_aversion is not None or variance_cap is not None

    start = partial(Budget.start, time_limit, seed=seed, workers=workers)
    asked = question.Simulation(correlation, count, rule if front else None)
    require_current(current, project, schedule)
    if project.dispatch == "priority":
        budget = start(warm_up=simulation.warm_up)
        plan, better = assess_priorities(project, schedule, asked, budget, current=current)
    else:
        budget = start(
            warm_up=partial(fixed.warm_up, project, solving=schedule is None, front=front)
        )
        plan, better = fixed.assess_plan(project, schedule, asked, budget)
    result = _result(project, plan, thresholds, correlation)
    if better is None:
        return result
    return replace(
        result,
        front=better.plans,
        front_complete=better.complete,
        chosen=better.chosen,
        choice=better.choice,
        warnings=result.warnings + better.warnings,
    )


def _result(
    project: Project, plan: Assessment, thresholds: question.Thresholds, correlation: float
) -> RiskResult:
    sampled = plan.method == "simulation"
    found = summarise(plan.makespans, plan.weights, project.deadline)
    error = sampling_error(plan.makespans, found) if sampled else None
    breaches: list[Breach] = list(thresholds.breaches(None, found, error))
    deliverables = []
    for job, ends in zip(project.deliverables, plan.ends.T, strict=True):
        own = summarise(ends, plan.weights, job.deadline)
        margin = sampling_error(ends, own) if sampled else None
        breaches += thresholds.breaches(job, own, margin)
        deliverables.append(
            DeliverableRisk(**asdict(own), id=job.id, deadline=job.deadline, sampling_error=margin)
        )
    figures = plan.criticality.tolist(), plan.sensitivity.tolist()
    return RiskResult(
        **asdict(found),
        method=plan.method,
        samples=len(plan.makespans) if sampled else None,
        sampling_error=error,
        correlation=float(correlation),
        deadline=project.deadline,
        chain_risk=plan.chain_risk,
        jobs=tuple(map(JobRisk, project.job_index, *figures)),
        histogram=histogram(plan.makespans, plan.weights),
        breaches=tuple(breaches),
        warnings=(*_caveats(project, plan, correlation), *plan.caveats),
        schedule=plan.schedule,
        deliverables=tuple(deliverables),
    )


def _caveats(project: Project, plan: Assessment, correlation: float) -> tuple[str, ...]:
    found = [f"{off[0].upper()}{off[1:]}."] if (off := replay_warning(project)) else []
    if ruled_out := plan.ruled_out:
        found.append(
            f"Running jobs have outlasted {ruled_out} of the "
            f"{len(project.probabilities)} scenarios, which are left out."
        )
    if sum(work.end is not None for work in project.progress.values()) == len(project.jobs):
        found.append("All jobs are done, so there is no uncertainty left.")
    elif plan.method == "no_uncertainty":
        found.append(
            "There is no uncertainty in the durations that this plan has ahead, so its risk is "
            "unknown, not zero. Give durations as ranges, such as {min: 8, likely: 10, max: 20}, "
            "or add scenarios."
        )
    elif plan.method == "exact" and correlation:
        found.append("The correlation has no effect: it ties ranges, and this plan uses none.")
    return tuple(found)
