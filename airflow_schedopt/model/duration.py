"""How long a job takes: a value or a range, in each scenario."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

Method = Literal["exact", "simulation", "no_uncertainty"]
"""How statistics over a project's durations are got."""


@dataclass(frozen=True, slots=True)
class Duration:
    """A fixed value (`low == high`), a uniform range, or with `likely` a beta-PERT range."""

    low: float
    high: float
    likely: float | None = None

    @classmethod
    def fixed(cls, value: float) -> Self:
        return cls(value, value)

    @property
    def is_range(self) -> bool:
        return self.low != self.high

    @property
    def mean(self) -> float:
        if not self.is_range:
            return self.low
        if self.likely is None:
            return (self.low + self.high) / 2
        return (self.low + 4 * self.likely + self.high) / 6

    def scaled(self, factor: float) -> "Duration":
        likely = None if self.likely is None else self.likely * factor
        return Duration(self.low * factor, self.high * factor, likely)


NEVER = Duration.fixed(math.inf)


@dataclass(frozen=True, slots=True)
class Cell:
    """One unknown of a project: a job's duration for one performer, one group, or everyone."""

    outcomes: tuple[Duration, ...]
    """One for each scenario, or a single one that holds in all of them."""
    mean: float

    @classmethod
    def of(cls, outcomes: Sequence[Duration], probabilities: Sequence[float] = ()) -> Self:
        if all(outcome == outcomes[0] for outcome in outcomes):
            return cls((outcomes[0],), outcomes[0].mean)
        weighted = zip(outcomes, probabilities, strict=True)
        return cls(tuple(outcomes), math.fsum(o.mean * p for o, p in weighted if p > 0))

    def outcome(self, scenario: int) -> Duration:
        return self.outcomes[scenario if len(self.outcomes) > 1 else 0]
