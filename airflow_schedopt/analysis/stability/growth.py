"""Durations that grow together, and what that does to kept priorities."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np

from airflow_schedopt.analysis.by_priority.regret import Tolerance
from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.dispatch.aim import Score
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.exhaustive import best_of_all_orders, effort
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show, suggestion

_TIMED_JOBS = 30_000
_MOST_SAMPLES = 400
_ALL_ORDERS_UP_TO = 20_000
"""In timed jobs, since it is done at every step of every scan."""


@dataclass(frozen=True, eq=False)
class Growth:
    columns: Ints
    speeds: Floats | None = None
    """What each column is divided by on its job's preferred pool. None if amounts are fractions."""

    @property
    def relative(self) -> bool:
        return self.speeds is None

    @classmethod
    def of_all(cls, evaluator: Evaluator) -> Self:
        return cls(np.arange(len(evaluator.simulator.column_jobs)))

    @classmethod
    def of_jobs(cls, evaluator: Evaluator, jobs: Sequence[int]) -> Self:
        return cls._by_time(
            evaluator, np.flatnonzero(np.isin(evaluator.simulator.column_jobs, jobs))
        )

    @classmethod
    def named(cls, evaluator: Evaluator, names: Sequence[str]) -> Self:
        columns = [column for name in names for column in _columns(evaluator, name)]
        return cls._by_time(evaluator, np.unique(columns))

    @classmethod
    def _by_time(cls, evaluator: Evaluator, columns: Ints) -> Self:
        preferred, speeds = evaluator.simulator.quickest
        jobs = evaluator.simulator.column_jobs[columns]
        return cls(columns, np.where(preferred[jobs] == columns, speeds[jobs], 1.0))

    def applied(self, rows: Floats, amount: float) -> Floats:
        """A job that a sample skips stays skipped."""
        grown, own = rows.copy(), rows[:, self.columns]
        if self.speeds is None:
            grown[:, self.columns] *= 1 + amount
        else:
            grown[:, self.columns] += amount * self.speeds * (own > 0)
        return grown


def _columns(evaluator: Evaluator, name: str) -> list[int]:
    project = evaluator.project
    job_id, _, who = (name, "", "") if name in project.job_index else name.rpartition("@")
    if (index := project.job_index.get(job_id or name)) is None:
        hint = suggestion(job_id or name, project.job_index)
        raise InputError(f"perturb: unknown job {show(job_id or name)}{hint}")
    job, first = project.jobs[index], evaluator.simulator.system.column[index]
    if project.is_milestone(job) or not np.isnan(evaluator.simulator.system.ended_at[index]):
        raise InputError(f"perturb: job {show(job.id)} is done or a milestone, so it cannot grow")
    if not who:
        return list(range(first, first + len(job.cells)))
    if who not in job.cells:
        raise InputError(
            f"perturb: job {show(job.id)} has no duration of its own for {show(who)}, and under "
            f"priorities it takes any free slot; write {show(job.id)} alone"
        )
    return [first + list(job.cells).index(who)]


class Probe:
    def __init__(
        self, evaluator: Evaluator, kept: Ints, standby: Ints, tolerance: Tolerance
    ) -> None:
        """`standby` is the best that a search found with no growth."""
        self.evaluator, self.standby, self.tolerance = evaluator, standby, tolerance
        self.samples = evaluator.samples(REPORT, _TIMED_JOBS, _MOST_SAMPLES)
        self._keep(kept)

    def _keep(self, kept: Ints) -> None:
        self.kept = kept
        self.base = self.evaluator.score(kept, self.samples)
        self.score = lru_cache(64)(self._score)

    def keeping(self, other: Ints) -> "Probe":
        probe = copy(self)
        probe._keep(other)
        return probe

    def _score(self, growth: Growth, amount: float) -> Score:
        return self.evaluator.score(self.kept, self._grown(growth, amount))

    def _grown(self, growth: Growth, amount: float) -> Samples:
        return self.samples._replace(rows=growth.applied(self.samples.rows, amount))

    def rival(self, growth: Growth, amount: float) -> Ints | None:
        """The best priorities tried that beat the kept ones beyond the tolerance, if any do."""
        if not self.evaluator.steering.has_choice:
            return None
        ours, samples = self.score(growth, amount), self._grown(growth, amount)
        best, least = None, ours.cost
        for priorities in self._rivals(growth, amount, samples):
            score = self.evaluator.score(priorities, samples)
            if score.cost < least and self.tolerance.is_exceeded(ours, score):
                best, least = priorities, score.cost
        return best

    def _rivals(self, growth: Growth, amount: float, samples: Samples) -> Iterator[Ints]:
        evaluator, steering = self.evaluator, self.evaluator.steering
        if (self.standby != self.kept).any():
            yield self.standby
        if effort(evaluator, samples) <= _ALL_ORDERS_UP_TO:
            # Cut short by the clock, it would pass for priorities that nothing beats.
            yield best_of_all_orders(evaluator, samples, None)[0]
            return
        rules = evaluator.rules.with_means(
            growth.applied(evaluator.durations.means()[None], amount)[0]
        )
        plain = list(rules.plain())
        yield from (steering.priorities(rules.order(rule)) for rule in plain[:3])
        # The kept order, with the tasks that have become more urgent moved to its head.
        urgent = rules.order(plain[0]).urgency > evaluator.rules.order(plain[0]).urgency
        if urgent.any() and not growth.relative:
            order = steering.order_of(self.kept)
            lifted = order.urgency + urgent * (np.ptp(order.urgency) + 1)
            yield steering.priorities(order._replace(urgency=lifted))
