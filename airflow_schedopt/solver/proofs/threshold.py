"""The makespan that another plan must go under to beat a kept one."""

import math
from dataclasses import dataclass

from airflow_schedopt.compute.arrays import PRECISION

# Allowances for rounding, as fractions of the kept makespan. `check` allows PRECISION. Proofs allow
# a little less and a reported defeat needs more, so that `check` agrees with both.
PROVED = 0.8 * PRECISION
SHOWN = 2 * PRECISION
OVERTAKEN = 0.4 * PRECISION
"""Where a proof stops. Being under PROVED, it lets every step of a proof have some length."""


def regret(kept: float, best: float, now: float) -> float:
    """By what fraction the time that a kept plan has left is longer than the best one's."""
    if kept <= best * (1 + PRECISION):
        return 0.0
    return (kept - now) / (best - now) - 1 if best > now else math.inf


@dataclass(frozen=True, slots=True)
class Threshold:
    tolerance: float
    now: float

    def slope(self, allowance: float = PROVED) -> float:
        return 1 / (1 + self.tolerance) - allowance

    def of(self, kept: float, allowance: float = PROVED) -> float:
        return self.now - self.now / (1 + self.tolerance) + self.slope(allowance) * kept

    def proves(self, bound: float, kept: float) -> bool:
        """Whether a lower bound puts the kept makespan within the tolerance."""
        return bound >= self.of(kept)

    def beats(self, makespan: float, kept: float) -> bool:
        return makespan < self.of(kept, SHOWN)

    def longest_kept(self, bound: float) -> float:
        """The longest makespan that a lower bound proves to be within the tolerance."""
        return self.now + (bound - self.now) * (1 + self.tolerance)
