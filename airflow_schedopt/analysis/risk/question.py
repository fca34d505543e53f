"""The arguments of a risk analysis, checked, and the thresholds among them."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral

from airflow_schedopt.analysis.arguments import require_fraction, require_non_negative
from airflow_schedopt.analysis.risk.result import Breach, Statistics
from airflow_schedopt.compute.arrays import late_after
from airflow_schedopt.model.clock import readable
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.words import percent
from airflow_schedopt.solver.risk.rule import DEFAULT_AVERSION, Rule

MOST_SAMPLES = 10_000_000
_NO_DEADLINE = "needs a deadline, and neither the project nor the arguments give one"


def sample_count(project: Project, samples: object) -> int:
    """By default, as many as take a fraction of a second."""
    if samples is None:
        return min(100_000, max(2_000, round(10_000 / max(1, len(project.jobs))) * 1_000))
    if not isinstance(samples, Integral) or not 2 <= int(samples) <= MOST_SAMPLES:
        raise InputError(
            f"samples must be a whole number from 2 to {MOST_SAMPLES:,}, not {samples!r}"
        )
    return int(samples)


def rule_of(
    aversion: float | None, cap: float | None, least_miss: bool, deadline: float | None
) -> Rule:
    if (aversion is not None) + (cap is not None) + bool(least_miss) > 1:
        raise InputError("choose by one of risk_aversion, variance_cap and least_miss, not several")
    require_non_negative(risk_aversion=aversion or 0, variance_cap=cap or 0)
    if least_miss and deadline is None:
        raise InputError(f"least_miss {_NO_DEADLINE}")
    if aversion is None:
        aversion = DEFAULT_AVERSION if cap is None else 0.0
    return Rule(float(aversion), cap, bool(least_miss), deadline)


@dataclass(frozen=True)
class Simulation:
    correlation: float
    samples: int
    rule: Rule | None
    """To choose a safer plan by, if one is wanted."""


@dataclass(frozen=True)
class Thresholds:
    project: Project
    max_miss: float | None
    max_p95: float | None
    max_variance: float | None

    def __post_init__(self) -> None:
        if self.max_variance is not None:
            require_non_negative(max_variance=self.max_variance)
        if self.max_miss is not None:
            require_fraction("max_miss", self.max_miss)
            if not self.project.has_deadlines:
                raise InputError(f"max_miss {_NO_DEADLINE}")

    def breaches(
        self, job: Job | None, found: Statistics, error: Statistics | None
    ) -> Iterator[Breach]:
        """By a deliverable, or with None by the project's end."""
        error = error or Statistics(0, 0, 0, 0, 0, 0, 0)
        clock, deadline = self.project.clock, (job or self.project).deadline
        name, end = (None, "the end") if job is None else (job.id, f"the end of {job.id}")
        chance = found.miss_probability or 0.0
        if deadline is not None and _over(chance, self.max_miss):
            missing = "of missing the" if job is None else f"that {job.id} misses its"
            subject = f"The chance {missing} deadline of {clock.dated(deadline)}"
            limit = self.max_miss or 0.0
            doubt = chance - limit < (error.miss_probability or 0) and limit > 0
            text = _sentence(subject, percent(chance), percent(limit), doubt)
            yield Breach("max_miss", text, name)
        if self.max_p95 is not None and _over(found.p95, self.max_p95):
            figures = clock.dated(found.p95), clock.dated(self.max_p95)
            doubt = found.p95 - self.max_p95 < error.p95
            yield Breach("max_p95", _sentence(f"The P95 of {end}", *figures, doubt), name)
        if self.max_variance is not None and _over(found.variance, self.max_variance):
            figures = readable(found.variance), readable(self.max_variance)
            doubt = found.variance - self.max_variance < error.variance
            yield Breach("max_variance", _sentence(f"The variance of {end}", *figures, doubt), name)


def _over(value: float, limit: float | None) -> bool:
    return value > late_after(limit)


def _sentence(subject: str, value: str, limit: str, doubt: bool) -> str:
    ending = ", though by less than the sampling error" if doubt else ""
    return f"{subject} is {value}, over the limit of {limit}{ending}."
