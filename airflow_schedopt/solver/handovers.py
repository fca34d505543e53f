"""Hands each unit of a resource from job to job, which turns times into a plan."""

import heapq
import math
from collections.abc import Iterator, Sequence

from airflow_schedopt.solver.problem import Problem

_STORE = -1
"""Stands for the units that no job has had yet."""


class _Stock:
    """The job that last had each unit of one resource. Jobs are numbered by their turns."""

    def __init__(self, capacity: int) -> None:
        self.units = {_STORE: capacity}
        self.holders = 0
        """As bits."""
        self.by_end = [(-math.inf, _STORE)]

    def add(self, holder: int, units: int, end: float) -> None:
        self.units[holder] = units
        self.holders |= 1 << holder
        heapq.heappush(self.by_end, (end, holder))

    def take(self, holder: int, wanted: int) -> int:
        taken = min(wanted, self.units[holder])
        self.units[holder] -= taken
        if not self.units[holder] and holder != _STORE:
            self.holders &= ~(1 << holder)
        return taken


def hand_over(
    problem: Problem,
    turns: Sequence[int],
    start: Sequence[float],
    end: Sequence[float],
    awaited: Sequence[Sequence[int]],
) -> list[tuple[int, int]]:
    """Pairs of a giver and a taker, as all jobs take their units in `turns`, the started first.

    `awaited` lists the jobs that each waits for anyway. Their units cost it no new wait, so it
    takes those first, and then the units that have been free for longest.
    """
    if not any(problem.uses):
        return []
    turn_of = {job: turn for turn, job in enumerate(turns)}
    # For each turn, as bits, the turns that it is known to wait for, directly or not.
    above = [0] * len(turns)

    def inherit(job: int) -> None:
        for earlier in awaited[job]:
            above[turn_of[job]] |= above[turn_of[earlier]] | 1 << turn_of[earlier]

    def givers(stock: _Stock, turn: int, followers: list[tuple[float, int]]) -> Iterator[int]:
        behind = stock.holders & above[turn]
        while behind:
            giver = behind.bit_length() - 1
            behind ^= 1 << giver
            if end[turns[giver]] <= start[turns[turn]]:
                yield giver
        while stock.by_end:
            giver = stock.by_end[0][1]
            if not stock.units[giver]:
                heapq.heappop(stock.by_end)
            elif giver != _STORE and above[giver] >> turn & 1:
                # With a lead a job can end before one that it follows, but never make it wait.
                followers.append(heapq.heappop(stock.by_end))
            else:
                yield giver
        yield from (giver for _, giver in followers)

    for job in problem.topological.tolist():
        inherit(job)
    stocks = [_Stock(capacity) for capacity in problem.capacities]
    # Running jobs that together hold more than there is give back only what there is.
    started = sorted(turns[: len(problem.started_teams)], key=lambda job: -end[job])
    for job in started:
        for resource, units in problem.uses[job]:
            if held := stocks[resource].take(_STORE, units):
                stocks[resource].add(turn_of[job], held, end[job])
    pairs = set()
    for turn, job in enumerate(turns[len(started) :], len(started)):
        inherit(job)
        for resource, units in problem.uses[job]:
            stock, wanted = stocks[resource], units
            followers: list[tuple[float, int]] = []
            for giver in givers(stock, turn, followers):
                wanted -= stock.take(giver, wanted)
                if giver != _STORE:
                    pairs.add((turns[giver], job))
                    above[turn] |= above[giver] | 1 << giver
                if not wanted:
                    break
            for follower in followers:
                heapq.heappush(stock.by_end, follower)
            stock.add(turn, units, end[job])
    return sorted(pairs)
