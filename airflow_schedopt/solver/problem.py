"""A project as arrays."""

import math
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, flattened, offsets
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.timing import Constraints


@dataclass(frozen=True, eq=False)
class Problem:
    project: Project
    times: Floats
    """Jobs by performers: each one's time alone, infinite where it cannot or may not work."""
    max_team: Ints
    milestone: Flags
    started_teams: dict[int, tuple[int, ...]]
    """The recorded team of each done or running job, in rising order."""
    constraints: Constraints
    topological: Ints
    """All jobs, the started ones first, and each waiting one after those that it follows."""

    @classmethod
    def of(cls, project: Project) -> Self:
        index = project.performer_index
        started_teams = {
            project.job_index[job]: tuple(sorted(index[member] for member in progress.team))
            for job, progress in project.progress.items()
        }
        times = _mean_times(project)
        milestone = np.asarray((times == 0).any(axis=1))
        waiting = [job for job in range(len(project.jobs)) if job not in started_teams]
        times[np.ix_(waiting, [index[name] for name in project.unavailable])] = math.inf
        follows = [[project.job_index[link.job] for link in job.after] for job in project.jobs]
        order = TopologicalSorter(dict(enumerate(follows))).static_order()
        return cls(
            project,
            times,
            np.array([min(job.max_team, len(index)) for job in project.jobs], np.int64),
            milestone,
            started_teams,
            _constraints(project, follows, started_teams),
            np.array(sorted(order, key=lambda job: job not in started_teams), np.int64),
        )

    @property
    def waiting(self) -> Flags:
        return np.isnan(self.constraints.started_at)

    @property
    def unfinished(self) -> Flags:
        """Waiting or running."""
        return np.isnan(self.constraints.ended_at)

    def with_times(self, times: Floats) -> Self:
        """Other durations for the same jobs. A job that comes to take zero keeps its team."""
        return replace(self, times=np.ascontiguousarray(times, np.float64))


def _mean_times(project: Project) -> Floats:
    speeds = np.array([performer.speed for performer in project.performers])
    groups: dict[str | None, list[int]] = {}
    for column, performer in enumerate(project.performers):
        if performer.group is not None:
            groups.setdefault(performer.group, []).append(column)
    index = project.performer_index
    times = np.full((len(project.jobs), len(speeds)), math.inf)
    for row, job in zip(times, project.jobs, strict=True):
        if None in job.cells:
            row[:] = job.cells[None].mean / speeds
        for group in groups.keys() & job.cells.keys():
            row[groups[group]] = job.cells[group].mean
        for key, cell in job.cells.items():
            if key in index:
                row[index[key]] = cell.mean
    return times


def _constraints(
    project: Project, follows: list[list[int]], started_teams: dict[int, tuple[int, ...]]
) -> Constraints:
    started_at = np.full(len(project.jobs), math.nan)
    ended_at = started_at.copy()
    joins: list[list[float]] = [[] for _ in project.jobs]
    for job, team in started_teams.items():
        progress = project.progress[project.jobs[job].id]
        started_at[job] = progress.start
        ended_at[job] = math.nan if progress.end is None else progress.end
        joins[job] = [progress.joins.get(project.performers[p].id, progress.start) for p in team]
    return Constraints(
        *flattened(follows),
        np.array([link.lag for job in project.jobs for link in job.after], np.float64),
        np.array([max(job.release, project.now) for job in project.jobs], np.float64),
        np.array([performer.available_from for performer in project.performers], np.float64),
        started_at,
        ended_at,
        offsets(map(len, joins)),
        np.array([moment for team_joins in joins for moment in team_joins], np.float64),
        float(project.now),
        bool(project.late_join),
    )
