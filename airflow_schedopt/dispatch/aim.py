"""What priorities are judged by: the least expected total lateness, then the earliest finish.

The finish is the mean end of the deliverables, or with none the makespan.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Flags, Floats
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.model.gain import Aim
from airflow_schedopt.model.project import Project

Z95 = 1.959964
_Z99 = 2.326348
"""One-sided. Several candidates are tried, so each has to clear a higher bar."""
_SAMPLED_WEIGHT = 1e-3
_EXACT_WEIGHT = 1e-7
"""Of the finish against lateness. Among samples, a trace of lateness is mostly chance."""


class Estimate(NamedTuple):
    mean: float
    error: float
    """The standard error; 0 over exact scenarios."""

    def least(self, z: float = _Z99) -> float:
        return self.mean - z * self.error

    def most(self, z: float = _Z99) -> float:
        return self.mean + z * self.error


@dataclass(frozen=True, eq=False)
class Score:
    """How one set of priorities fares in each of some samples."""

    ends: Floats
    lateness: Floats
    finish: Floats
    deadlines: Floats
    weights: Floats
    exact: bool
    now: float

    @classmethod
    def of(cls, project: Project, deadlines: Floats, ends: Floats, samples: Samples) -> Self:
        lateness = (ends - deadlines).clip(0).sum(axis=1)
        finish = ends[:, 1:].mean(axis=1) if ends.shape[1] > 1 else ends[:, 0]
        return cls(ends, lateness, finish, deadlines, samples.weights, samples.exact, project.now)

    @property
    def costs(self) -> Floats:
        """The aims as one number for each sample, which is what a search lowers."""
        weight = _EXACT_WEIGHT if self.exact else _SAMPLED_WEIGHT
        return self.finish + self.lateness / weight

    @property
    def cost(self) -> float:
        return self.expected(self.costs)

    @property
    def horizon(self) -> float:
        """The expected time from now to the finish, which gains are measured against."""
        ahead = (self.ends[:, 1:] if self.ends.shape[1] > 1 else self.ends) - self.now
        return self.expected(ahead.clip(0).mean(axis=1))

    @property
    def misses(self) -> Floats:
        """In each sample, how many deadlines are missed."""
        return np.asarray(self._is_late.sum(axis=1), np.float64)

    @property
    def miss_chances(self) -> Floats:
        """For each deadline."""
        return np.asarray((self.weights[:, None] * self._is_late).sum(axis=0).round(12))

    @property
    def _is_late(self) -> Flags:
        return self.ends > self.deadlines * (1 + PRECISION)

    def expected(self, values: Floats) -> float:
        return float(np.sum(self.weights * values))

    def estimate(self, values: Floats) -> Estimate:
        error = 0.0 if self.exact else float(values.std(ddof=1)) / math.sqrt(len(values))
        return Estimate(self.expected(values), error)

    def beats(self, other: "Score", margin: float = 0.0) -> bool:
        """By more than chance on the same samples, and by more than `margin` of the horizon."""
        rounding = PRECISION * other.expected(other.ends[:, 0])
        least = max(margin * other.horizon, rounding)
        trace = rounding if self.exact else _SAMPLED_WEIGHT * least
        late = self.estimate(other.lateness - self.lateness)
        if late.least() > max(rounding, least / 10):
            return True
        if late.most() < -trace or late.mean < -max(rounding, least / 10):
            return False
        return self.estimate(other.finish - self.finish).least() > least


def deadlines_of(project: Project) -> Floats:
    """For the makespan and then each deliverable. Infinite where there is none."""
    deadlines = [project.deadline, *(job.deadline for job in project.deliverables)]
    return np.array([math.inf if deadline is None else deadline for deadline in deadlines])


def finish_aim(project: Project) -> Aim:
    return "deliverables" if project.deliverables else "makespan"
