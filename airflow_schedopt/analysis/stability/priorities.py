"""How far jobs may grow before the priorities should change, and before a deadline is at risk.

All of it is simulated. A longer job can shorten the whole under priorities, so each question scans
upward from no growth, and narrows down the first step at which the answer changes.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from graphlib import TopologicalSorter
from itertools import chain, zip_longest

import numpy as np

from airflow_schedopt.analysis.by_priority import plans
from airflow_schedopt.analysis.by_priority.regret import Tolerance
from airflow_schedopt.analysis.stability.growth import Growth, Probe
from airflow_schedopt.analysis.stability.results import (
    JobStability,
    Radius,
    Segment,
    StabilityMap,
    StabilityTable,
)
from airflow_schedopt.compute.arrays import PRECISION, Floats, Ints
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.search import Found, search
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

_SHARE_TO_SOLVE = 0.3
_SHARE_TO_CHECK = 0.15
_MOST_UNIFORM_GROWTH = 3.0
_NOTICEABLE = 0.01
"""Of the horizon. Among samples, any growth moves the expected end a little."""
_FINE_UP_TO = 200
"""Jobs. Without sampling noise, small projects get a closer scan and more digits."""
_MOST_SEGMENTS = 6
_CURVE_POINTS = 17
_NOT_ASKED = Radius("not_reached")


def priority_stability(
    project: Project,
    schedule: Schedule | None,
    tolerance: float,
    max_miss: float,
    perturb: Sequence[str],
    up_to: float | None,
    budget: Budget,
) -> StabilityMap | StabilityTable:
    evaluator = Evaluator(project, Durations.of(project, seed=budget.seed))
    growth = Growth.named(evaluator, perturb) if perturb else None
    kept = None if schedule is None else plans.priorities_of(evaluator, schedule)
    share = (_SHARE_TO_SOLVE if schedule is None else _SHARE_TO_CHECK) * budget.seconds
    found = search(evaluator, budget.part(share), share, kept=kept)
    kept = found.priorities if kept is None else kept
    timed = plans.timed(evaluator, kept)
    bound = plans.least_makespan(evaluator, Found(kept, None, proved=False), timed.makespan)
    shared = (float(tolerance), timed, timed.makespan, bound)
    probe = Probe(evaluator, kept, found.priorities, Tolerance(tolerance))
    asker = _Asker(probe, max_miss)
    if growth is not None:
        reach = asker.reach if up_to is None else up_to
        radius = asker.radius(growth, reach)
        segments = tuple(_segments(asker, growth, radius, reach))
        return StabilityMap(*shared, tuple(perturb), up_to, radius, segments)
    uniform = asker.radius(Growth.of_all(evaluator), _MOST_UNIFORM_GROWTH)
    return StabilityTable(*shared, uniform, _table(asker, budget))


class _Asker:
    def __init__(self, probe: Probe, max_miss: float) -> None:
        self.probe, self.max_miss = probe, max_miss
        evaluator, base = probe.evaluator, probe.base
        self.fine = base.exact and len(evaluator.project.jobs) <= _FINE_UP_TO
        dated = np.isfinite(evaluator.deadlines)
        safe = dated & (base.miss_chances <= max_miss)
        self.watched = safe if safe.any() else dated
        """A deadline that is at risk already would hide all the others."""
        latest = evaluator.deadlines[dated].max(initial=0.0) - base.now
        self.reach = max(2 * (base.expected(base.ends[:, 0]) - base.now), 1.05 * latest)

    def radius(self, growth: Growth, reach: float) -> Radius:
        probe, project = self.probe, self.probe.evaluator.project

        # Noted during the scan, since the growth that is reported is rounded and may be safe again.
        targets = [0]

        def is_at_risk(amount: float) -> bool:
            past = self.watched & (probe.score(growth, amount).miss_chances > self.max_miss)
            targets.extend(np.flatnonzero(past)[:1])
            return bool(past.any())

        held, beaten = self.beaten(probe, growth, reach)
        risky = self.crossing(is_at_risk, reach)[1] if self.watched.any() else None
        name = project.deliverables[targets[-1] - 1].id if targets[-1] else None
        return Radius("simulated", 0.0, beaten, held, risky, name)

    def beaten(
        self, probe: Probe, growth: Growth, reach: float, start: float = 0.0
    ) -> tuple[float, float | None]:
        return self.crossing(lambda amount: probe.rival(growth, amount) is not None, reach, start)

    def slack(self, growth: Growth) -> float | None:
        base = self.probe.base
        least = (PRECISION if base.exact else _NOTICEABLE) * base.horizon

        def moves(amount: float) -> bool:
            score = self.probe.score(growth, amount)
            later = score.finish - base.finish, score.ends[:, 0] - base.ends[:, 0]
            return max(map(base.expected, later)) > least

        held, moved = self.crossing(moves, self.reach)
        return None if moved is None else held

    def crossing(
        self, is_past: Callable[[float], bool], reach: float, start: float = 0.0
    ) -> tuple[float, float | None]:
        """The last growth tried that is not past, and the first that is, if any."""
        ratio, steps, halvings, digits = (2**0.5, 14, 16, 4) if self.fine else (2.0, 6, 4, 2)
        low = start
        for share in [0.0, *(ratio**-power for power in range(steps, -1, -1))]:
            if is_past(high := start + (reach - start) * share):
                for _ in range(halvings * (high > start)):
                    middle = (low + high) / 2
                    low, high = (low, middle) if is_past(middle) else (middle, high)
                past = min(reach, _rounded(high, digits, math.ceil))
                return _rounded(low, digits, math.floor), past
            low = high
        return reach, None


def _rounded(value: float, digits: int, rounding: Callable[[float], int]) -> float:
    """To the significant digits that a scan can vouch for."""
    if value <= 0:
        return 0.0
    places = digits - 1 - math.floor(math.log10(value))
    return float(round(rounding(value * 10.0**places) / 10.0**places, places))


def _table(asker: _Asker, budget: Budget) -> tuple[JobStability, ...]:
    probe = asker.probe
    simulator, project = probe.evaluator.simulator, probe.evaluator.project
    lengths = simulator.lengths(probe.evaluator.durations.means())
    lengths = np.where(np.isnan(simulator.system.ended_at), lengths, 0.0)
    weight = simulator.holding_up(probe.kept, probe.samples) * lengths
    room = _room(asker)
    critical = np.lexsort((-lengths, -weight))
    tight = np.lexsort((-lengths, room))[: np.isfinite(room).sum()]
    # A large project has time for few rows, and those must include the jobs nearest a deadline.
    both = zip_longest(*(jobs[lengths[jobs] > 0].tolist() for jobs in (tight, critical)))
    ahead = [job for job in dict.fromkeys(chain.from_iterable(both)) if job is not None]

    def row(job: int) -> JobStability:
        name, length = project.jobs[job].id, float(lengths[job])
        if not budget.spent:
            growth = Growth.of_jobs(probe.evaluator, [job])
            slack, radius = asker.slack(growth), asker.radius(growth, asker.reach)
            if not budget.spent:
                return JobStability(name, slack, radius, _NOT_ASKED, length)
        return JobStability(name, None, _NOT_ASKED, _NOT_ASKED, length, searched=False)

    def fragility(job: JobStability) -> tuple[bool, float, float]:
        limits = [at for at in (job.grow.beaten_at, job.grow.at_risk_at) if at is not None]
        slack = math.inf if job.slack is None else job.slack
        return not job.searched, min(limits, default=math.inf), slack

    return tuple(sorted(in_parallel(row, ahead, budget.workers), key=fragility))


def _room(asker: _Asker) -> Floats:
    """Roughly how far each job may grow before a watched deadline passes: by its links alone."""
    evaluator = asker.probe.evaluator
    project, index = evaluator.project, evaluator.project.job_index
    times = {job.id: job for job in plans.timed(evaluator, asker.probe.kept).jobs}
    whole, *own = np.where(asker.watched, evaluator.deadlines, np.inf)
    latest = np.full(len(project.jobs), whole)
    for job, deadline in zip(project.deliverables, own, strict=True):
        latest[index[job.id]] = min(whole, deadline)
    links = {job.id: [link.job for link in job.after] for job in project.jobs}
    for name in reversed(list(TopologicalSorter(links).static_order())):
        start = latest[index[name]] - (times[name].end - times[name].start)
        for earlier in links[name]:
            latest[index[earlier]] = min(latest[index[earlier]], start)
    return np.asarray(latest - [times[job.id].end for job in project.jobs])


def _segments(asker: _Asker, growth: Growth, radius: Radius, reach: float) -> Iterator[Segment]:
    probe, start, end = asker.probe, 0.0, radius.beaten_at
    for left in reversed(range(_MOST_SEGMENTS)):
        rival = None if end is None or not left else probe.rival(growth, end)
        curve = tuple(
            (amount, score.expected(score.ends[:, 0]))
            for amount in np.linspace(0, reach, _CURVE_POINTS).tolist()
            for score in [probe.score(growth, amount)]
        )
        timed = _timed(probe.evaluator, probe.kept, growth, start)
        yield Segment(start, reach if end is None else end, timed, False, curve)
        if end is None or rival is None:
            return
        probe, start = probe.keeping(rival), end
        end = asker.beaten(probe, growth, reach, start)[1]
        if end is not None and end <= start:
            end = None


def _timed(evaluator: Evaluator, priorities: Ints, growth: Growth, amount: float) -> Schedule:
    rows = np.array([evaluator.simulator.scheduler.durations()])
    return evaluator.simulator.schedule(priorities, growth.applied(rows, amount)[0])
