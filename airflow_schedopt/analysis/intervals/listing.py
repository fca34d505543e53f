"""Lists plans of a small project so that one of them is optimal at every point of a box."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from airflow_schedopt.analysis.intervals.dominance import ChainOrder, undominated
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs import chains
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.chains import Moment, Spans, each_bit
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.proofs.tree import OutOfTime
from airflow_schedopt.solver.timing import shared_end

MOST_JOBS = 8
_MOST_STATES = 200_000
_SAME = PRECISION / 100

_State = tuple[Moment, ...]
_Steps = tuple[int, ...]


@dataclass(frozen=True)
class _Rest:
    """Lower bounds for each job with every duration at its minimum."""

    path: list[float]
    work: list[float]
    prices: list[float]


class Listing:
    """Times are symbolic, so plans whose makespans are the same function merge by themselves.

    The end of a team whose members begin at different times is no sum of durations. It becomes a
    symbol of its own, numbered after the choices, of which only the range is known. Such a plan
    need be accounted for only where all the members help: elsewhere a smaller team does the same.
    """

    def __init__(self, choices: Choices, box: Box, prices: Floats, worst_case: float) -> None:
        self._choices, self._layout, self._spans = choices, choices.layout, Spans(choices, box)
        self._box, self._ceiling = box, worst_case * (1 + PRECISION)
        self._times = [box.times(values)[choices.jobs] for values in (box.low, box.high)]
        count = len(choices.teams)
        self._ranges = [(self._spans.shortest(c), self._spans.longest(c)) for c in range(count)]
        self._symbols: dict[tuple[int, tuple[Moment, ...]], int] = {}
        self._range_of = cache(self._range)
        self._rest = self._bounds(prices / prices.sum())

    def plans(self, budget: Budget) -> list[Plan]:
        """Raises OutOfTime if they are too many for the budget."""
        layout = self._layout
        follows, first = layout.follows.tolist(), layout.first.tolist()
        layer: dict[tuple[int, _State], _Steps] = {(0, chains.first_state(layout)): ()}
        for _ in follows:
            deeper: dict[tuple[int, _State], _Steps] = {}
            for (placed, state), steps in layer.items():
                if budget.spent or len(deeper) > _MOST_STATES:
                    raise OutOfTime
                for job, before in enumerate(follows):
                    if placed >> job & 1 or before & ~placed:
                        continue
                    for choice in range(first[job], first[job + 1]):
                        # A running job's last choice is its whole team.
                        if job >= layout.running or choice == first[job + 1] - 1:
                            child = self._child(state, choice, placed | 1 << job)
                            if child is not None:
                                deeper.setdefault((placed | 1 << job, child), (*steps, choice))
            layer = deeper
        ends: dict[Moment, _Steps] = {}
        for (_, state), steps in layer.items():
            ends.setdefault(state[-1], steps)
        order = ChainOrder(self._choices, self._spans, self._ranges, _SAME * self._ceiling)
        plans = [self._choices.plan(steps) for steps in ends.values()]
        return undominated(plans, list(ends), order, self._box, budget)

    def _child(self, state: _State, choice: int, placed: int) -> _State | None:
        arrivals = chains.arrivals(self._choices, state, choice)
        running = self._layout.job[choice] < self._layout.running
        if not self._layout.staggered[choice] or not (running or len(set(arrivals)) > 1):
            end = chains.extended(chains.latest(arrivals), 1 << choice)
        elif (symbol := self._symbol(choice, arrivals)) is not None:
            end = frozenset([(1 << symbol, 0.0)])
            if not running:
                state = _without(state, self._choices.teams[choice], arrivals)
        else:
            return None
        if self._range_of(end)[0] > self._ceiling:
            return None
        child = chains.after(self._layout, state, choice, end)
        return None if self._is_hopeless(child, placed) else child

    def _symbol(self, choice: int, arrivals: list[Moment]) -> int | None:
        """None if a member of a waiting job is always too late: a smaller team does the same."""
        key, team = (choice, tuple(arrivals)), list(self._choices.teams[choice])
        if key not in self._symbols:
            job = self._layout.job[choice]
            running = job < self._layout.running
            begins = [self._range_of(arrival) for arrival in arrivals]
            if running:
                begins = [(moment, moment) for moment in self._layout.joined[job, team].tolist()]
            low, high = (
                shared_end(times[job, team], np.array([begin[side] for begin in begins]))
                for side, times in enumerate(self._times)
            )
            if not running:
                earliest, latest = map(max, zip(*begins, strict=True))
                if earliest > high:
                    return None
                low, high = max(low, earliest), max(high, latest)
            self._symbols[key] = len(self._ranges)
            self._ranges.append((low, high))
        return self._symbols[key]

    def _range(self, moment: Moment) -> tuple[float, float]:
        low = high = 0.0
        for bits, fixed in moment:
            ranges = [self._ranges[term] for term in each_bit(bits)]
            low = max(low, fixed + sum(least for least, _ in ranges))
            high = max(high, fixed + sum(most for _, most in ranges))
        return low, high

    def _bounds(self, prices: Floats) -> _Rest:
        layout, shortest = self._layout, np.array(self._ranges)[:, 0]
        price = np.array([prices[list(team)].sum() for team in self._choices.teams])
        path = np.minimum.reduceat(shortest, layout.first[:-1])
        for job in reversed(range(len(path))):
            path[job] += (layout.lag[job] + path).max(initial=0.0)
        work = np.minimum.reduceat(shortest * price, layout.first[:-1])
        work[: layout.running] = 0.0
        return _Rest(path.tolist(), work.tolist(), prices.tolist())

    def _is_hopeless(self, state: _State, placed: int) -> bool:
        """Whether, even at the minima, it cannot end by when some plan does at the maxima."""
        rest, ceiling = self._rest, self._ceiling
        low = [self._range_of(moment)[0] for moment in state]
        performers = len(rest.prices)
        load = sum(
            price * min(free, ceiling) for price, free in zip(rest.prices, low, strict=False)
        )
        for job, path in enumerate(rest.path):
            if not placed >> job & 1:
                load += rest.work[job]
                if low[performers + job] + path > ceiling:
                    return True
        return load > ceiling * (1 + PRECISION)


def _without(state: _State, team: tuple[int, ...], arrivals: list[Moment]) -> _State:
    """Forget what a team waited for, since its symbol is no earlier."""
    rows = [frozenset() if row in team else moment for row, moment in enumerate(state)]
    return (*rows[:-1], state[-1].difference(*arrivals))
