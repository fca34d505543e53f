"""The waiting jobs as whole numbers: their links, their modes, and what those need."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from airflow_schedopt.compute.arrays import Floats, Ints, offsets, owners
from airflow_schedopt.solver.grid import common_step
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.resources.modes import Modes
from airflow_schedopt.solver.timing import started_plan, time_plan

Indices = NDArray[np.uint32]
"""Unsigned, which spares compiled code the test for counting from the end."""

signed = cast(Callable[[object], int], np.int64)
"""numba makes a float of a sum of signed and unsigned integers."""

FORWARD, BACKWARD = 0, 1

_EVEN_UP_TO = 4
"""Lists this short are padded to one length, since a loop that varies in length is slow."""


class Network(NamedTuple):
    """Job i starts at point 2i and ends at point 2i + 1. The last point is now, at time 0.

    Jobs are numbered so that each comes after those it follows. Links come in two directions.
    Backward, time is mirrored, and links into the last point say how much time must be left.
    """

    first: Indices
    """By direction, where the links into each point begin."""
    source: Indices
    lag: Ints
    mode_first: Indices
    duration: Ints
    cost: Floats
    """Of a mode: its duration times the price of its team."""
    need_first: Indices
    resource: Indices
    amount: Ints
    capacity: Ints
    """Of the project's resources, and then of each kind of performer."""
    held: Ints
    """Rows of a resource, an amount, and the time until which it is taken at the outset."""
    overtakes: bool
    """Whether a job may start before one that it follows."""


class Solution(NamedTuple):
    start: Ints
    mode: Indices
    length: int


@dataclass(frozen=True, eq=False)
class Encoding:
    """Translates between a problem with waiting jobs and its network."""

    problem: Problem
    network: Network
    modes: Modes
    jobs: Ints
    """The problem's index of each job in the network."""
    tick: float
    on_grid: bool
    """Whether every time of every plan is a whole number of ticks."""
    horizon: int
    """No job that is placed as early as it can be ends later."""
    ends: Floats
    """When each started job ends."""
    settled: float
    """The latest of those."""
    free: Floats
    """When each performer is free."""

    @classmethod
    def of(cls, problem: Problem, starts: Sequence[Plan] = ()) -> Self:
        now, started = problem.constraints.now, len(problem.started_teams)
        jobs = problem.topological[started:]
        modes = Modes.of(problem, jobs, starts)
        plan = started_plan(problem)
        timing = time_plan(problem, plan)
        ends = np.where(problem.waiting, -math.inf, timing.end)
        free = problem.constraints.available.copy()
        np.maximum.at(free, plan.members, ends[plan.member_jobs])
        source, target, lag = _links(problem, jobs, timing.start, timing.end)
        held = [
            (resource, units, ends[job] - now)
            for job in problem.started_teams
            for resource, units in problem.uses[job]
        ]
        held += [(len(problem.capacities) + k, 1, free[p] - now) for p, k in modes.kind_of.items()]
        capacity = [*problem.capacities, *map(len, modes.kinds)]
        held = _within(capacity, held)

        durations = np.array([time for times in modes.durations for time in times])
        until = np.array([row[2] for row in held])
        waits = np.zeros(len(jobs) + 1)
        np.maximum.at(waits, np.where(source == 2 * len(jobs), len(jobs), target // 2), lag)
        np.maximum.at(waits, np.minimum(source // 2, len(jobs)), lag)
        longest = sum(map(max, modes.durations)) + waits.sum() + until.max(initial=0.0)
        typical = float(np.mean([min(times) for times in modes.durations])) or longest or 1.0
        step = _step(np.concatenate([durations, np.abs(lag), until]), typical)
        tick = step or max(typical * 2.0**-40, longest * 2.0**-56)
        if longest > tick * 2.0**56:
            step, tick = 0.0, longest * 2.0**-56

        def ticks(times: Floats) -> Ints:
            return np.round(np.clip(times / tick, -(2.0**58), 2.0**58)).astype(np.int64)

        team_prices = [modes.prices[list(mode)].sum() for listed in modes.of_job for mode in listed]
        duration = ticks(durations)
        mode_first = offsets(map(len, modes.of_job))
        takes_time = ~problem.milestone[jobs][owners(mode_first)]
        duration = np.maximum(duration, takes_time)
        given = problem.constraints
        network = Network(
            *_both_ways(source, target, ticks(lag), len(jobs)),
            mode_first.astype(np.uint32),
            duration,
            duration * np.array(team_prices),
            *_needs(problem, jobs, modes),
            np.array(capacity, np.int64),
            np.column_stack([np.array(held).reshape(-1, 3)[:, :2].astype(np.int64), ticks(until)]),
            bool(given.to_end.any() or (given.lag < 0).any()),
        )
        on_grid = bool(step) and modes.complete and not (takes_time & (durations == 0)).any()
        horizon = int(longest / tick) + 2 * len(jobs) + 1
        settled = float(ends.max(initial=0.0))
        return cls(problem, network, modes, jobs, tick, on_grid, horizon, ends, settled, free)

    def outer(self, ticks: float) -> float:
        """The problem's makespan when the network ends after this many ticks."""
        return max(self.settled, self.problem.constraints.now + self.tick * ticks)

    def inner(self, time: float) -> float:
        return (time - self.problem.constraints.now) / self.tick


def _step(times: Floats, typical: float) -> float:
    """Taken from one of the times, so that whole numbers give exactly 1."""
    step = common_step(times / typical) * typical
    least = float(times[times > 0].min(initial=math.inf))
    return least / round(least / step) if step else 0.0


def _links(problem: Problem, jobs: Ints, start: Floats, end: Floats) -> tuple[Ints, Ints, Floats]:
    """From point to point. Releases, and links from started jobs, come from now."""
    given, origin = problem.constraints, 2 * len(jobs)
    local = np.full(len(problem.times), -1)
    local[jobs] = np.arange(len(jobs))
    earlier, later = local[given.pred], local[owners(given.pred_first)]
    moment = np.where(given.from_start, start[given.pred], end[given.pred]) - given.now
    source = np.where(earlier < 0, origin, 2 * earlier + ~given.from_start)
    lag = np.where(earlier < 0, moment + given.lag, given.lag)
    source = np.concatenate([source, np.full(len(jobs), origin)])
    target = np.concatenate([2 * later + given.to_end, 2 * np.arange(len(jobs))])
    lag = np.concatenate([lag, given.release[jobs] - given.now])
    counts = (target >= 0) & ((source != origin) | (lag > 0))
    return source[counts], target[counts], lag[counts]


def _both_ways(source: Ints, target: Ints, lag: Ints, jobs: int) -> tuple[Indices, Indices, Ints]:
    origin, tables = 2 * jobs, []
    for froms, tos in ((source, target), (target ^ 1, np.minimum(source ^ 1, origin))):
        counts = np.bincount(tos, minlength=origin + 1)[:origin:2]
        even = counts[counts <= _EVEN_UP_TO].max(initial=0)
        padded = np.repeat(2 * np.arange(jobs), np.maximum(even - counts, 0))
        points = np.concatenate([tos, padded])
        order = np.argsort(points, kind="stable")
        tables.append(
            (
                offsets(np.bincount(points, minlength=origin + 1)),
                np.concatenate([froms, np.full(len(padded), origin)])[order],
                np.concatenate([lag, np.zeros(len(padded), np.int64)])[order],
            )
        )
    (first, froms, lags), (first_back, froms_back, lags_back) = tables
    return (
        np.array([first, first_back + first[-1]], np.uint32),
        np.concatenate([froms, froms_back]).astype(np.uint32),
        np.concatenate([lags, lags_back]),
    )


def _needs(problem: Problem, jobs: Ints, modes: Modes) -> tuple[Indices, Indices, Ints]:
    resources = len(problem.capacities)
    teams = {
        mode: [(resources + kind, count) for kind, count in Counter(mode).items()]
        for mode in {mode for listed in modes.of_job for mode in listed}
    }
    needs = [
        [*problem.uses[job], *teams[mode]]
        for job, listed in zip(jobs.tolist(), modes.of_job, strict=True)
        for mode in listed
    ]
    if (count := resources + len(modes.kinds)) <= _EVEN_UP_TO:
        needs = [
            list((dict.fromkeys(range(count), 0) | dict(n)).items()) if n else n for n in needs
        ]
    pairs = np.array([pair for need in needs for pair in need], np.int64).reshape(-1, 2)
    first = offsets(map(len, needs)).astype(np.uint32)
    return first, pairs[:, 0].astype(np.uint32), pairs[:, 1].copy()


def _within(
    capacity: list[int], held: list[tuple[int, int, float]]
) -> list[tuple[int, int, float]]:
    """Running jobs may hold more than there is. What counts is when the last units come free."""
    left, kept = capacity.copy(), []
    for resource, units, until in sorted(held, key=lambda row: -row[2]):
        if until > 0 and (taken := min(units, left[resource])):
            left[resource] -= taken
            kept.append((resource, taken, until))
    return kept
