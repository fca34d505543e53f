"""A project's unknown durations, laid out for compiled code to draw from."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets, owners
from airflow_schedopt.durations import tables
from airflow_schedopt.durations.cells import UNUSED, Cells, fitted_cells, written_cells
from airflow_schedopt.durations.draws import Sampler, fill
from airflow_schedopt.durations.effects import NONE, Effects
from airflow_schedopt.durations.recorded.forecast import forecast
from airflow_schedopt.durations.running import Remainder, remainders
from airflow_schedopt.model.duration import Cell, Duration, Method
from airflow_schedopt.model.project import Job, Project

_CORRELATION_UNUSED = "The correlation ties only ranges. Recorded jobs move together as they did."


@dataclass(frozen=True, eq=False)
class Durations:
    """Columns are `for job in project.jobs for key in job.cells`, before dividing by speed.

    A running job has its whole length in all of its columns, with no speed left to apply (for a
    team, the time of all its members together). A done job's columns mean nothing.
    """

    project: Project
    weights: Floats
    """The chances of the scenarios that are still possible; a single 1 if there are none."""
    ruled_out: int
    """Scenarios in which a job that is running would have ended."""
    caveats: tuple[str, ...]
    """Sentences for a result's warnings."""
    cells: Ints
    """The sampler's cell for each column."""
    base: Sampler
    seed: int
    slowdown: float = 1.0
    """How much longer than usual tonight's jobs take in general, if the project is recorded."""

    @classmethod
    def of(cls, project: Project, correlation: float = 0.0, seed: int = 0) -> Self:
        if project.recorded:
            fitted = forecast(project)
            cells, nights = fitted_cells(project, fitted), fitted.skipped.shape[1]
            weights, caveats = np.full(nights, 1 / nights), fitted.caveats
            if correlation:
                caveats += (_CORRELATION_UNUSED,)
            sampler = _sampler(cells, weights, correlation, fitted.effects, fitted.skipped)
            return cls(project, weights, 0, caveats, cells.columns, sampler, seed, fitted.slowdown)
        running = {
            project.job_index[name]: remainders(project, project.jobs[project.job_index[name]])
            for name, progress in project.progress.items()
            if progress.end is None
        }
        prior = np.array(project.probabilities or [1.0])
        weights = _conditioned(prior, running)
        scenarios = np.flatnonzero(weights)
        cells, weights = written_cells(project, scenarios.tolist(), running), weights[scenarios]
        sampler = _sampler(cells, weights, correlation, Effects.none(), np.zeros((0, 1), np.bool_))
        ruled_out = int(np.count_nonzero(prior)) - len(scenarios)
        return cls(project, weights, ruled_out, (), cells.columns, sampler, seed)

    @cached_property
    def method(self) -> Method:
        return "simulation" if self.project.recorded else self.method_for(self.cells)

    def method_for(self, cells: Ints) -> Method:
        """What some of the sampler's cells call for."""
        if self._is_continuous[cells].any():
            return "simulation"
        return "exact" if self.varies[cells].any() else "no_uncertainty"

    @cached_property
    def varies(self) -> Flags:
        """For each of the sampler's cells."""
        return self._is_continuous | (np.diff(self.base.first) > 1)

    @cached_property
    def _is_continuous(self) -> Flags:
        ranges = np.maximum.reduceat(self.base.width, self.base.first[:-1]) > 0
        return np.asarray(ranges | (self.base.node != NONE))

    def draw(self, stream: int, first: int, count: int) -> Floats:
        """Samples by columns. Row k depends only on the seed, the stream and `first + k`.

        Unless the method is simulation, sample k is the k-th of the scenarios still possible.
        """
        if self.method != "simulation" and first + count > len(self.weights):
            raise IndexError(f"there are only {len(self.weights)} scenarios to draw")
        drawn = np.empty((count, len(self.cells)))
        fill(self.sampler(self.method, stream), self.cells, first, drawn)
        return drawn

    def sampler(self, method: Method, *stream: int) -> Sampler:
        """Samplers with different `stream` numbers are independent."""
        state = np.random.SeedSequence(self.seed, spawn_key=stream).generate_state(1, np.uint64)
        return self.base._replace(stream=int(state[0]) >> 1, exact=method != "simulation")

    def means(self) -> Floats:
        """The expected value of each column."""
        return np.where(self.cells == UNUSED, math.inf, self.moments[0][self.cells])

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each of the sampler's cells."""
        base, cells = self.base, owners(self.base.first)
        scenarios = np.arange(len(cells)) - base.first[cells]
        chances = np.where(np.diff(base.first)[cells] > 1, self.weights[scenarios], 1.0)
        rows, mass = np.arange(len(base.table)), np.gradient(tables.probabilities())
        centre, square = (np.interp(base.shape, rows, base.table**k @ mass) for k in (1, 2))
        outcomes = np.where(cells == UNUSED, 0.0, base.low) + base.width * centre
        means = np.bincount(cells, chances * outcomes)
        apart = outcomes - means[cells]
        variances = np.bincount(cells, chances * (apart**2 + base.width**2 * (square - centre**2)))
        if len(fitted := np.flatnonzero(base.node != NONE)):
            effects, nodes = Effects(base.nodes, base.curves), base.node[fitted]
            runs = np.append(1 - base.skipped.mean(axis=1), 1.0)[base.nodes["pattern"][nodes]]
            mean, square = (runs * effects.moment(nodes, power) for power in (1.0, 2.0))
            means[fitted] += mean
            variances[fitted] = square - mean**2
        return np.asarray(means, np.float64), np.sqrt(variances.clip(0))


def warm_up(project: Project | None = None) -> None:
    """Compile what `draw` runs, which is the same for every project."""
    job = Job("a", {None: Cell((Duration(1, 2),), 1.5)}, max_team=0)
    Durations.of(Project("", (), (job,))).draw(0, 0, 1)


def _sampler(
    cells: Cells, weights: Floats, correlation: float, effects: Effects, skipped: Flags
) -> Sampler:
    # Normal scores with this correlation give durations with the stated rank correlation.
    shared = min(1.0, 2 * math.sin(math.pi * correlation / 6))
    low, width, shape = np.array([o for cell in cells.outcomes for o in cell]).T.copy()
    return Sampler(
        np.zeros((0, 0), np.int64),
        np.array(cells.by_speed),
        np.zeros(0),
        offsets(map(len, cells.outcomes)),
        low,
        width,
        shape,
        np.array(cells.table),
        tables.normal_scores(),
        np.cumsum(weights),
        np.array(cells.nodes, np.int64),
        effects.nodes,
        effects.curves,
        skipped,
        math.sqrt(shared),
        math.sqrt(1 - shared),
        stream=0,
        exact=False,
    )


def _conditioned(prior: Floats, running: dict[int, list[Remainder]]) -> Floats:
    weights = prior / prior.sum()
    for outcomes in running.values():
        updated = weights * [outcome.chance for outcome in outcomes]
        # A job that has outlasted every scenario says nothing about which of them holds.
        if updated.any():
            weights = updated / updated.sum()
    return np.asarray(weights)
