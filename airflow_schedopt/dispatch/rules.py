"""Rules of thumb that order tasks, as one family with a few settings that a search can turn."""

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


class Rule(NamedTuple):
    """Least slack first, against due dates of its own. With equal ones, longest path first."""

    due: Floats
    """For the end of everything, and then for each deliverable."""
    cuts: Floats
    mix: Floats
    """How much urgency also rises with a job's length, its width, and today's priority."""


MIXED = 3


class Rules:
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

    def order(self, rule: Rule) -> Order:
        length, width, today = rule.mix
        urgency = length * self.lengths - self._latest_starts(rule.due)
        urgency += width * self.span * self._width
        return Order(self.steering.by_task(urgency) + today * self.span * self._today, rule.cuts)

    def plain(self) -> Iterator[Rule]:
        """Longest path first; least slack first; and the quickest deliverable first."""
        deadlines = deadlines_of(self.simulator.project)
        dues = [np.zeros(len(deadlines))]
        dated = np.isfinite(deadlines)
        if len(deadlines) > 1:
            last = deadlines[dated].max(initial=0.0) + self.span
            undated = np.append(2 * self.span, self._quickest_first(dated[1:]))
            dues += [np.where(dated, deadlines, last)] * bool(dated.any())
            dues.append(np.where(dated, deadlines, last + undated))
        cuts = self._standing.cuts
        for standing in [cuts, *[np.zeros(len(cuts))] * bool(cuts.any())]:
            yield from (Rule(due, standing, np.zeros(MIXED)) for due in dues)

    def _quickest_first(self, dated: Any) -> Floats:
        """When each deliverable would end if they took turns, from the least work to the most."""
        count = len(dated)
        feeds = self._latest_starts(np.roll(np.arange(count + 1.0), 1), timed=False).astype(int)
        work = np.bincount(feeds, self.lengths * self._share, count + 1)[:count] * ~dated
        turns = np.argsort(work, kind="stable")
        ends = np.empty(count)
        ends[turns] = np.cumsum(work[turns])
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
