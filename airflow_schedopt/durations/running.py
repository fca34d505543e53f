"""What is left of a running job, given that it has not ended yet."""

from dataclasses import dataclass
from functools import cache
from itertools import chain, islice

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.durations import tables
from airflow_schedopt.model.duration import Duration
from airflow_schedopt.model.project import Job, Progress, Project

_POINTS = 1 << 14


@dataclass(frozen=True, eq=False)
class Remainder:
    chance: float
    """That the job is still running, before knowing that it is."""
    times: Floats
    """Quantiles of the performer-time that the whole job takes, or its one value.

    Given to every member as its time alone, this ends the job at the right moment.
    """


@dataclass(frozen=True)
class _Share:
    """The members who draw on one cell."""

    duration: Duration
    speed: float
    worked: float
    """The part of the cell's duration that they have done between them."""


@dataclass(frozen=True)
class Member:
    key: str | None
    """Of the job's cell that it draws on."""
    speed: float
    """What divides that cell."""
    spent: float


def members(project: Project, job: Job) -> list[Member]:
    """Who is on a job. With no team on record, it is the first performer that can do it."""
    progress = project.progress.get(job.id) or Progress((), project.now)
    until = project.now if progress.end is None else progress.end
    if not job.max_team:
        return [Member(None, 1.0, until - progress.start)]
    team = [project.performers[project.performer_index[name]] for name in progress.team]
    if not team or project.dispatch == "priority":
        able = (p for p in chain(team, project.performers) if job.time(p) < np.inf)
        team = list(islice(able, 1))
    return [
        Member(
            key := job.cell_key(performer),
            performer.speed if key is None else 1.0,
            until - progress.joins.get(performer.id, progress.start),
        )
        for performer in team
    ]


def remainders(project: Project, job: Job) -> list[Remainder]:
    """One for each scenario."""
    speeds: dict[str | None, float] = {}
    worked: dict[str | None, float] = {}
    team = members(project, job)
    for member in team:
        if member.key in job.cells and job.cells[member.key].mean < np.inf:
            speeds[member.key] = speeds.get(member.key, 0.0) + member.speed
            worked[member.key] = worked.get(member.key, 0.0) + member.speed * member.spent
    elapsed = sum(member.spent for member in team)

    @cache
    def remainder(*shares: _Share) -> Remainder:
        chance, left = _time_left(shares)
        return Remainder(chance, elapsed + len(team) * left)

    return [
        remainder(*(_Share(job.cells[k].outcome(scenario), speeds[k], worked[k]) for k in speeds))
        for scenario in range(len(project.probabilities) or 1)
    ]


def _time_left(shares: tuple[_Share, ...]) -> tuple[float, Floats]:
    overrun = 0.0, np.zeros(1)
    if any(share.duration.high == 0 for share in shares):
        return float(not any(share.worked for share in shares)), np.zeros(1)
    least_done = sum(share.worked / share.duration.high for share in shares)
    if least_done > 1 + PRECISION:
        return overrun
    if not any(share.duration.is_range for share in shares):
        rate = sum(share.speed / share.duration.high for share in shares)
        return 1.0, np.array([max(0.0, 1 - least_done) / rate])
    if least_done >= 1:
        return overrun

    # A Latin hypercube over the values that each cell can still have. For one cell it is an even
    # grid; for several, the points at which the job would be over are then dropped.
    shuffle = np.random.default_rng(0).permutation
    chance, done, rates = 1.0, np.zeros(_POINTS), np.zeros(_POINTS)
    for share in shares:
        values = np.full(_POINTS, share.duration.high)
        if share.duration.is_range:
            curve = tables.quantiles(share.duration)
            least = share.worked / (1 - least_done + share.worked / share.duration.high)
            below = float(np.interp(least, curve, tables.probabilities(), left=0))
            chance *= 1 - below
            grid = below + (1 - below) * (shuffle(_POINTS) + 0.5) / _POINTS
            values = np.interp(grid, tables.probabilities(), curve)
        done += share.worked / values
        rates += share.speed / values
    left = ((1 - done) / rates)[done < 1]
    if not len(left):
        return overrun
    return chance * len(left) / _POINTS, np.quantile(left, tables.probabilities())
