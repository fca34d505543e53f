"""The analyses of priorities."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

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
from airflow_schedopt.dispatch.evaluator import Evaluator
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


class _Section(NamedTuple):
    name: str
    share: float
    samples: int
    """However short its limit, it takes about as long as so many samples and a time a job."""
    seconds_a_job: float


_BACKTEST = _Section("the past runs", 0.3, 2000, 2e-3)
_WHATIF = _Section("what would help", 0.5, 1600, 3e-4)
_TABLE = _Section("the most fragile jobs", 0.8, 1300, 2e-4)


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
    evaluator = Evaluator(project, Durations.of(project, seed=budget.seed))
    planned = plans.priorities_of(evaluator, schedule)
    timed = evaluator.simulator.schedule(planned, _means(evaluator))
    a_sample = _seconds_a_sample(evaluator, planned) / budget.workers
    # As many as `risk` takes, and so the same figures, unless the time is too short for those.
    affordable = int(round(_FORECAST_SHARE * budget.seconds / a_sample, -2))
    samples = min(sample_count(project, None), max(_FEWEST_SAMPLES, affordable))
    forecast = risk(project, schedule, samples=samples, **share(1))
    today = gain = None
    if (planned != evaluator.steering.current).any():
        today = risk(project, current=True, samples=samples, **share(1))
        is_fresh = solved_from is project and schedule.gain is not None
        gain = schedule.gain if is_fresh else _gain(evaluator, planned, budget)
    moves = schedule.changes if previous is None else plans.changes(previous, timed)
    missed: list[str] = []

    def time_for(section: _Section) -> dict[str, Any] | None:
        """Its share of what would be left after the least that it takes, if anything would."""
        simulated = section.samples if evaluator.durations.method == "simulation" else 0
        least = simulated * a_sample + section.seconds_a_job * len(project.jobs)
        if (left := budget.remaining) <= least:
            missed.append(section.name)
            return None
        return share(section.share * (1 - least / left))

    past = options = table = None
    if project.recorded and len(project.runs) > 1 and (search := time_for(_BACKTEST)):
        past = backtest(project, **search)
    if search := time_for(_WHATIF):
        options = whatif(project, schedule, **search)
    if checked.verdict != "unstable" and (search := time_for(_TABLE)):
        table = stability(project, schedule, tolerance=tolerance, **search).to_dict()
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


def _means(evaluator: Evaluator) -> Sequence[float] | Floats:
    """Unlike the plain means of recorded runs, these follow a lasting change as forecasts do."""
    recorded = evaluator.project.recorded
    return evaluator.durations.means() if recorded else evaluator.simulator.scheduler.durations()


def _seconds_a_sample(evaluator: Evaluator, priorities: Ints) -> float:
    """Timed, since it is eight times as long where many jobs wait for many resources."""
    durations = evaluator.durations
    count = max(8, sample_count(evaluator.project, None) // 250)
    count = count if durations.method == "simulation" else 1
    began = stopwatch.seconds()
    evaluator.simulator.ends(priorities, durations.draw(REPORT, 0, count))
    return max(1e-9, stopwatch.seconds() - began) / count


def _gain(evaluator: Evaluator, priorities: Ints, budget: Budget) -> Gain:
    """Measured anew, since a stored one knows nothing of later runs or of estimates."""
    fresh = plans.fresh_samples(evaluator, budget)
    before, after = (
        evaluator.score(each, fresh) for each in (evaluator.steering.current, priorities)
    )
    return plans.gain_of(evaluator, before, after)
