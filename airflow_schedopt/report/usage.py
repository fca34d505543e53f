"""The use of pools and resources over time, stacked by DAG. Which slot a job took plays no part."""

import re
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, islice, pairwise
from typing import NamedTuple

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.report.axes import Scale, Tick
from airflow_schedopt.report.colours import Dags
from airflow_schedopt.report.timeline import Timeline

_CHARTS = 6
_CHARTS_WITH_LIMITS = 4
_COLUMNS = 300
_UNGROUPED = "performers"
_LIMIT = re.compile(r"parallelism$|max_active_\w+ of ")
"""The resources by which an import states Airflow's limits."""


class Hold(NamedTuple):
    dag: str
    start: float
    end: float
    amount: int


@dataclass(frozen=True)
class Pool:
    name: str
    size: int
    holds: list[Hold]
    peak: int
    full: float
    """For how long all of it is taken."""
    work: float


@dataclass(frozen=True, slots=True)
class Layer:
    dag: str
    path: str


@dataclass(frozen=True)
class Chart:
    """It reaches only as high as the use does, which leaves idle slots out."""

    pool: Pool
    layers: list[Layer]
    across: list[Tick]
    up: list[Tick]
    size: float
    """Where the line of a full pool lies."""
    averaged: bool


@dataclass(frozen=True)
class Usage:
    charts: list[Chart]
    others: list[Pool]
    dags: Dags
    time_off: list[tuple[float, float]]
    now: float | None


def usage(project: Project, schedule: Schedule) -> Usage:
    dags, x = Dags(project, schedule), Timeline(project, schedule)
    pools = sorted(_pools(project, schedule, dags), key=_interest)
    shown = [pool for pool in pools if not _LIMIT.match(pool.name)][:_CHARTS]
    # A limit that is never reached has held nothing back.
    reached = [pool for pool in pools if pool.full and _LIMIT.match(pool.name)]
    shown += reached[: max(0, _CHARTS_WITH_LIMITS - len(shown))]
    names = {pool.name for pool in shown}
    return Usage(
        [_chart(pool, dags, x) for pool in shown],
        [pool for pool in pools if pool.name not in names],
        dags,
        x.time_off,
        x(project.now) if project.now > 0 else None,
    )


def _interest(pool: Pool) -> tuple[bool, float, float]:
    return bool(_LIMIT.match(pool.name)), -pool.full * pool.size, -pool.work


def _pools(project: Project, schedule: Schedule, dags: Dags) -> list[Pool]:
    """Under a fixed plan only the resources, since performers have rows of their own."""
    by_priority, delays = project.dispatch == "priority", project.delays
    group = {p.id: p.group or _UNGROUPED for p in project.performers} if by_priority else {}
    lost = Counter(group[name] for name in project.unavailable if name in group)
    sizes = {**Counter(group.values()), **project.resources}
    holds: dict[str, list[Hold]] = defaultdict(list)
    for job in schedule.jobs:
        written = project.jobs[project.job_index[job.id]]
        amounts = {group[member]: 1 for member in job.team if member in group}
        if group and written.max_team and job.takes_time and not job.team:
            # A record of progress need not name a slot.
            able = (p for p in project.performers if written.cell_key(p) in written.cells)
            amounts = {group[performer.id]: 1 for performer in islice(able, 1)}
        amounts |= written.uses  # A pool that is also a resource counts its slots there.
        start = max(0.0, job.start - delays.start * (job.state == "planned"))
        end = job.end + delays.end * (job.state != "done")
        for name, amount in amounts.items() if job.takes_time else ():
            # Rounded, so that one job's end and the next one's start stay one instant.
            hold = Hold(dags.of[job.id], float(f"{start:.9g}"), float(f"{end:.9g}"), amount)
            holds[name] += [hold] * (hold.end > hold.start)
    return [_measured(name, sizes[name] - lost[name], held) for name, held in holds.items() if held]


def _measured(name: str, size: int, holds: list[Hold]) -> Pool:
    changes: dict[float, int] = defaultdict(int)
    for hold in holds:
        changes[hold.start] += hold.amount
        changes[hold.end] -= hold.amount
    times = sorted(changes)
    levels = list(accumulate(changes[time] for time in times))
    stretches = list(zip(levels, (b - a for a, b in pairwise(times)), strict=False))
    full = sum(length for level, length in stretches if level >= max(1, size))
    work = sum(level * length for level, length in stretches)
    return Pool(name, size, holds, max(levels), full, work)


def _chart(pool: Pool, dags: Dags, x: Timeline) -> Chart:
    edges = sorted({time for hold in pool.holds for time in (hold.start, hold.end)})
    if averaged := len(edges) > _COLUMNS:
        first, last = edges[0], edges[-1]
        edges = [*(first + (last - first) * n / _COLUMNS for n in range(_COLUMNS)), last]
    places = [*(x(edge, starting=True) for edge in edges[:-1]), x(edges[-1])]
    y = Scale(0.0, pool.peak)
    by_dag: dict[str, list[Hold]] = defaultdict(list)
    for hold in pool.holds:
        by_dag[hold.dag].append(hold)
    floor, layers = [0.0] * (len(edges) - 1), []
    for dag in (name for name in dags.names if name in by_dag):
        levels = _mean_use(by_dag[dag], edges)
        roof = [below + level for below, level in zip(floor, levels, strict=True)]
        layers.append(Layer(dag, _band(places, floor, roof, y)))
        floor = roof
    marks = {0, pool.peak, *([pool.peak // 2] if pool.peak % 2 == 0 else [])}
    up = [Tick(y(n), f"{n:,}") for n in sorted(marks)]
    return Chart(pool, layers, x.ticks(9), up, y.down(pool.size), averaged)


def _mean_use(holds: Sequence[Hold], edges: Sequence[float]) -> list[float]:
    """In each column between two edges."""
    changes = [0.0] * (len(edges) + 1)
    for hold in holds:
        for time, change in ((hold.start, hold.amount), (hold.end, -hold.amount)):
            column = min(bisect_right(edges, time), len(edges) - 1) - 1
            left, right = edges[column : column + 2]
            passed = (time - left) / (right - left) if right > left else 0.0
            changes[column] += change * (1 - passed)
            changes[column + 1] += change * passed
    return list(accumulate(changes))[: len(edges) - 1]


def _band(places: Sequence[float], floor: Sequence[float], roof: Sequence[float], y: Scale) -> str:
    """An SVG path with one closed shape for each run of columns in use."""
    shapes: list[str] = []
    run: list[int] = []
    for column in range(len(floor) + 1):
        if column < len(floor) and roof[column] - floor[column] > 1e-6:
            run.append(column)
        elif run:
            top = _steps([(y.down(roof[c]), places[c + 1]) for c in run])
            bottom = _steps([(y.down(floor[c]), places[c]) for c in reversed(run)])
            shapes.append(f"M{places[run[0]]:.4g} {y.down(floor[run[0]]):.1f}{top}{bottom}z")
            run = []
    return "".join(shapes)


def _steps(steps: Sequence[tuple[float, float]]) -> str:
    """Each is a height and how far it reaches. Level ones are joined."""
    heights = [round(height, 1) for height, _ in steps]
    return "".join(
        f"V{height:g}H{reach:.4g}"
        for height, following, (_, reach) in zip(heights, [*heights[1:], None], steps, strict=True)
        if height != following
    )
