"""Runs the scheduler's rule on samples of durations."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, owners
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.correlation import correlations
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.dispatch.kernels import latest_starts, play_samples
from airflow_schedopt.dispatch.layout import NOBODY, Ranking, State, System, workspace
from airflow_schedopt.dispatch.schedules import Scheduler
from airflow_schedopt.durations import sampling
from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.schedule import Schedule

_DRAWS_IN_A_BLOCK = 250_000
_FEWEST_TIMED_JOBS = 10_000_000
_NOTHING = np.zeros((0, 0))
_SIGNED = ("now", "capacity", "amount", "links", "option_first")


class Samples(NamedTuple):
    """Rows of durations with their chances: every scenario, or equally likely draws."""

    rows: Floats
    weights: Floats
    exact: bool

    @classmethod
    def of(cls, durations: Durations, count: int, stream: int) -> Self:
        exact = durations.method != "simulation"
        weights = durations.weights if exact else np.full(count, 1 / count)
        return cls(durations.draw(stream, 0, len(weights)), weights, exact)

    @classmethod
    def single(cls, row: Sequence[float] | Floats) -> Self:
        return cls(np.array([row], np.float64), np.ones(1), exact=True)


@dataclass(frozen=True, eq=False)
class Simulated:
    ends: Floats
    """By sample: the makespan, and then each deliverable's end."""
    weights: Floats
    holding_up: Floats
    """The chance that each job holds up the end, through a link or by keeping a slot."""
    sensitivity: Floats
    chain_variance: float
    """Of the weighted mean of the durations on the chain that is critical at mean durations."""


class Simulator:
    def __init__(self, project: Project) -> None:
        self.project = project
        self.scheduler = Scheduler(project)
        self.system = _as_arrays(self.scheduler.system)
        self._packed = _unsigned(self.system)
        self.deliverables = np.array([project.job_index[j.id] for j in project.deliverables], int)
        self._local = threading.local()

    def array(self, priorities: Mapping[str, int]) -> Ints:
        return np.array([priorities[job.id] for job in self.project.jobs], np.int64)

    def named(self, priorities: Ints) -> dict[str, int]:
        return dict(zip(self.project.job_index, priorities.tolist(), strict=True))

    @cached_property
    def column_jobs(self) -> Ints:
        """The job of each column of a row of durations."""
        return owners(np.append(self.system.column, sum(len(j.cells) for j in self.project.jobs)))

    @cached_property
    def quickest(self) -> tuple[Ints, Floats]:
        """For each job, the column and the speed of the pool that it prefers."""
        system: Any = self.system
        options = system.option_first[system.need]
        speeds = system.option_speed[options]
        speeds[system.running] = 1.0
        return system.column + system.option_cell[options], speeds

    def lengths(self, rows: Floats) -> Floats:
        """Each job's duration on the pool that it prefers, for one row or for several."""
        columns, speeds = self.quickest
        return rows[..., columns] / speeds

    def ends(self, priorities: Ints, rows: Floats, system: System | None = None) -> Floats:
        """For each row: the makespan, and then each deliverable's end."""
        packed = self._packed if system is None else _unsigned(system)
        return self._play(packed, priorities, rows, np.zeros(len(rows)))

    def schedule(self, priorities: Ints, row: Sequence[float] | Floats) -> Schedule:
        """As the plain scheduler times it, which would take a second on a large platform."""
        self.ends(priorities, np.array([row], np.float64))
        state = self._workspace()[1]
        plain = {name: getattr(state, name).tolist() for name in ("start", "end", "pool")}
        return self.scheduler.schedule(self.named(priorities), state._replace(**plain))

    def holding_up(self, priorities: Ints, samples: Samples) -> Floats:
        """For each job, the expected number of deliverables that it holds up, with the end."""
        chains = np.zeros((len(self.deliverables) + 1, len(priorities)))
        if chains.size > _FEWEST_TIMED_JOBS:
            chains = chains[:1]
        self._play(self._packed, priorities, samples.rows, samples.weights, chains)
        return np.asarray(chains.sum(axis=0))

    def simulate(
        self,
        priorities: Ints,
        durations: Durations,
        count: int,
        budget: Budget,
        stream: int,
    ) -> Simulated:
        """The clock does not cut this short. Ctrl-C does, after a second or so of samples."""
        jobs, sampled = len(priorities), durations.method == "simulation"
        weights = np.full(count, 1 / count) if sampled else durations.weights
        nominal, chain, shares = self._at_means(priorities, durations)
        size = max(16, _DRAWS_IN_A_BLOCK // len(self.column_jobs))

        def run(first: int) -> tuple[Floats, Floats, Floats, Floats]:
            chances = weights[first : first + size]
            rows = durations.draw(stream, first, len(chances))
            chains, sums = np.zeros((1, jobs)), np.zeros((jobs, 3))
            ends = self._play(self._packed, priorities, rows, chances, chains, nominal, sums)
            return ends, (rows[:, chain] * shares).sum(axis=1), chains, sums

        # Blocks have one size and are added in order, so the number of workers changes no digit.
        ends, blends = [], []
        holding_up, sums, done = np.zeros((1, jobs)), np.zeros((jobs, 3)), 0
        for block in in_parallel(run, range(0, len(weights), size), budget.workers):
            ends.append(block[0])
            blends.append(block[1])
            holding_up += block[2]
            sums += block[3]
            done += len(block[0])
            if sampled and done * jobs >= _FEWEST_TIMED_JOBS and budget.watcher.stop.is_set():
                break
        total = weights[:done].sum()
        weights, all_ends, blend = weights[:done] / total, np.vstack(ends), np.hstack(blends)
        found = correlations(sums / total, all_ends[:, 0] - nominal[-1], weights, nominal[-1])
        # A fixed job's length also varies with the pool that it gets, but as an effect.
        varies = np.bincount(self.column_jobs, durations.varies[durations.cells], jobs) > 0
        return Simulated(
            all_ends,
            weights,
            (holding_up[0] / total).round(9).clip(0, 1),
            np.where(varies, found, 0.0),
            float(np.sum(weights * (blend - np.sum(weights * blend)) ** 2)),
        )

    def _at_means(self, priorities: Ints, durations: Durations) -> tuple[Floats, Ints, Floats]:
        """The lengths and the makespan; then the critical chain's columns and their weights."""
        means = durations.means()
        ends = self.ends(priorities, means[None])
        state = self._workspace()[1]
        lengths = np.subtract(state.end, state.start)
        chain, job = [], int(np.argmax(state.end))
        while job != NOBODY:
            chain += [job] * bool(np.isnan(self.system.ended_at[job]) and lengths[job] > 0)
            job = state.cause[job]
        columns, speeds = self.quickest
        shares = lengths[chain] / (lengths[chain].sum() or 1.0) / speeds[chain]
        return np.append(lengths, ends[0, 0]), columns[chain], shares

    def _play(
        self,
        system: System,
        priorities: Ints,
        rows: Floats,
        weights: Floats,
        chains: Floats = _NOTHING,
        nominal: Floats | None = None,
        sums: Floats = _NOTHING,
    ) -> Floats:
        ends = np.empty((len(rows), len(self.deliverables) + 1))
        play_samples(
            system,
            np.argsort(-priorities, kind="stable"),
            *self._workspace(),
            np.ascontiguousarray(rows),
            weights,
            self.deliverables,
            ends,
            chains,
            np.zeros(1) if nominal is None else nominal,
            sums,
        )
        return ends

    def _workspace(self) -> tuple[Ranking, State]:
        if not hasattr(self._local, "room"):
            zeros: Any = np.zeros
            numbers, indices = (partial(zeros, dtype=kind) for kind in (np.int64, np.uint32))
            self._local.room = workspace(self.system, numbers, indices, zeros)
        room: tuple[Ranking, State] = self._local.room
        return room


def _as_arrays(system: System) -> System:
    kinds = {name: "float" in str(kind) for name, kind in System.__annotations__.items()}
    arrays: dict[str, Any] = {
        name: np.array(values, np.float64 if kinds[name] else np.int64)
        for name, values in system._asdict().items()
    }
    arrays["now"] = system.now
    return System(**arrays)


def _unsigned(system: System) -> System:
    """Unsigned indices spare compiled code a test for counting from the end, at every look-up."""
    indices = {
        name: values.astype(np.uint32)
        for name, values in system._asdict().items()
        if name not in _SIGNED and values.dtype == np.int64
    }
    return system._replace(**indices)


def warm_up() -> None:
    """Compile, or load, all that any analysis of priorities uses."""
    sampling.warm_up()
    job = Job("a", {None: Cell.of([Duration.fixed(1.0)])}, max_team=0)
    Simulator(Project("", (), (job,))).ends(np.zeros(1, np.int64), np.ones((1, 1)))
    numbers, times = np.zeros(0, np.int64), np.zeros(0)
    latest_starts(numbers, numbers, numbers, times, times, times)
