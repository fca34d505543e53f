"""Each deliverable's forecast beside its deadline, and beside what today's priorities give."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from airflow_schedopt.analysis.arguments import DEFAULT_MAX_MISS
from airflow_schedopt.model.project import Project
from airflow_schedopt.report import words
from airflow_schedopt.report.axes import Scale
from airflow_schedopt.report.findings import Findings

if TYPE_CHECKING:
    from airflow_schedopt.analysis.risk.result import RiskResult, Statistics

_FIRST = 12
_LOSERS_AMONG_FIRST = 4
_NOTICEABLE = 0.002
"""Of an end. A smaller change either way is shown as none."""


@dataclass(frozen=True)
class Landing:
    id: str | None
    """None for the end of all the jobs."""
    name: str
    deadline: float | None
    planned: "Statistics"
    today: "Statistics | None"
    samples: int | None
    certain: bool
    """Whether no duration varies, so that a chance is not known."""

    @property
    def miss(self) -> float:
        return self.planned.miss_probability or 0.0

    @property
    def at_risk(self) -> bool:
        return self.miss > DEFAULT_MAX_MISS

    @property
    def at_risk_today(self) -> bool:
        return ((self.today or self.planned).miss_probability or 0.0) > DEFAULT_MAX_MISS

    @property
    def delay(self) -> float:
        """How much later it ends on average than today. Negative if sooner."""
        change = 0.0 if self.today is None else self.planned.mean - self.today.mean
        return change if abs(change) > _NOTICEABLE * self.planned.mean else 0.0

    def chance(self, of: "Statistics") -> str:
        if of.miss_probability is None:
            return "\N{EN DASH}"
        if self.certain:
            return "missed" if of.miss_probability else "met"
        return words.odds(of.miss_probability, self.samples)


@dataclass(frozen=True)
class Board:
    first: list[Landing]
    rest: list[Landing]
    x: Scale


def landings(findings: Findings) -> list[Landing]:
    """Those at risk first, then the greatest losers, then the others that have deadlines."""
    project, forecast, today = findings.project, findings.forecast, findings.today
    if forecast is None:
        return []
    ids = [*(job.id for job in project.deliverables), None]
    deadlines = [*(job.deadline for job in project.deliverables), project.deadline]
    certain = forecast.method == "no_uncertainty"
    todays = _ends(today) if today else [None] * len(ids)
    *parts, whole = (
        Landing(job, _name(project, job), deadline, planned, before, forecast.samples, certain)
        for job, deadline, planned, before in zip(
            ids, deadlines, _ends(forecast), todays, strict=True
        )
    )
    repeats = any((p.deadline, p.planned.p95) == (whole.deadline, whole.planned.p95) for p in parts)
    wanted = not parts or (whole.deadline is not None and not repeats)
    found = [*parts, *[whole] * wanted]
    losers = _greatest_losers(found)
    return sorted(found, key=lambda item: _concern(item, losers))


def board(found: Sequence[Landing]) -> Board:
    """The first rows keep room for the greatest losers, however many deadlines are at risk."""
    ids = dict.fromkeys([*_greatest_losers(found), *(item.id for item in found)])
    first = set(list(ids)[:_FIRST])
    ends = [end for item in found for end in (item.planned, item.today) if end]
    low, high = min(end.p50 for end in ends), max(end.p95 for end in ends)
    near = [at for item in found if (at := item.deadline) is not None and at <= 1.5 * high]
    return Board(
        [item for item in found if item.id in first],
        [item for item in found if item.id not in first],
        Scale.around(low, high, *near, margin=0.05, least=0.1 * high),
    )


def _ends(result: "RiskResult") -> "list[Statistics]":
    return [*result.deliverables, result]


def _name(project: Project, job: str | None) -> str:
    return "All the jobs" if job is None else words.display_name(project, job)


def _greatest_losers(found: Sequence[Landing]) -> list[str | None]:
    losers = sorted((item for item in found if item.delay > 0), key=lambda item: -item.delay)
    return [item.id for item in losers[:_LOSERS_AMONG_FIRST]]


def _concern(item: Landing, losers: Sequence[str | None]) -> tuple[float, ...]:
    """On a large platform many lose a little, and they must not crowd out the deadlines."""
    risk, loss = item.miss * item.at_risk, max(0.0, item.delay)
    great = loss * (item.id in losers)
    room = 0.0 if item.deadline is None else item.deadline - item.planned.p95
    return -risk, -great, item.deadline is None, -item.miss, room, -loss, item.planned.p50
