"""What a bound proved for one version of a project still proves for the next."""

import math

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.solver.problem import Problem


def carried_bound(old: Problem, bound: float, new: Problem) -> float:
    """A lower bound for `new`, or 0 if none follows.

    If every length of time in `new` is at least some factor times that in `old`, and `new` allows
    nothing that `old` forbids, then any schedule of `new`, divided by that factor, is feasible for
    `old`. So the factor times the old bound holds. It also converts between time units.
    """
    before, after = old.project, new.project
    if not (
        before.job_index.keys() <= after.job_index.keys()
        and after.performer_index.keys() <= before.performer_index.keys()
        and after.late_join <= before.late_join
        and after.progress == before.progress
        and all(after.resources.get(name, 0) <= size for name, size in before.resources.items())
    ):
        return 0.0
    rows = [after.job_index[job.id] for job in before.jobs]
    known = {performer.id: column for column, performer in enumerate(old.performers)}
    if any(performer.id not in known for performer in new.performers):
        return 0.0
    columns = [known[performer.id] for performer in new.performers]
    takes_time = ~old.milestone
    if (new.max_team[rows] > old.max_team)[takes_time].any():
        return 0.0

    old_lags, new_lags = [], []
    for job, row in zip(before.jobs, rows, strict=True):
        lags = {(link.job, link.type): link.lag for link in after.jobs[row].after}
        if any((link.job, link.type) not in lags for link in job.after):
            return 0.0
        if any(after.jobs[row].uses.get(name, 0) < units for name, units in job.uses.items()):
            return 0.0
        old_lags += [link.lag for link in job.after]
        new_lags += [lags[link.job, link.type] for link in job.after]
    pairs = [
        (old.times[takes_time][:, columns], new.times[rows][takes_time]),
        (old.constraints.release, new.constraints.release[rows]),
        (old.constraints.available[columns], new.constraints.available),
        (np.array(old_lags), np.array(new_lags)),
    ]
    factor = math.inf
    for was, now in pairs:
        counts = (was > 0) & (now < math.inf)
        factor = min(factor, float((now[counts] / was[counts]).min(initial=math.inf)))
    if before.progress:
        # Recorded times do not scale, so only the bound itself can hold.
        factor = 1.0 if factor >= 1 and after.now >= before.now else 0.0
    if not 0 < factor < math.inf:
        return 0.0
    # A lead must not grow by more than the factor, and a reversing job not change by any other.
    leads_hold = all(
        now >= factor * was - PRECISION / 100 * abs(now)
        for was, now in zip(old_lags, new_lags, strict=True)
    )
    reversing = new.reversing[rows]
    alike = np.allclose(
        factor * old.times[reversing][:, columns], new.times[rows][reversing], PRECISION / 100, 0
    )
    return factor * bound if leads_hold and alike else 0.0
