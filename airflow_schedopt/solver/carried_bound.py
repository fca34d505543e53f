"""What a bound proved for one version of a project still proves for the next."""

import math

import numpy as np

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
    ):
        return 0.0
    rows = [after.job_index[job.id] for job in before.jobs]
    columns = [before.performer_index[performer.id] for performer in after.performers]
    takes_time = ~old.milestone
    if (new.max_team[rows] > old.max_team)[takes_time].any():
        return 0.0

    old_lags, new_lags = [], []
    for job, row in zip(before.jobs, rows, strict=True):
        lags = {link.job: link.lag for link in after.jobs[row].after}
        if any(link.job not in lags for link in job.after):
            return 0.0
        old_lags += [link.lag for link in job.after]
        new_lags += [lags[link.job] for link in job.after]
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
        return bound if factor >= 1 and after.now >= before.now else 0.0
    return factor * bound if factor < math.inf else 0.0
