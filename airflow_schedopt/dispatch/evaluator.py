"""A project's priorities, set up to be compared on samples of its durations."""

from functools import cached_property
from typing import Any

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, owners
from airflow_schedopt.dispatch.aim import Score, deadlines_of
from airflow_schedopt.dispatch.layout import UNLIMITED
from airflow_schedopt.dispatch.needs import PLENTY
from airflow_schedopt.dispatch.priority_rules import PriorityRules
from airflow_schedopt.dispatch.simulation import Samples, Simulator
from airflow_schedopt.dispatch.steering import Steering
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.project import Project

_FEWEST_SAMPLES = 32
_MOST_VALUES = 8_000_000


class Evaluator:
    def __init__(self, project: Project, durations: Durations) -> None:
        self.project = project
        self.durations = durations
        self.simulator = Simulator(project)
        self.deadlines = deadlines_of(project)
        self.exact = durations.method != "simulation"

    @cached_property
    def steering(self) -> Steering:
        return Steering(self.simulator)

    @cached_property
    def rules(self) -> PriorityRules:
        return PriorityRules(self.simulator, self.steering, self.durations.means())

    def samples(self, stream: int, timed_jobs: float, most: int) -> Samples:
        """As many as take the time of simulating so many jobs once, within limits."""
        count = min(timed_jobs / len(self.project.jobs), _MOST_VALUES / len(self.durations.cells))
        return Samples.of(self.durations, int(max(_FEWEST_SAMPLES, min(most, count))), stream)

    def score(self, priorities: Ints, samples: Samples) -> Score:
        ends = self.simulator.ends(priorities, samples.rows)
        return Score.of(self.project, self.deadlines, ends, samples)

    def bound(self, samples: Samples) -> Score:
        """No priorities end anything sooner in any sample.

        It relaxes the problem, since under priorities a shorter job can lengthen the whole.
        """
        system: Any = self.simulator.system
        rows, lengths = self._at_best(samples.rows)
        roomy = system._replace(
            capacity=np.full_like(system.capacity, PLENTY),
            option_speed=np.ones_like(system.option_speed),
        )
        ends = self.simulator.ends(np.zeros(len(system.need), np.int64), rows, roomy)
        ends[:, 0] = np.maximum(ends[:, 0], self._busiest(lengths))
        return Score.of(self.project, self.deadlines, ends, samples)

    def _at_best(self, rows: Floats) -> tuple[Floats, Floats]:
        """Rows in which every waiting job takes its least time, and those times by job."""
        system: Any = self.simulator.system
        lengths = self.simulator.lengths(rows)
        first, counts = system.option_first[system.need], np.diff(system.option_first)[system.need]
        for step in range(1, counts.max()):
            jobs = np.flatnonzero((counts > step) & np.isnan(system.started_at))
            options = first[jobs] + step
            others = rows[:, system.column[jobs] + system.option_cell[options]]
            lengths[:, jobs] = np.minimum(lengths[:, jobs], others / system.option_speed[options])
        lengths[:, system.running] = rows[:, system.column[system.running]]
        return lengths[:, self.simulator.column_jobs], lengths

    def _busiest(self, lengths: Floats) -> Floats:
        """When the most loaded resource could be done with the waiting jobs, if never idle."""
        system: Any = self.simulator.system
        needs = self.simulator.scheduler.needs
        waiting = np.isnan(system.started_at) & (lengths > 0)
        held = np.where(waiting, lengths + (system.start_delay + system.end_delay)[system.need], 0)
        first = system.option_pool[system.option_first[:-1]]
        choices = np.diff(system.option_first)
        capacity = np.append(needs.capacity, sum(map(len, needs.pools))).clip(1)
        users = np.concatenate([owners(system.use_first), *[np.arange(len(first))] * 2])
        used = np.concatenate([system.used, first, np.full(len(first), len(capacity) - 1)])
        amounts = np.concatenate([system.amount, choices == 1, first != UNLIMITED])
        loads = []
        for row in held:
            work = np.bincount(system.need, row, len(first))
            loads.append((np.bincount(used, work[users] * amounts) / capacity).max())
        busiest = np.array(loads)
        return np.where(busiest > 0, system.now + busiest - self.project.delays.end, 0.0)
