"""The arguments of a risk analysis, checked, and the thresholds among them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from numbers import Integral, Real

from airflow_schedopt.analysis.arguments import require_non_negative
from airflow_schedopt.analysis.risk.result import Breach, Statistics
from airflow_schedopt.analysis.risk.rule import DEFAULT_AVERSION, Rule
from airflow_schedopt.model.clock import Clock, readable
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.moments import Timeline
from airflow_schedopt.model.problems import BadValueError
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.arrays import PRECISION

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


def require_fraction(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be from 0 to 1, not {value!r}")


def moment(name: str, value: object, clock: Clock) -> float | None:
    """An offset from the start, read as a project file's moments are."""
    if value is None:
        return None
    if isinstance(value, datetime):
        value = value.isoformat()
    elif isinstance(value, float):
        require_non_negative(**{name: value})
        value = float(value)
    zone = clock.start.tzinfo if clock.start else None
    try:
        return Timeline(clock.time_unit, clock.start, zone).offset(value)
    except BadValueError as error:
        raise InputError(f"{name}: {error}") from None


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
class Thresholds:
    clock: Clock
    deadline: float | None
    max_miss: float | None
    max_p95: float | None
    max_variance: float | None

    def __post_init__(self) -> None:
        if self.max_variance is not None:
            require_non_negative(max_variance=self.max_variance)
        if self.max_miss is not None:
            require_fraction("max_miss", self.max_miss)
            if self.deadline is None:
                raise InputError(f"max_miss {_NO_DEADLINE}")

    def breaches(self, found: Statistics, error: Statistics | None) -> Iterator[Breach]:
        error = error or Statistics(0, 0, 0, 0, 0, 0, 0)
        chance = found.miss_probability or 0.0
        if self.deadline is not None and _over(chance, self.max_miss):
            subject = f"The chance of missing the deadline of {self._moment(self.deadline)}"
            limit = self.max_miss or 0.0
            doubt = chance - limit < (error.miss_probability or 0) and limit > 0
            yield Breach("max_miss", _sentence(subject, percent(chance), percent(limit), doubt))
        if self.max_p95 is not None and _over(found.p95, self.max_p95):
            figures = self._moment(found.p95), self._moment(self.max_p95)
            doubt = found.p95 - self.max_p95 < error.p95
            yield Breach("max_p95", _sentence("The P95 of the end", *figures, doubt))
        if self.max_variance is not None and _over(found.variance, self.max_variance):
            figures = readable(found.variance), readable(self.max_variance)
            doubt = found.variance - self.max_variance < error.variance
            yield Breach("max_variance", _sentence("The variance of the end", *figures, doubt))

    def _moment(self, offset: float) -> str:
        at = self.clock.timestamp(offset)
        return self.clock.span(offset) + (f" ({at})" if at else "")


def percent(chance: float) -> str:
    """Never rounded to 0% or 100% when it is neither."""
    if 0.9995 <= chance < 1:
        return f"{math.floor(chance * 1e4) / 100:g}%"
    return f"{float(f'{100 * chance:.3g}'):g}%"


def _over(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit * (1 + PRECISION)


def _sentence(subject: str, value: str, limit: str, doubt: bool) -> str:
    ending = ", though by less than the sampling error" if doubt else ""
    return f"{subject} is {value}, over the limit of {limit}{ending}."
