"""A project's recorded runs as a table, and the project as it was known without some of them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from statistics import median

import numpy as np

from airflow_schedopt.compute.arrays import Floats, offsets
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.tasks import task_id_of


def measurements(project: Project) -> Floats:
    """Runs by columns, before any estimates. NaN where a run did not time a cell."""
    past = project.baseline or project
    first = offsets(len(job.cells) for job in project.jobs)
    table = np.full((first[-1], len(past.runs)), np.nan)
    if not past.runs:
        return table.T
    for job, begin in zip(project.jobs, first.tolist(), strict=False):
        cells = past.jobs[past.job_index[job.id]].cells
        for column, key in enumerate(job.cells, begin):
            if key in cells:
                table[column] = [d.low if d.low == d.high else d.mean for d in cells[key].outcomes]
    groups = {performer.id: performer.group or performer.id for performer in project.performers}
    for times, run in zip(table.T, past.runs, strict=True):
        timed = np.array([job.id in run.measured for job in project.jobs])
        times[np.repeat(~timed, np.diff(first))] = np.nan
        for name in run.named.keys() & project.job_index.keys():
            index = project.job_index[name]
            for column, key in enumerate(project.jobs[index].cells, first[index]):
                if key is None or run.named[name].isdisjoint((key, groups.get(key, key))):
                    times[column] = np.nan
    table[np.isinf(table)] = np.nan
    return np.ascontiguousarray(table.T)


def from_runs(project: Project, kept: Iterable[int]) -> Project:
    """The project as someone would write it who had seen only these runs, and no estimates.

    A job's own duration is usually the mean of all runs, so it would give the others away. It
    becomes the mean of the kept runs or, if only others timed the job, the median of similar jobs.
    """
    past, rows = project.baseline or project, sorted(kept)
    table = measurements(past)
    counts = np.count_nonzero(~np.isnan(table[rows]), axis=0)
    means = np.nansum(table[rows], axis=0) / counts.clip(1)
    cells = [(job, cell) for job in past.jobs for cell in job.cells.values()]
    alike: dict[str, list[float]] = {}
    for (job, _), mean in zip(cells, means.tolist(), strict=True):
        if mean > 0:
            alike.setdefault(task_id_of(job.id), []).append(mean)
    guesses = {task: median(times) for task, times in alike.items()}
    typical = median(guesses.values()) if guesses else 1.0

    def known(column: int) -> Cell:
        job, cell = cells[column]
        if cell.mean == math.inf:
            return Cell((Duration.fixed(math.inf),), math.inf)
        if np.isnan(table[:, column]).all():
            return cell
        mean = float(means[column]) if counts[column] else guesses.get(task_id_of(job.id), typical)
        own, times = Duration.fixed(mean), table[rows, column].tolist()
        if not counts[column]:
            return Cell((own,), mean)
        outcomes = (
            own if math.isnan(t) else cell.outcome(r) for r, t in zip(rows, times, strict=True)
        )
        return Cell(tuple(outcomes), mean)

    columns = iter(range(len(cells)))
    return replace(
        past,
        jobs=tuple(
            replace(job, cells={key: known(next(columns)) for key in job.cells})
            for job in past.jobs
        ),
        probabilities=tuple(1 / len(rows) for _ in rows),
        runs=tuple(past.runs[row] for row in rows),
        inputs=None,
    )
