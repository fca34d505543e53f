"""The geometry of a night's forecasts, and of past nights against theirs."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.report.axes import Scale, Tick
from airflow_schedopt.watching.records import Night
from airflow_schedopt.watching.wording import Wording

Point = tuple[float, float]

_TAIL = 1.5
"""How far beyond the likely ends a chart reaches to show P95, as a multiple of their range."""


@dataclass(frozen=True, slots=True)
class Course:
    """Looks run across, and landing times up. Positions are percentages."""

    across: list[Tick]
    up: list[Tick]
    band: list[Point]
    middle: list[Point]
    deadline: float | None
    alerts: list[float]
    landed: Point | None


@dataclass(frozen=True, slots=True)
class Outcome:
    """A night's first forecast and its real end, on a scale that all the nights share."""

    low: float | None
    middle: float | None
    high: float | None
    deadline: float | None
    landed: float | None


def course(night: Night) -> Course | None:
    status, forecasts = night.status, night.forecasts
    if not forecasts:
        return None
    start = min(status.due, forecasts[0].at).replace(microsecond=0)
    clock = Clock("seconds", Wording(status).local(start))
    landed = status.ended if status.state == "success" else None
    last = clock.offset(landed or status.at)
    first = clock.offset(forecasts[0].at)
    across = Scale.around(first, last, margin=0.03, least=10)
    moments = [landed, status.deadline, *(m for f in forecasts for m in (f.p5, f.p50))]
    likely = [clock.offset(moment) for moment in moments if moment]
    reach = min(likely) + _TAIL * (max(likely) - min(likely))
    tail = min(max(clock.offset(forecast.p95) for forecast in forecasts), reach)
    up = Scale.around(*likely, tail, least=10)

    def point(at: datetime, end: datetime) -> Point:
        return across(clock.offset(at)), up.down(clock.offset(end))

    ending = [point(landed, landed)] if landed else []
    return Course(
        across=across.time_ticks(clock, 7),
        up=up.time_ticks(clock, 6),
        band=[
            *(point(f.at, f.p95) for f in forecasts),
            *ending,
            *(point(f.at, f.p5) for f in reversed(forecasts)),
        ],
        middle=[*(point(f.at, f.p50) for f in forecasts), *ending],
        deadline=up.down(clock.offset(status.deadline)) if status.deadline else None,
        alerts=sorted({min(across(clock.offset(n.status.at)), 100.0) for n in night.notices}),
        landed=next(iter(ending), None),
    )


def outcomes(nights: Sequence[Night]) -> list[Outcome]:
    rows = []
    for night in nights:
        status, first = night.status, next(iter(night.forecasts), None)
        forecast = (first.p5, first.p50, first.p95) if first else (None, None, None)
        moments = (*forecast, status.deadline, status.ended if status.state == "success" else None)
        rows.append([None if m is None else (m - status.due).total_seconds() for m in moments])
    scale = Scale.around(*[v for row in rows for v in row if v is not None] or [0.0], least=10)
    return [Outcome(*(None if v is None else scale(v) for v in row)) for row in rows]
