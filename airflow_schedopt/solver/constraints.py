"""All that timing needs besides the plan and the durations, as arrays."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, flattened, offsets, owners
from airflow_schedopt.model.project import Performer, Project


class Constraints(NamedTuple):
    """The links into job i are entries `pred_first[i]` to `pred_first[i + 1]`."""

    pred_first: Ints
    pred: Ints
    lag: Floats
    from_start: Flags
    """For SS and SF links, which count from the earlier job's start."""
    to_end: Flags
    """For FF and SF links, which hold back the later job's end."""
    play: Floats
    """For each job, how much later than its length implies a link to its end makes it start.

    It is zero, except to bound a plan's makespan over ranges of durations.
    """
    release: Floats
    """Never before `now`."""
    available: Floats
    started_at: Floats
    """NaN for a job that is waiting."""
    ended_at: Floats
    """NaN for a job that is waiting or running."""
    joined_first: Ints
    joined_at: Floats
    """When each member of each started job's team began."""
    now: float
    late_join: bool
    nobody: int
    """The stand-in who does the jobs that take no performer, and is never busy."""


def constraints_of(
    project: Project, performers: Sequence[Performer], started_teams: Mapping[int, Sequence[int]]
) -> Constraints:
    started_at = np.full(len(project.jobs), math.nan)
    ended_at = started_at.copy()
    joins: list[list[float]] = [[] for _ in project.jobs]
    for job, team in started_teams.items():
        progress = project.progress[project.jobs[job].id]
        started_at[job] = progress.start
        ended_at[job] = math.nan if progress.end is None else progress.end
        joins[job] = [progress.joins.get(performers[p].id, progress.start) for p in team]
    links = [link for job in project.jobs for link in job.after]
    return Constraints(
        *flattened([[project.job_index[link.job] for link in job.after] for job in project.jobs]),
        np.array([link.lag for link in links], np.float64),
        np.array([link.type[0] == "S" for link in links], np.bool_),
        np.array([link.type[1] == "F" for link in links], np.bool_),
        np.zeros(len(project.jobs)),
        np.array([max(job.release, project.now) for job in project.jobs], np.float64),
        np.array([performer.available_from for performer in performers], np.float64),
        started_at,
        ended_at,
        offsets(map(len, joins)),
        np.array([moment for team_joins in joins for moment in team_joins], np.float64),
        float(project.now),
        bool(project.late_join),
        len(project.performers),
    )


def with_handovers(given: Constraints, handovers: Ints) -> Constraints:
    """With a plain link for each row of a giver and a taker."""
    if not len(handovers):
        return given
    later = np.concatenate([owners(given.pred_first), handovers[:, 1]])
    order = np.argsort(later, kind="stable")
    neither = np.zeros(len(handovers), np.bool_)
    return given._replace(
        pred_first=np.searchsorted(later[order], np.arange(len(given.pred_first))),
        pred=np.concatenate([given.pred, handovers[:, 0]])[order],
        lag=np.concatenate([given.lag, np.zeros(len(handovers))])[order],
        from_start=np.concatenate([given.from_start, neither])[order],
        to_end=np.concatenate([given.to_end, neither])[order],
    )
