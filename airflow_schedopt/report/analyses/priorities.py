"""The analyses of priorities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from airflow_schedopt.analysis.backtest import backtest
from airflow_schedopt.analysis.by_priority import plans
from airflow_schedopt.analysis.check import check
from airflow_schedopt.analysis.risk import risk
from airflow_schedopt.analysis.risk.question import sample_count
from airflow_schedopt.analysis.stability import stability
from airflow_schedopt.analysis.whatif import whatif
from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch.contest import Contest
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.gain import Gain
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.analyses.shares import CHECK_SHARE, share_of
from airflow_schedopt.report.findings import Findings

_FORECAST_SHARE = 0.07
"""Of the whole limit, for each of the two forecasts under priorities."""
_FEWEST_SAMPLES = 200
_BACKTEST_SHARE = 0.3
_WHATIF_SHARE = 0.5
_TABLE_SHARE = 0.8


def judge_priorities(
    project: Project,
    schedule: Schedule,
    previous: Schedule | None,
    tolerance: float,
    solved_from: Project | None,
    budget: Budget,
) -> Findings:
    share = partial(share_of, budget)
    checked = check(
        project, schedule, tolerance=tolerance, solved_from=solved_from, **share(CHECK_SHARE)
    )
    contest = Contest(project, Durations.of(project, seed=budget.seed))
    planned = plans.priorities_of(contest, schedule)
    timed = contest.simulator.schedule(planned, _means(contest))
    samples = _sample_count(contest, planned, budget)
    began = stopwatch.seconds()
    forecast = risk(project, schedule, samples=samples, **share(1))
    a_forecast = stopwatch.seconds() - began
    today = gain = None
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
        options = whatif(project, schedule, **share(_WHATIF_SHARE))
    if checked.verdict != "unstable" and has_time("the most fragile jobs", 1):
        table = stability(project, schedule, tolerance=tolerance, **share(_TABLE_SHARE)).to_dict()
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


def _means(contest: Contest) -> Sequence[float] | Floats:
    """Unlike the plain means of recorded runs, these follow a lasting change as forecasts do."""
    recorded = contest.project.recorded
    return contest.durations.means() if recorded else contest.simulator.scheduler.durations()


def _sample_count(contest: Contest, priorities: Ints, budget: Budget) -> int:
    """As many as `risk` takes, unless a trial shows that the time is too short for those."""
    usual = sample_count(contest.project, None)
    if contest.durations.method != "simulation":
        return usual
    trial, began = max(8, usual // 250), stopwatch.seconds()
    contest.simulator.ends(priorities, contest.durations.draw(REPORT, 0, trial))
    a_sample = max(1e-9, stopwatch.seconds() - began) / trial / budget.workers
    affordable = int(round(_FORECAST_SHARE * budget.seconds / a_sample, -2))
    return min(usual, max(_FEWEST_SAMPLES, affordable))


def _gain(contest: Contest, priorities: Ints, budget: Budget) -> Gain:
    """Measured anew, since a stored one knows nothing of later runs or of estimates."""
    fresh = plans.fresh_samples(contest, budget)
    before, after = (contest.score(each, fresh) for each in (contest.steering.current, priorities))
    return plans.gain_of(contest, before, after)
