"""Branch and bound over who is in each team and which of two jobs goes first.

Where `timeline` walks forward in time, this starts with the choices that have failed soonest
so far, usually those about long jobs, and so need not try every order of the short ones.
It is far quicker where it applies: to teams that start together and are few enough to list.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets, owners
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.teams.exact.propagation import (
    Node,
    Options,
    close_option,
    propagate,
    put_before,
    unordered,
)
from airflow_schedopt.solver.teams.instance import Instance, Solution
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, MOST_JOBS, PAUSED

_MOST_OPTIONS = 8000


class Trail(NamedTuple):
    """A choice is a job with another job, or with a performer numbered after the jobs."""

    depth: Ints
    whole: Ints
    real: Floats
    """With `whole`, the storage of the current node. Later rows hold its ancestors."""
    choice: Ints
    """By depth: the job, its partner, the side tried first, and how many sides were tried."""
    size: Floats
    rating: Floats
    """By job, partner and side: how much has tended to remain after that branch."""
    usual: Floats
    """The mean rating at each depth."""


def suits(instance: Instance) -> bool:
    jobs, performers = instance.times.shape
    if instance.late_join or max(jobs, performers) > MOST_JOBS:
        return False
    teams = sum(
        math.comb(able, size)
        for able, most in zip(np.diff(instance.able_first), instance.max_team, strict=True)
        for size in range(1, most + 1)
    )
    return teams <= _MOST_OPTIONS


class ChoiceSearch:
    """Its ratings carry over from one threshold to the next."""

    def __init__(self, instance: Instance, fastest: Floats) -> None:
        jobs, performers = instance.times.shape
        self._options = _list_options(instance)
        self._follows = [p.tolist() for p in np.split(instance.pred, instance.pred_first[1:-1])]
        depths = jobs * performers + jobs * jobs // 2 + 2
        whole, real = (
            np.zeros((depths + 1, 3 * jobs + 1), np.int64),
            np.zeros((depths + 1, 4 * jobs + performers)),
        )
        weight = fastest / (fastest.max() or 1.0)
        partner = np.concatenate([0.5 * weight, np.ones(performers)])
        rating = np.repeat(1.2 - 0.4 * np.outer(weight, partner)[..., None], 2, axis=2)
        self._trail = Trail(
            np.zeros(1, np.int64),
            whole,
            real,
            np.zeros((depths, 4), np.int64),
            np.zeros(depths),
            rating,
            np.ones(depths),
        )
        self._node = Node(
            options=np.arange(len(self._options.team)),
            open=whole[0, :jobs],
            before=whole[0, jobs:-1].reshape(2, jobs),
            named=whole[0, -1:],
            head=real[0, : 2 * jobs].reshape(2, jobs),
            reach=real[0, 2 * jobs : 4 * jobs].reshape(2, jobs),
            prices=real[0, 4 * jobs :],
            sure=np.zeros(jobs, np.int64),
            maybe=np.zeros(jobs, np.int64),
            least=np.zeros((jobs, performers)),
            cost=np.zeros(jobs),
            order=np.tile(np.arange(jobs), (2, 1)),
            queue=np.zeros((2, performers, jobs), np.int64),
            queued=np.zeros(performers, np.int64),
            room=np.zeros((3, performers)),
            load=np.zeros(performers),
            trial_prices=np.zeros(performers),
            option_cost=np.zeros(len(self._options.team)),
        )

    def restart(self, head: Floats, tail: Floats, prices: Floats) -> None:
        node = self._node
        self._trail.depth[0] = -1
        node.open[:] = np.diff(self._options.first)
        node.head[:] = node.reach[:] = head, tail
        node.prices[:] = prices / prices.sum()
        node.named[0] = 0
        node.before[:] = _closure(range(len(head)), self._follows)

    def hold(self, solution: Solution, held: Flags) -> None:
        """After a restart, keep some jobs' teams, and their order, as a solution has them."""
        node, first = self._node, self._options.first
        follows = [list(earlier) for earlier in self._follows]
        last_job: dict[int, int] = {}
        teams = np.zeros(len(held), np.int64)
        for job in solution.order[held[solution.order]].tolist():
            members = solution.teams[job, : solution.sizes[job]].tolist()
            follows[job] += [last_job[member] for member in members if member in last_job]
            last_job.update(dict.fromkeys(members, job))
            teams[job] = sum(1 << member for member in members)
        jobs = owners(first)
        closed = held[jobs] & (self._options.team != teams[jobs])
        node.options[:] = np.lexsort((closed, jobs))
        node.open[held] = 1
        node.named[0] = np.bitwise_or.reduce(teams)
        node.before[:] = _closure(solution.order.tolist(), follows)

    def explore(self, threshold: float, effort: int, found: Solution) -> int:
        nodes = 1 + effort // (10 * len(found.order))
        event = _explore(self._options, self._node, self._trail, threshold, nodes)
        if event == FOUND:
            earlier = [jobs.bit_count() for jobs in self._node.before[0].tolist()]
            found.order[:] = np.argsort(earlier, kind="stable")
            for job, team in enumerate(self._node.sure.tolist()):
                members = [bit for bit in range(team.bit_length()) if team >> bit & 1]
                found.teams[job, : len(members)], found.sizes[job] = members, len(members)
        return event


def _closure(order: Sequence[int], follows: list[list[int]]) -> tuple[list[int], list[int]]:
    """All the jobs before each job, and all those after it, as bits."""
    before, after = [0] * len(order), [0] * len(order)
    for job in order:
        for earlier in follows[job]:
            before[job] |= before[earlier] | 1 << earlier
    for job in reversed(order):
        for earlier in follows[job]:
            after[earlier] |= after[job] | 1 << job
    return before, after


def _list_options(instance: Instance) -> Options:
    jobs = len(instance.max_team)
    teams, durations, counts = [], [], []
    for times, most in zip(instance.times.tolist(), instance.max_team.tolist(), strict=True):
        able = [performer for performer, time in enumerate(times) if time < inf]
        listed = [team for size in range(1, most + 1) for team in combinations(able, size)] or [()]
        teams += [sum(1 << member for member in team) for team in listed]
        durations += [1 / sum(1 / times[p] for p in team) if team else 0.0 for team in listed]
        counts.append(len(listed))
    lag = np.zeros((2, jobs, jobs))
    np.maximum.at(lag[0], (owners(instance.pred_first), instance.pred), instance.pred_lag)
    lag[1] = lag[0].T
    kind, available = instance.kind, instance.available
    alike = (kind[:, None] == kind) & (available[:, None] == available)
    twins = alike @ (1 << np.arange(len(kind)))
    return Options(offsets(counts), np.array(teams), np.array(durations), lag, available, twins)


@lean_kernel
def _explore(given: Options, node: Node, trail: Trail, threshold: float, nodes: int) -> int:
    """`depth` is that of the last choice made, or -1 at the root."""
    for _ in range(nodes):
        depth = trail.depth[0]
        job = partner = side = 0
        if depth >= 0:
            while trail.choice[depth, 3] == 2:
                depth -= 1
                if depth < 0:
                    return EXHAUSTED
            job, partner = trail.choice[depth, 0], trail.choice[depth, 1]
            side = trail.choice[depth, 2] ^ trail.choice[depth, 3]
            trail.choice[depth, 3] += 1
            _copy_row(trail, depth + 1, 0)
            _decide(given, node, job, partner, side)
        alive = propagate(given, node, threshold)
        size = _size(node, threshold) if alive else 0.0
        if depth >= 0:
            remains = 1 + math.exp(min(0.0, size - trail.size[depth]) / 2) if alive else 0.0
            trail.usual[depth] += 0.02 * (remains + 1e-3 - trail.usual[depth])
            old = trail.rating[job, partner, side]
            trail.rating[job, partner, side] += 0.08 * (remains / trail.usual[depth] - old)
        elif not alive:
            return EXHAUSTED
        trail.depth[0] = depth
        if alive:
            depth = trail.depth[0] = depth + 1
            trail.size[depth] = size
            _copy_row(trail, 0, depth + 1)
            if not _choose(node, trail, depth):
                trail.choice[depth, 3] = 2
                return FOUND
    return PAUSED


@step
def _choose(node: Node, trail: Trail, depth: int) -> bool:
    jobs, best = len(node.open), inf
    for job in range(jobs):
        doubtful = node.maybe[job] & ~node.sure[job]
        for partner in range(0 if node.sure[job] else jobs, jobs + len(node.prices)):
            if partner >= jobs:
                possible = doubtful >> (partner - jobs) & 1 == 1
            else:
                shared = partner < job and node.sure[job] & node.sure[partner] != 0
                possible = shared and unordered(node, job, partner)
            yes, no = trail.rating[job, partner, 0], trail.rating[job, partner, 1]
            if possible and yes + no < best:
                best = yes + no
                trail.choice[depth, 0], trail.choice[depth, 1] = job, partner
                trail.choice[depth, 2], trail.choice[depth, 3] = no > yes, 0
    return best < inf


@step
def _decide(given: Options, node: Node, job: int, partner: int, side: int) -> None:
    jobs = len(node.open)
    if partner < jobs:
        put_before(node, partner if side else job, job if side else partner)
        return
    performers = 1 << (partner - jobs)
    if side == 0:
        node.named[0] |= performers
    elif not node.named[0] & performers:
        # A plan with an unnamed twin in the team is, renamed, a plan of the other branch.
        performers = given.twins[partner - jobs] & ~node.named[0]
    for slot in range(given.first[job] + node.open[job] - 1, given.first[job] - 1, -1):
        if (given.team[node.options[slot]] & performers != 0) == side:
            close_option(given, node, job, slot)


@step
def _size(node: Node, threshold: float) -> float:
    """The logarithm of how much freedom is left."""
    size = 0.0
    for job in range(len(node.open)):
        window = threshold - node.reach[0, job] - node.head[1, job]
        size += math.log(node.open[job] * (max(window, 0.0) + 0.01 * threshold))
    return size


@step
def _copy_row(trail: Trail, source: int, target: int) -> None:
    for item in range(trail.whole.shape[1]):
        trail.whole[target, item] = trail.whole[source, item]
    for item in range(trail.real.shape[1]):
        trail.real[target, item] = trail.real[source, item]
