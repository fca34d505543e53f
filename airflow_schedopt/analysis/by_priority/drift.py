"""How mean durations have moved since a plan was made, and how much of that may be noise."""

import math
from typing import NamedTuple

import numpy as np

from airflow_schedopt.analysis.causes.earlier import unit_factor
from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.dispatch.evaluator import Evaluator
from airflow_schedopt.dispatch.simulation import Samples
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule

_STANDARD_ERRORS = 4.0
"""Wide, since among a thousand jobs some always stray far by chance."""


class Drift(NamedTuple):
    """Each unfinished job's mean when it was planned and now, on the same performer."""

    before: Floats
    after: Floats


def drift_of(project: Project, schedule: Schedule, timed: Schedule) -> Drift:
    """`timed` has the schedule's priorities, under the project as it is now."""
    entries = {entry.id: entry for entry in schedule.jobs if entry.state == "planned"}
    factor = unit_factor(schedule.clock, project.clock)
    after = np.array([entry.end - entry.start for entry in timed.jobs])
    before = after.copy()
    for index, job in enumerate(project.jobs):
        if (entry := entries.get(job.id)) is None or timed.jobs[index].state == "done":
            continue
        if len(entry.team) == 1 and entry.team[0] in project.performer_index and job.max_team:
            time = job.time(project.performers[project.performer_index[entry.team[0]]])
            if job.id not in project.progress and time < math.inf:
                after[index] = time
        before[index] = (entry.end - entry.start) * factor
    return Drift(before, after)


def without_noise(evaluator: Evaluator, drift: Drift, samples: Samples) -> Samples:
    """The samples, with each move of a mean that noise explains taken back by half.

    The runs behind a kept plan are evidence too. Judged on the newest runs alone, priorities that
    were fitted to those runs' noise would seem to beat it.
    """
    durations, columns = evaluator.durations, evaluator.simulator.quickest[0]
    means, spreads = (moment[durations.cells[columns]] for moment in durations.moments)
    error = spreads / np.maximum(means, 1e-300) * math.sqrt(2 / max(1, len(evaluator.project.runs)))
    known = (drift.before > 0) & (drift.after > 0)
    move = np.log(np.divide(drift.after, drift.before, np.ones(len(known)), where=known))
    factors = np.where(np.abs(move) < _STANDARD_ERRORS * error, np.exp(-move / 2), 1.0)
    return samples._replace(rows=samples.rows * factors[evaluator.simulator.column_jobs])
