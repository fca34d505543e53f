"""The geometry of the finish-time distribution, the tornado and the mean-variance front."""

import math
from dataclasses import dataclass

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.words import percent
from airflow_schedopt.report import words
from airflow_schedopt.report.axes import Scale, Tick
from airflow_schedopt.report.findings import Document

_DRIVERS = 10
_THIN_TAIL = 0.01


@dataclass(frozen=True, slots=True)
class Column:
    """An exact outcome has no width."""

    left: float
    width: float
    top: float
    late: bool
    tip: str


@dataclass(frozen=True, slots=True)
class Distribution:
    columns: list[Column]
    percentiles: list[Tick]
    deadline: float | None
    """None too when it lies so far out that showing it would crush the columns."""
    across: list[Tick]
    up: list[Tick]
    beyond: float
    """The share of the runs that end later than the chart does."""


@dataclass(frozen=True, slots=True)
class Driver:
    id: str
    sensitivity: float
    criticality: float
    left: float
    width: float


@dataclass(frozen=True, slots=True)
class Point:
    name: str
    x: float
    y: float
    plan: Document
    chosen: bool
    given: bool

    @property
    def place(self) -> tuple[float, float]:
        return self.x, self.y


@dataclass(frozen=True, slots=True)
class Front:
    points: list[Point]
    given: Point
    across: list[Tick]
    up: list[Tick]


def distribution(risk: Document, clock: Clock) -> Distribution:
    bins, deadline = risk["histogram"], risk["deadline"]
    # A fitted distribution has a long thin tail, which would crush the rest.
    reach = risk["p95"] + 2 * (risk["p95"] - bins[0]["start"])
    tail = [entry for entry in bins[1:] if entry["end"] > reach]
    beyond = sum(entry["probability"] for entry in tail)
    if cut := bool(risk["samples"]) and 0 < beyond <= _THIN_TAIL:
        bins = bins[: -len(tail)]
    low, high = min(bins[0]["start"], risk["p50"]), max(bins[-1]["end"], risk["p95"])
    shown = deadline is not None and 2 * low - high <= deadline <= 2 * high - low
    x = Scale.around(low, high, *([deadline] if shown else []), margin=0.05)
    y = Scale(0.0, 112 * max(entry["probability"] for entry in bins))
    columns = []
    for entry in bins:
        start, end, chance = entry["start"], entry["end"], entry["probability"]
        times = dict.fromkeys(words.when(clock, moment) for moment in (start, end))
        tip = f"{percent(chance)}: ends at {' to '.join(times)}"
        split = deadline is not None and start < deadline < end
        for left, right in [(start, deadline), (deadline, end)] if split else [(start, end)]:
            late = deadline is not None and right > deadline * (1 + 1e-9)
            width = round(x(right) - x(left), 3)
            columns.append(Column(x(left), width, y.down(100 * chance), late, tip))
    percentiles: list[Tick] = []
    for name in ("p50", "p80", "p95"):
        if percentiles and x(risk[name]) == percentiles[-1].at:
            percentiles[-1] = Tick(x(risk[name]), f"{percentiles[-1].label}, {name.upper()}")
        else:
            percentiles.append(Tick(x(risk[name]), name.upper()))
    return Distribution(
        [column for column in columns if column.top < 100],
        percentiles,
        x(deadline) if shown else None,
        x.time_ticks(clock, 6),
        [Tick(tick.at, f"{tick.label}%") for tick in y.ticks(5)],
        beyond * cut,
    )


def tornado(risk: Document) -> list[Driver]:
    # Among thousands of jobs, some correlate this much with the end by chance alone.
    noise = 4 / math.sqrt(risk["samples"]) if risk["samples"] else 0.0
    clear = {job["id"]: job for job in risk["jobs"] if abs(job["sensitivity"]) > noise}
    jobs = [clear[name] for name in risk["drivers"] if name in clear][:_DRIVERS]
    values = [0.0, *(job["sensitivity"] for job in jobs)]
    x = Scale(min(values), max(values))
    drivers = []
    for job in sorted(jobs, key=lambda job: -abs(job["sensitivity"])):
        left, right = sorted((x(0), x(job["sensitivity"])))
        width = round(right - left, 3)
        drivers.append(Driver(job["id"], job["sensitivity"], job["criticality"], left, width))
    return drivers


def front(risk: Document) -> Front:
    """Variance is drawn as its root, which is in the time unit."""
    plans, given = [*risk["front"], risk], risk["schedule"]["jobs"]
    least = 0.25 * math.sqrt(risk["variance"])
    x = Scale.around(*(plan["mean"] for plan in plans), margin=0.2, least=least)
    y = Scale.around(*(math.sqrt(plan["variance"]) for plan in plans), margin=0.2, least=least)

    def point(name: str, plan: Document) -> Point:
        jobs = plan["schedule"]["jobs"]
        place = x(plan["mean"]), y.down(math.sqrt(plan["variance"]))
        return Point(name, *place, plan, jobs == risk["chosen"]["jobs"], jobs == given)

    points = [point(f"Option {n}", plan) for n, plan in enumerate(risk["front"], start=1)]
    return Front(points, point("This plan", risk), x.ticks(6), y.ticks(5))
