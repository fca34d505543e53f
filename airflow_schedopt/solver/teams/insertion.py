"""A first plan without teams, which fills idle stretches."""

from math import inf

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel
from airflow_schedopt.solver.teams.instance import Instance, Solution, empty_solution
from airflow_schedopt.solver.teams.paths import tails


def by_insertion(instance: Instance) -> Solution:
    """HEFT: by falling path length, each job takes the one idle stretch where it ends first."""
    able = np.isfinite(instance.times)
    mean = np.where(able, instance.times, 0.0).sum(axis=1) / np.maximum(able.sum(axis=1), 1)
    ranked = np.argsort(-(tails(instance, mean) + mean), kind="stable")
    solution = empty_solution(instance)
    jobs, performers = instance.times.shape
    start, end = np.empty(jobs), np.empty(jobs)
    stretches = jobs + performers
    _insert(
        instance,
        ranked,
        solution,
        start,
        end,
        np.resize(np.arange(performers), stretches),
        np.resize(instance.available, stretches),
        np.full(stretches, inf),
    )
    solution.order[:] = np.argsort(start, kind="stable")
    return solution


@lean_kernel
def _insert(
    instance: Instance,
    ranked: Ints,
    solution: Solution,
    start: Floats,
    end: Floats,
    idler: Ints,
    idle_from: Floats,
    idle_until: Floats,
) -> None:
    stretches = len(instance.available)
    for job in ranked:
        ready = instance.release[job]
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            ready = max(ready, end[instance.pred[link]] + instance.pred_lag[link])
        start[job] = end[job] = ready
        if instance.max_team[job] == 0:
            continue
        best, end[job] = 0, inf
        for stretch in range(stretches):
            ends = max(ready, idle_from[stretch]) + instance.times[job, idler[stretch]]
            if ends < end[job] and ends <= idle_until[stretch]:
                best, end[job] = stretch, ends
        start[job] = max(ready, idle_from[best])
        solution.teams[job, 0], solution.sizes[job] = idler[best], 1
        if start[job] > idle_from[best]:
            idler[stretches], idle_from[stretches] = idler[best], idle_from[best]
            idle_until[stretches] = start[job]
            stretches += 1
        idle_from[best] = end[job]
