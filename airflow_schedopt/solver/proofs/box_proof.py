"""Proves a plan within a tolerance at every point of a box, for a small project.

Take one chain of the plan. For every job and team, choose the job's cells to favour that team over
the chain as much as they can. That leaves an ordinary scheduling problem, and if none of its plans
goes under the chain's threshold, no plan does anywhere in the box.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.proofs.bisection import last_true
from airflow_schedopt.solver.proofs.box import Box
from airflow_schedopt.solver.proofs.chains import Chain, Spans, chains_of, each_bit
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.stretch import first_short, new_stretch
from airflow_schedopt.solver.proofs.threshold import Threshold
from airflow_schedopt.solver.proofs.tree import OutOfTime, Tree, usable_prices

Claims = Callable[[float], tuple[Box, Threshold]]
"""A claim for each number: a box and a tolerance. They must grow stronger with the number."""

_WITHIN = 1e-9
_CLOSE = 1e-5
_MOST_SPLITS = 60


@dataclass(frozen=True, eq=False)
class _Part:
    """One chain, on the part of every claim's box that lies between `floor` and `ceiling`."""

    chain: Chain
    floor: Floats
    ceiling: Floats


def strongest_claim(
    nominal: Nominal,
    plan: Plan,
    claims: Claims,
    low: float,
    high: float,
    budget: Budget,
    *,
    split: bool = False,
) -> tuple[float, list[Plan]]:
    """The largest number up to `high` whose claim is proved, and the plans that stood in the way.

    `low` comes back if nothing more is proved. A rival may have several chains that take turns at
    being its longest; `split` tightens the proof there by halving the box.
    """
    if nominal.tree is None:
        return low, []
    choices = nominal.tree.choices
    steps = choices.steps(plan)
    # A waiting team that begins together is no faster than one that does not, so its chains bound
    # the plan from above. That does not hold for a running team, whose joins are past.
    if choices.layout.staggered[steps[: choices.layout.running]].any():
        return low, []
    proof = _Proof(nominal.tree, usable_prices(nominal.best.prices), claims)
    everything = np.zeros(len(claims(high)[0].cells)), np.full(len(claims(high)[0].cells), np.inf)
    proved: dict[_Part, float] = {}
    for chain in sorted(chains_of(choices, steps), key=lambda chain: -chain[0].bit_count()):
        part = _Part(chain, *everything)
        wanted = high if split else min(proved.values(), default=high)
        proved[part] = proof.strongest(part, low, wanted, budget)
    for _ in range(_MOST_SPLITS if split and not choices.layout.staggered.any() else 0):
        weakest = min(proved, key=proved.__getitem__)
        if budget.spent or high - proved[weakest] < _CLOSE or not weakest.chain[0]:
            break
        least = proved.pop(weakest)
        for half in proof.halves(weakest, high):
            proved[half] = proof.strongest(half, least, high, budget)
    return min(proved.values()), [choices.plan(rival) for rival in proof.rivals]


class _Proof:
    def __init__(self, tree: Tree, prices: Floats, claims: Claims) -> None:
        self._tree, self._layout, self._prices = tree, tree.choices.layout, prices
        self._claims, self._stretch = claims, new_stretch(self._layout)
        self.rivals = np.zeros((0, len(tree.choices.jobs)), np.int64)

    def strongest(self, part: _Part, low: float, high: float, budget: Budget) -> float:
        if high <= low or budget.spent:
            return low

        def last_in_time(holds: Callable[[_Part, float], bool], low: float, high: float) -> float:
            return last_true(lambda at: not budget.spent and holds(part, at), low, high, _WITHIN)

        if self._load_reaches(part, low):
            low = last_in_time(self._load_reaches, low, high)
        if self._layout.staggered.any():
            return low
        box = self._claims(high)[0]
        kinds = self._tree.choices.kinds(box.owner, box.speed)
        while high > low and not budget.spent:
            if not self._rivals_reach(part, high):
                high = last_in_time(self._rivals_reach, low, high)
                continue
            try:
                steps = self._tree.find_short(self._stretch, kinds, self._prices, budget)
            except OutOfTime:
                break
            if steps is None:
                return high
            self.rivals = np.vstack([steps, self.rivals])
        return low

    def halves(self, part: _Part, number: float) -> tuple[_Part, _Part]:
        """Cut at the middle of the widest cell that the chain depends on."""
        choices, box = self._tree.choices, self._claim(part, number)[0]
        cells = [
            box.owner[choices.jobs[self._layout.job[choice]], member]
            for choice in each_bit(part.chain[0])
            for member in choices.teams[choice]
        ]
        cell = max(cells, key=lambda cell: box.high[cell] - box.low[cell], default=0)
        floor, ceiling = part.floor.copy(), part.ceiling.copy()
        floor[cell] = ceiling[cell] = (box.low[cell] + box.high[cell]) / 2
        return replace(part, ceiling=ceiling), replace(part, floor=floor)

    def _claim(self, part: _Part, number: float) -> tuple[Box, Threshold]:
        box, threshold = self._claims(number)
        low, high = (end.clip(part.floor, part.ceiling) for end in (box.low, box.high))
        return replace(box, low=low, high=high), threshold

    def _rivals_reach(self, part: _Part, number: float) -> bool:
        """Also leaves the stretch set up for this claim."""
        times, target = self._favoured(part, number, [1.0] * len(self._layout.job))
        self._stretch.span[:], self._stretch.target[:] = times[:, None], target
        return first_short(self._layout, self._stretch, self.rivals) < 0

    def _load_reaches(self, part: _Part, number: float) -> bool:
        """The priced load settles what no one chain can, such as that teamwork wastes nothing."""
        layout, prices = self._layout, self._prices
        shares = [float(prices[list(team)].sum()) or 1.0 for team in self._tree.choices.teams]
        costs, target = self._favoured(part, number, shares)
        work = np.minimum.reduceat(costs, layout.first[:-1])[layout.running :].sum()
        chain, (box, threshold) = part.chain, self._claim(part, number)
        spans = Spans(self._tree.choices, box)
        # One who is free only after the chain's earliest threshold may be left out of a plan.
        earliest = threshold.of(chain[1] + sum(map(spans.shortest, each_bit(chain[0]))))
        waits = prices @ layout.base[: len(prices)].clip(max=earliest)
        return bool(work > 0 and work + waits >= target)

    def _favoured(self, part: _Part, number: float, shares: list[float]) -> tuple[Floats, float]:
        """A share of each choice's duration, as it compares with the chain; and the threshold."""
        layout, chain, (box, threshold) = self._layout, part.chain, self._claim(part, number)
        spans, slope, length = Spans(self._tree.choices, box), threshold.slope(), chain[1]
        times = [share * spans.shortest(choice) for choice, share in enumerate(shares)]
        for ours in each_bit(chain[0]):
            job, longest = layout.job[ours], spans.longest(ours)
            length += longest
            for theirs in range(layout.first[job], layout.first[job + 1]):
                share = shares[theirs]
                times[theirs] = slope * longest - share * spans.excess(ours, theirs, slope / share)
        return np.array(times), threshold.of(length)
