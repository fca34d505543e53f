"""Comparing plans: which are on the front, and which one a user's rule prefers."""

import math
from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Flags, Floats, Ints, late_after
from airflow_schedopt.model.clock import readable

MEAN, SPREAD, MISS = range(3)
"""The columns of a table of scores. The spread is the standard deviation."""

DEFAULT_AVERSION = 1.0
MOST_AVERSION = 8.0

_BATCHES = 20
_T99 = 2.54
"""Student's t, one-sided at 99%, for the batches' 19 degrees of freedom."""


@dataclass(frozen=True)
class Rule:
    """First meet the cap or make a miss unlikely, then least `mean + aversion * spread`."""

    aversion: float
    variance_cap: float | None
    least_miss: bool
    deadline: float | None

    @property
    def text(self) -> str:
        if self.least_miss:
            return "the least chance of a miss"
        if self.variance_cap is not None:
            return f"the least mean with a variance of at most {readable(self.variance_cap)}"
        if self.aversion == 0:
            return "the least mean"
        return f"the least mean + {readable(self.aversion)} x standard deviation"

    def scores(self, makespans: Floats, weights: Floats) -> Floats:
        mean = np.average(makespans, weights=weights)
        variance = np.average((makespans - mean) ** 2, weights=weights)
        late = np.average(makespans > late_after(self.deadline), weights=weights)
        return np.array([mean, math.sqrt(variance), late])

    def ranks(self, scores: Floats) -> Floats:
        """For each row, what counts first and what counts next. Less is better."""
        first = np.zeros(len(scores))
        if self.least_miss:
            first = scores[:, MISS].round(12)
        elif self.variance_cap is not None:
            over = scores[:, SPREAD] - math.sqrt(self.variance_cap)
            first = np.where(over > PRECISION * scores[:, MEAN], over, 0.0)
        return np.column_stack([first, scores[:, MEAN] + self.aversion * scores[:, SPREAD]])

    def best(self, scores: Floats) -> int:
        """The row that the rule prefers, and of equal rows the first."""
        ranks, tie = self.ranks(scores), PRECISION * scores[:, MEAN].min()
        level = ranks[:, 0] <= ranks[:, 0].min() + (0 if self.least_miss else tie)
        level &= ranks[:, 1] <= ranks[level, 1].min() + tie
        return int(np.argmax(level & (scores[:, SPREAD] <= scores[level, SPREAD].min() + tie)))

    def clearly_better(self, one: Floats, other: Floats) -> bool:
        """Whether sampled makespans beat `other`, from the same samples, by more than chance."""
        if min(len(one), len(other)) < 5 * _BATCHES:
            return False

        def lead(ours: Floats, theirs: Floats) -> Floats:
            rows = [self.scores(values, np.ones(len(values))) for values in (ours, theirs)]
            ranks = self.ranks(np.array(rows))
            return np.asarray(ranks[1] - ranks[0])

        deciding = 0 if lead(one, other)[0] else 1
        batches = (np.array_split(values, _BATCHES) for values in (one, other))
        leads = np.array([pair[deciding] for pair in map(lead, *batches)])
        return bool(leads.mean() > _T99 * leads.std(ddof=1) / math.sqrt(_BATCHES))

    def aversion_near(self, scores: Floats, previous: float) -> float:
        """The aversion at which a search from a plan with these scores serves the rule."""
        if self.least_miss and self.deadline is not None and scores[SPREAD] > 0:
            # Were the end normal, this slope would keep the chance of a miss level.
            return float(np.clip((self.deadline - scores[MEAN]) / scores[SPREAD], 0, 3))
        if self.variance_cap is not None:
            if scores[SPREAD] ** 2 > self.variance_cap:
                return min(4 * MOST_AVERSION, 1.2 * previous + 0.05)
            return previous / 1.2
        return self.aversion


def front_of(scores: Floats, prefer: int = 0) -> Ints:
    """The rows that no other beats, by rising mean. Of equal rows, one: `prefer` if it is one."""
    tie = PRECISION * scores[:, MEAN].min()
    kept: list[int] = []
    near = np.flatnonzero(~beaten(scores, np.full(len(scores), tie)))
    rows = near[np.argsort(scores[near, MEAN], kind="stable")].tolist()
    for row, (mean, spread, _) in zip(rows, scores[rows].tolist(), strict=True):
        if not kept or spread < scores[kept[-1], SPREAD] - tie:
            if kept and mean <= scores[kept[-1], MEAN] + tie:
                kept.pop()
            kept.append(row)
    apart = np.abs(scores[kept] - scores[prefer])[:, [MEAN, SPREAD]].max(axis=1)
    return np.where(apart <= tie, prefer, kept)


def beaten(scores: Floats, margins: Floats) -> Flags:
    """The rows that another beats in both mean and spread by more than their margin."""
    order = np.argsort(scores[:, MEAN])
    least_spread = np.minimum.accumulate(np.concatenate([[math.inf], scores[order, SPREAD]]))
    shorter = np.searchsorted(scores[order, MEAN], scores[:, MEAN] - margins)
    return np.asarray(least_spread[shorter] < scores[:, SPREAD] - margins)
