"""The rows of the fragility table, and the geometry of the makespan against ε."""

import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import down, listing, up
from airflow_schedopt.report import words
from airflow_schedopt.report.axes import Scale, Tick
from airflow_schedopt.report.findings import Document

_ROWS = 10
_ALMOST = 0.9999
"""Shrinking is examined only until just before a time reaches zero."""

Line = list[tuple[float, float]]


@dataclass(frozen=True, slots=True)
class Margin:
    """A radius in words, and as a bar: proved up to one place, and beaten at another."""

    text: str
    caveat: str = ""
    proved: float = 0.0
    beaten: float | None = None


@dataclass(frozen=True, slots=True)
class Fragile:
    id: str
    slack: float | None
    grow: Margin
    shrink: Margin


@dataclass(frozen=True, slots=True)
class Fragility:
    rows: list[Fragile]
    jobs: int
    """How many can still change."""
    not_searched: int
    unshakable: bool
    """Whether every job is proved free to move by any amount."""
    fragile: bool
    """Whether any job's growth has a limit, or may have one."""


@dataclass(frozen=True, slots=True)
class Stretch:
    left: float
    right: float
    line: Line
    segment: Document
    proved: float
    """Where the proof that its plan holds ends."""


@dataclass(frozen=True, slots=True)
class Drift:
    subject: str
    """What grows, in words."""
    stretches: list[Stretch]
    kept: Line
    across: list[Tick]
    up: list[Tick]


def fragility(table: Document, clock: Clock) -> Fragility:
    jobs = [job for job in table["jobs"] if job["shrink_limit"] is not None]
    # The sort is stable, so the others keep their order.
    shown = sorted(jobs, key=lambda job: _unlimited(job["grow"], math.inf))[:_ROWS]
    ends = (job["grow"]["beaten_at"] or job["grow"]["proved_until"] for job in shown)
    sizes = [size for size in ends if size] or [1.0]
    # One sturdy job runs off the end, or it would crush the bars of the fragile ones.
    scale = Scale(0.0, min(1.1 * max(sizes), 4 * median(sizes)))
    rows = [
        Fragile(
            job["id"],
            job["slack"],
            _margin(job["grow"], math.inf, scale, clock),
            _margin(job["shrink"], job["shrink_limit"], scale, clock),
        )
        for job in shown
    ]
    return Fragility(
        rows,
        len(jobs),
        sum(not job["searched"] for job in jobs),
        all(
            _unlimited(job["grow"], math.inf) and _unlimited(job["shrink"], job["shrink_limit"])
            for job in jobs
        ),
        not all(_unlimited(job["grow"], math.inf) for job in jobs),
    )


def breakable(table: Document) -> list[Document]:
    """Of a simulated table, the jobs for which some growth was found to matter, the least first."""
    limited = [(min(limits), job) for job in table["jobs"] if (limits := _limits(job["grow"]))]
    return [job for _, job in sorted(limited, key=lambda pair: pair[0])[:_ROWS]]


def _limits(radius: Document) -> list[float]:
    """A limit of zero is the plan's trouble, and says nothing of one job."""
    return [at for key in ("beaten_at", "at_risk_at") if (at := radius.get(key))]


def _unlimited(radius: Document, limit: float) -> bool:
    proved = radius["proved_until"]
    held = radius["status"] == "proved" and radius["beaten_at"] is None
    return held and (proved is None or proved >= limit * _ALMOST)


def _margin(radius: Document, limit: float, scale: Scale, clock: Clock) -> Margin:
    proved, beaten = radius["proved_until"], radius["beaten_at"]
    if radius["status"] == "not_reached":
        return Margin("", "not reached")
    if _unlimited(radius, limit):
        return Margin("any amount", proved=100.0)
    place = None if beaten is None else scale(beaten)
    known = "" if beaten is None else f"beaten at {words.brief(clock, beaten, up)}"
    if radius["status"] == "unproven":
        return Margin("", known or "unproven", 0.0, place)
    text = words.brief(clock, proved, down)
    if beaten is not None and math.isclose(proved, beaten, rel_tol=5e-3, abs_tol=1e-6 * scale.high):
        return Margin(text, "", scale(proved), place)
    return Margin(f"≥ {text}", known, scale(proved), place)


def drift(document: Document, project: Project) -> Drift:
    segments = document["segments"]
    kept = segments[0]["curve"]
    x = Scale(0.0, kept[-1][0] or 1.0)
    spans = [(s["from"], x.high if s["to"] is None else s["to"]) for s in segments]
    lines = [_between(s["curve"], *span) for s, span in zip(segments, spans, strict=True)]
    y = Scale.around(*(makespan for line in [kept, *lines] for _, makespan in line), margin=0.06)

    def placed(line: Line) -> Line:
        return [(x(change), y.down(makespan)) for change, makespan in line]

    stretches = []
    for segment, (low, high), line in zip(segments, spans, lines, strict=True):
        partly = (document["radius"]["proved_until"] or 0.0) if segment is segments[0] else low
        proved = high if segment["proved"] else min(partly, high)
        stretches.append(Stretch(x(low), x(high), placed(line), segment, x(proved)))
    subject = listing([_perturbed(name, project) for name in document["perturb"]])
    return Drift(subject, stretches, placed(kept), x.ticks(7), y.ticks(6))


def _perturbed(name: str, project: Project) -> str:
    job, _, performer = name.rpartition("@")
    if name in project.job_index or not job:
        return f"job {words.display_name(project, name)}"
    return f"job {words.display_name(project, job)} on {performer}"


def _between(curve: Line, low: float, high: float) -> Line:
    def at(change: float) -> tuple[float, float]:
        for (x0, y0), (x1, y1) in pairwise(curve):
            if x0 <= change < x1:
                return change, y0 + (y1 - y0) * (change - x0) / (x1 - x0)
        return change, curve[-1][1]

    return [at(low), *((x, y) for x, y in curve if low < x < high), at(high)]
