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
from airflow_schedopt.analysis.backtest import backtest
from airflow_schedopt.analysis.by_priority import plans
from airflow_schedopt.analysis.check import check
from airflow_schedopt.analysis.risk import risk
from airflow_schedopt.analysis.risk import warm_up as warm_up_risk
from airflow_schedopt.analysis.risk.question import sample_count
from airflow_schedopt.analysis.solve import solve
from airflow_schedopt.analysis.solve import warm_up as warm_up_solve
from airflow_schedopt.analysis.stability import stability
from airflow_schedopt.analysis.whatif import whatif
from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.arrays import Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.dispatch.contest import Contest
from airflow_schedopt.dispatch.search import JOBS_A_SECOND
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.changes import changes
from airflow_schedopt.model.gain import Gain
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.drift_question import carry_over, drift_question
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.nominal import warm_up as warm_up_proofs
from airflow_schedopt.solver.schedules import plan_of, schedule_of

_SOLVE_SHARE = 0.35
_CHECK_SHARE = 0.25
_RISK_SHARE = 0.3
_FORECAST_SHARE = 0.03
"""Of the whole limit, for each of the two forecasts under priorities."""
_FEWEST_SAMPLES = 300
_BACKTEST_SHARE = 0.3
_WHATIF_SHARE = {"fixed": 0.35, "priority": 0.55}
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
    budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=partial(_warm, project))
    if schedule is None:
        schedule = solve(project, previous=previous, **_share(budget, _SOLVE_SHARE))
        solved_from = project
    judge = _judge_priorities if project.dispatch == "priority" else _judge_fixed_plan
    return judge(project, schedule, previous, tolerance, solved_from, budget)


def _share(budget: Budget, fraction: float) -> dict[str, Any]:
    seconds = fraction * budget.remaining
    return {"time_limit": seconds, "seed": budget.seed, "workers": budget.workers}


def _warm(project: Project) -> None:
    """All at once, so that no analysis compiles in another's time."""
    if project.dispatch == "priority":
        simulation.warm_up()
        return
    warm_up_solve(project)
    warm_up_proofs(project, with_proofs=True)
    warm_up_risk(project)


def _judge_fixed_plan(
    project: Project,
    schedule: Schedule,
    previous: Schedule | None,
    tolerance: float,
    solved_from: Project | None,
    budget: Budget,
) -> Findings:
    share = partial(_share, budget)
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
    moves = schedule.changes if previous is None else changes(previous, timed, project)
    forecast = risk(project, schedule, front=not budget.spent, **share(_RISK_SHARE))

    options = table = drift = None
    missed = []
    if budget.spent:
        missed.append("what would help")
    else:
        options = whatif(project, schedule, **share(_WHATIF_SHARE["fixed"]))
    # A plan that is beaten already has no room left to measure.
    if checked.verdict != "unstable" and budget.spent:
        missed.append("the most fragile jobs")
    elif checked.verdict != "unstable":
        bounded = replace(schedule, lower_bound=checked.lower_bound)
        ask = partial(stability, project, bounded, tolerance=tolerance, solved_from=project)
        table = ask(**share(_TABLE_SHARE)).to_dict()
        question = drift_question(table, timed)
        if question and budget.spent:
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


def _judge_priorities(
    project: Project,
    schedule: Schedule,
    previous: Schedule | None,
    tolerance: float,
    solved_from: Project | None,
    budget: Budget,
) -> Findings:
    share = partial(_share, budget)
    checked = check(
        project, schedule, tolerance=tolerance, solved_from=solved_from, **share(_CHECK_SHARE)
    )
    affordable = _FORECAST_SHARE * budget.seconds * JOBS_A_SECOND / len(project.jobs)
    samples = min(sample_count(project, None), max(_FEWEST_SAMPLES, int(round(affordable, -2))))
    began = stopwatch.seconds()
    forecast = risk(project, schedule, samples=samples, **share(1))
    a_forecast = stopwatch.seconds() - began
    contest = Contest(project, Durations.of(project, seed=budget.seed))
    planned = plans.priorities_of(contest, schedule)
    timed, today, gain = _at_forecast_means(contest, planned), None, None
    if (planned != contest.steering.current).any():
        today = risk(project, current=True, samples=samples, **share(1))
        is_fresh = solved_from is project and schedule.gain is not None
        gain = schedule.gain if is_fresh else _gain(contest, planned, budget)
    moves = schedule.changes if previous is None else plans.changes(previous, timed)
    missed = []

    def has_time(section: str, forecasts: float) -> bool:
        """However short its limit, an analysis takes about as long as so many forecasts."""
        if budget.remaining <= forecasts * a_forecast:
            missed.append(section)
        return section not in missed

    past = options = table = None
    if project.recorded and len(project.runs) > 1 and has_time("the past runs", 1):
        past = backtest(project, **share(_BACKTEST_SHARE))
    if has_time("what would help", 1):
        options = whatif(project, schedule, **share(_WHATIF_SHARE["priority"]))
    if checked.verdict != "unstable" and has_time("the most fragile jobs", 1):
        table = stability(project, schedule, tolerance=tolerance, **share(0.8)).to_dict()
    return Findings(
        project,
        replace(timed, gain=gain, changes=moves),
        checked.to_dict(),
        budget.seconds,
        budget.seed,
        previous=previous,
        table=table,
        forecast=forecast,
        today=today,
        backtest=past,
        whatif=options,
        not_reached=tuple(missed),
    )


def _at_forecast_means(contest: Contest, priorities: Ints) -> Schedule:
    """Unlike the plain means of recorded runs, these follow a lasting change as forecasts do."""
    scheduler, named = contest.simulator.scheduler, contest.simulator.named(priorities)
    if not contest.project.recorded:
        return scheduler.run(named)
    return scheduler.schedule(named, scheduler.play_row(named, contest.durations.means().tolist()))


def _gain(contest: Contest, priorities: Ints, budget: Budget) -> Gain:
    """Measured anew, since a stored one knows nothing of later runs or of estimates."""
    fresh = plans.fresh_samples(contest, budget)
    before, after = (contest.score(each, fresh) for each in (contest.steering.current, priorities))
    return plans.gain_of(contest, before, after)
