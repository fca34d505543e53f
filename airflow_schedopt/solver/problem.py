"""A project as arrays."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, owners
from airflow_schedopt.model.project import Performer, Project
from airflow_schedopt.solver.constraints import Constraints, constraints_of, with_handovers
from airflow_schedopt.solver.plan import Plan

NOBODY = Performer("")
"""Does the jobs that take no performer, any number at once, so that every duration is someone's."""


@dataclass(frozen=True, eq=False)
class Problem:
    project: Project
    performers: tuple[Performer, ...]
    """The project's, and then NOBODY if a job takes no performer."""
    times: Floats
    """Jobs by performers: each one's time alone, infinite where it cannot or may not work."""
    max_team: Ints
    milestone: Flags
    started_teams: dict[int, tuple[int, ...]]
    """The recorded team of each done or running job, in rising order."""
    constraints: Constraints
    topological: Ints
    """All jobs, the started ones first, and each waiting one after those that it follows."""
    uses: tuple[tuple[tuple[int, int], ...], ...]
    """For each job, pairs of a resource and its units. None for milestones and done jobs."""
    capacities: tuple[int, ...]
    is_plain: bool

    @classmethod
    def of(cls, project: Project) -> Self:
        index, nobody = project.performer_index, len(project.performers)
        times = mean_times(project)
        milestone = np.asarray((times == 0).any(axis=1))
        started_teams = {}
        for name, progress in project.progress.items():
            job = project.job_index[name]
            team = tuple(sorted(index[member] for member in progress.team))
            started_teams[job] = (
                (nobody,) if takes_nobody(project, job) and not milestone[job] else team
            )
        waiting = [job for job in range(len(project.jobs)) if job not in started_teams]
        times[np.ix_(waiting, [index[name] for name in project.unavailable])] = math.inf
        follows = [[project.job_index[link.job] for link in job.after] for job in project.jobs]
        order = TopologicalSorter(dict(enumerate(follows))).static_order()
        performers = (*project.performers, NOBODY)[: times.shape[1]]
        constraints = constraints_of(project, performers, started_teams)
        holds = np.isnan(constraints.ended_at) & ~milestone
        resources = {name: place for place, name in enumerate(project.resources)}
        return cls(
            project,
            performers,
            times,
            np.array([max(1, min(job.max_team, nobody)) for job in project.jobs], np.int64),
            milestone,
            started_teams,
            constraints,
            np.array(sorted(order, key=lambda job: job not in started_teams), np.int64),
            tuple(
                tuple((resources[name], units) for name, units in job.uses.items()) if held else ()
                for job, held in zip(project.jobs, holds.tolist(), strict=True)
            ),
            tuple(project.resources.values()),
            is_plain(project),
        )

    @property
    def waiting(self) -> Flags:
        return np.isnan(self.constraints.started_at)

    @property
    def unfinished(self) -> Flags:
        """Waiting or running."""
        return np.isnan(self.constraints.ended_at)

    @property
    def teamless(self) -> Flags:
        """The jobs that take time but no performer."""
        stand_in = self.times[:, self.constraints.nobody :]
        return np.asarray(np.isfinite(stand_in).any(axis=1) & ~self.milestone)

    @property
    def is_forward(self) -> bool:
        """Whether links only make a job start no sooner than another starts or ends."""
        given = self.constraints
        return not (given.to_end.any() or (given.lag < 0).any())

    @cached_property
    def reversing(self) -> Flags:
        """The jobs whose growth may shorten a plan: one held by its end then starts sooner."""
        given = self.constraints
        held, awaited = np.zeros((2, len(self.times)), np.bool_)
        held[owners(given.pred_first)[given.to_end]] = True
        awaited[given.pred[given.from_start]] = True
        return np.asarray(held & awaited & self.waiting & ~self.milestone)

    def columns_by_cell(self) -> Iterator[dict[str | None, list[int]]]:
        """For each job, the performers whose time each of its cells sets."""
        known: dict[frozenset[str | None], dict[str | None, list[int]]] = {}
        for job in self.project.jobs:
            if (keys := frozenset(job.cells)) not in known:
                known[keys] = {}
                for column, performer in enumerate(self.performers):
                    if (key := job.cell_key(performer)) in keys:
                        known[keys].setdefault(key, []).append(column)
            yield known[keys]

    def constraints_under(self, plan: Plan) -> Constraints:
        """The project's, and the plan's handovers as links."""
        return with_handovers(self.constraints, plan.handovers)

    def with_times(self, times: Floats) -> Self:
        """Other durations for the same jobs. A job that comes to take zero keeps its team."""
        return replace(self, times=np.ascontiguousarray(times, np.float64))


def is_plain(project: Project) -> bool:
    """Whether jobs share nothing but performers, and start only after the ends of others."""
    return any(job.max_team for job in project.jobs) and all(
        not job.uses and all(link.is_plain for link in job.after) for job in project.jobs
    )


def takes_nobody(project: Project, job: int) -> bool:
    """A recorded team counts, even on a job that needs none."""
    found = project.jobs[job]
    progress = project.progress.get(found.id)
    return not found.max_team and not (progress and progress.team)


def mean_times(project: Project) -> Floats:
    speeds = np.array([performer.speed for performer in project.performers])
    groups: dict[str | None, list[int]] = {}
    for column, performer in enumerate(project.performers):
        if performer.group is not None:
            groups.setdefault(performer.group, []).append(column)
    index, nobody = project.performer_index, len(speeds)
    columns = nobody + any(not job.max_team for job in project.jobs)
    times = np.full((len(project.jobs), columns), math.inf)
    for place, (row, job) in enumerate(zip(times, project.jobs, strict=True)):
        if takes_nobody(project, place):
            row[nobody] = job.cells[None].mean
            continue
        if None in job.cells:
            row[:nobody] = job.cells[None].mean / speeds
        for group in groups.keys() & job.cells.keys():
            row[groups[group]] = job.cells[group].mean
        for key, cell in job.cells.items():
            if key in index:
                row[index[key]] = cell.mean
    return times
