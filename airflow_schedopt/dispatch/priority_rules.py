"""Priority rules that order tasks, as one family with a few settings that a search can turn."""

import math
from collections.abc import Iterator
from copy import copy
from graphlib import TopologicalSorter
from typing import Any, NamedTuple, Self

import numpy as np

from airflow_schedopt.compute.arrays import Floats, owners
from airflow_schedopt.dispatch.aim import deadlines_of
from airflow_schedopt.dispatch.kernels import latest_starts
from airflow_schedopt.dispatch.simulation import Simulator
from airflow_schedopt.dispatch.steering import Order, Steering


class PriorityRule(NamedTuple):
    """Least slack first, against due dates of its own. With equal ones, longest path first."""

    due: Floats
    """For the end of everything, and then for each deliverable."""
    cuts: Floats
    mix: Floats
    """How much urgency also rises with a job's length, its width, and today's priority."""


MIXED = 3
_MOST_IN_TURN = 1000
_SLOW_NIGHT = 1.1
"""Lateness comes from the nights that are slower than the mean."""


class PriorityRules:
    def __init__(self, simulator: Simulator, steering: Steering, means: Floats) -> None:
        system: Any = simulator.system
        self.simulator, self.steering = simulator, steering
        earlier: dict[int, list[int]] = {job: [] for job in range(len(system.need))}
        for job, follower in zip(
            owners(system.follower_first).tolist(), system.follower.tolist(), strict=True
        ):
            earlier[follower].append(job)
        self._backward = np.array(list(TopologicalSorter(earlier).static_order())[::-1], np.int64)
        shares = system.amount / system.capacity[system.used].clip(1)
        by_need = np.zeros(len(system.start_delay))
        np.maximum.at(by_need, owners(system.use_first), shares)
        self._width = by_need[system.need]
        pools = system.option_pool[system.option_first[system.need]]
        self._share = np.maximum(self._width, 1 / system.capacity[pools].clip(1))
        """Of its scarcest resource, that each job takes."""
        self._standing = steering.order_of(steering.current)
        self._today = np.unique(self._standing.urgency, return_inverse=True)[1]
        self._today = self._today / max(1, self._today.max(initial=0))
        self._set_means(means)

    def with_means(self, means: Floats) -> Self:
        rules = copy(self)
        rules._set_means(means)
        return rules

    def _set_means(self, means: Floats) -> None:
        system: Any = self.simulator.system
        lengths = self.simulator.lengths(means)
        delays = (system.start_delay + system.end_delay)[system.need] * (lengths > 0)
        self.lengths = np.where(np.isnan(system.started_at), lengths + delays, 0.0)
        path = -self._latest_starts(np.zeros(len(self.simulator.deliverables) + 1)).min()
        self.span = max(float(path), float(np.sum(self.lengths * self._share))) or 1.0
        """Roughly how long the work ahead takes."""
        self.work = self._work_by_deliverable()
        """For the end and each deliverable: how long its jobs would keep a whole pool busy."""

    def _work_by_deliverable(self) -> Floats:
        """A job counts for the most urgent deliverable that it feeds, or else for the end."""
        due = deadlines_of(self.simulator.project)[1:]
        urgent_first = np.append(np.argsort(due, kind="stable") + 1, 0)
        places = self._latest_starts(np.argsort(urgent_first).astype(float), timed=False)
        feeds = urgent_first[places.astype(int)]
        return np.asarray(np.bincount(feeds, self.lengths * self._share, len(due) + 1), np.float64)

    def order(self, rule: PriorityRule) -> Order:
        length, width, today = rule.mix
        urgency = length * self.lengths - self._latest_starts(rule.due)
        urgency += width * self.span * self._width
        return Order(self.steering.by_task(urgency) + today * self.span * self._today, rule.cuts)

    def plain(self) -> Iterator[PriorityRule]:
        """Longest path first; least slack first; and deliverables in turn."""
        deadlines = deadlines_of(self.simulator.project)
        dues = [np.zeros(len(deadlines))]
        dated = np.isfinite(deadlines)
        if len(deadlines) > 1:
            last = deadlines[dated].max(initial=0.0) + self.span
            dues += [np.where(dated, deadlines, last)] * bool(dated.any())
            dues.append(
                np.append(min(deadlines[0], last + 2 * self.span), self._in_turn(deadlines))
            )
        cuts = self._standing.cuts
        for standing in [cuts, *[np.zeros(len(cuts))] * bool(cuts.any())]:
            yield from (PriorityRule(due, standing, np.zeros(MIXED)) for due in dues)

    def _in_turn(self, deadlines: Floats) -> Floats:
        """When each deliverable would end if they took turns at the whole pool.

        The next is the one with the least modified due date: its deadline or, if later, when it
        could end. So where not all can be on time, the large ones give way, and without deadlines
        the least work goes first.
        """
        due, count, work = deadlines[1:], len(deadlines) - 1, self.work[1:]
        ends, now = np.empty(count), self.simulator.project.now
        waiting = np.argsort(due, kind="stable")[: np.isfinite(due).sum()]
        while len(waiting) and count <= _MOST_IN_TURN:
            turn = np.argmin(np.maximum(due[waiting], now + _SLOW_NIGHT * work[waiting]))
            now = ends[waiting[turn]] = now + _SLOW_NIGHT * work[waiting[turn]]
            waiting = np.delete(waiting, turn)
        undated = np.flatnonzero(np.isinf(due))
        rest = np.append(waiting, undated[np.argsort(work[undated], kind="stable")])
        ends[rest] = now + np.cumsum(work[rest]) + self.span * np.isinf(due[rest])
        return ends

    def _latest_starts(self, due: Floats, *, timed: bool = True) -> Floats:
        system: Any = self.simulator.system
        starts = np.where(np.diff(system.follower_first) == 0, due[0], math.inf)
        starts[self.simulator.deliverables] = due[1:]
        if self.simulator.project.deadline is not None:
            starts = np.minimum(starts, due[0])
        latest_starts(
            self._backward,
            system.follower_first,
            system.follower,
            system.lag * timed,
            self.lengths * timed,
            starts,
        )
        return starts
