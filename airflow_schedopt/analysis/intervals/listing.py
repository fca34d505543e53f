"""Lists plans of a small project so that one of them is optimal at every point of a box."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from airflow_schedopt.analysis.proofs import chains
from airflow_schedopt.analysis.proofs.box import Box
from airflow_schedopt.analysis.proofs.chains import Chain, Moment, Spans, each_bit
from airflow_schedopt.analysis.proofs.choices import Choices
from airflow_schedopt.analysis.proofs.tree import OutOfTime
from airflow_schedopt.solver.arrays import PRECISION, Flags, Floats, Ints
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.plan import Plan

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
    symbol of its own, numbered after the choices, of which only the range is known.
    """

    def __init__(self, choices: Choices, box: Box, prices: Floats, worst_case: float) -> None:
        self._choices, self._layout, self._spans = choices, choices.layout, Spans(choices, box)
        self._ceiling = worst_case * (1 + PRECISION)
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
        return [self._choices.plan(ends[end]) for end in self._undominated(list(ends), budget)]

    def _child(self, state: _State, choice: int, placed: int) -> _State | None:
        arrivals = chains.arrivals(self._choices, state, choice)
        running = self._layout.job[choice] < self._layout.running
        if not self._layout.staggered[choice] or not (running or len(set(arrivals)) > 1):
            end = chains.extended(chains.latest(arrivals), 1 << choice)
        elif (symbol := self._symbol(choice, arrivals)) is not None:
            end = frozenset([(1 << symbol, 0.0)])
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
                _shared_end([begin[side] for begin in begins], times[job, team].tolist())
                for side, times in enumerate(self._times)
            )
            if not running and max(begin[0] for begin in begins) > high:
                return None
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

    def _undominated(self, ends: list[Moment], budget: Budget) -> list[Moment]:
        """Without each makespan that another one is nowhere longer than."""
        order = _ChainOrder(self._choices, self._spans, self._ranges, _SAME * self._ceiling)
        kept: list[Moment] = []
        rows, fixed = order.table([])
        starts = np.zeros(0, np.int64)
        # A makespan can only be dominated by one with no larger minimum and maximum.
        for end in sorted(
            ends, key=lambda end: (float(f"{sum(self._range_of(end)):.11g}"), len(end))
        ):
            if budget.spent:
                raise OutOfTime
            own_rows, own_fixed = order.table(list(end))
            if kept:
                covered = order.nowhere_longer(rows, fixed, own_rows, own_fixed).any(axis=1)
                if np.logical_and.reduceat(covered, starts).any():
                    continue
            kept.append(end)
            starts = np.append(starts, len(rows))
            rows, fixed = np.vstack([rows, own_rows]), np.append(fixed, own_fixed)
        return kept


class _ChainOrder:
    """A chain is a row with each job's choice, and then its symbol; -1 stands for none."""

    def __init__(
        self, choices: Choices, spans: Spans, ranges: list[tuple[float, float]], allowance: float
    ) -> None:
        layout, count = choices.layout, len(choices.teams)
        self._jobs, self._width = layout.job.tolist(), len(choices.jobs) + 1
        self._allowance = allowance
        self._low, self._high = np.array([*ranges, (0.0, 0.0)]).T
        terms = np.append(np.arange(count), -1)
        self._excess = self._high[terms, None] - self._low[terms]
        for ours, job in enumerate(self._jobs):
            for theirs in range(layout.first[job], layout.first[job + 1]):
                self._excess[ours, theirs] = 0.0 if ours == theirs else spans.excess(ours, theirs)

    def table(self, listed: list[Chain]) -> tuple[Ints, Floats]:
        rows = np.full((len(listed), self._width), -1)
        for row, (bits, _) in zip(rows, listed, strict=True):
            for term in each_bit(bits):
                row[self._jobs[term] if term < len(self._jobs) else -1] = term
        return rows, np.array([fixed for _, fixed in listed])

    def nowhere_longer(
        self, rows: Ints, fixed: Floats, other_rows: Ints, other_fixed: Floats
    ) -> Flags:
        """For each of the first chains and each of the others."""
        ours, theirs = rows[:, None], other_rows[None]
        excess = self._excess[ours[..., :-1], theirs[..., :-1]].sum(axis=2)
        our_symbol, their_symbol = ours[..., -1], theirs[..., -1]
        excess += (our_symbol != their_symbol) * (self._high[our_symbol] - self._low[their_symbol])
        return np.asarray(excess + fixed[:, None] - other_fixed <= self._allowance)


def _shared_end(begins: list[float], times: list[float]) -> float:
    end, rate, work = float("inf"), 0.0, 1.0
    for begin, time in sorted(zip(begins, times, strict=True)):
        if time == 0:
            return min(end, begin)
        rate, work = rate + 1 / time, work + begin / time
        end = min(end, work / rate)
    return end
