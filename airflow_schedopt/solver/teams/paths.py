"""Longest paths through the precedence graph."""

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel
from airflow_schedopt.solver.teams.instance import Instance


def heads(instance: Instance, durations: Floats, at_least: Floats) -> Floats:
    """The earliest start of each job, if performers were never busy."""
    result = at_least.copy()
    jobs = np.arange(len(result))
    extend_paths(jobs, instance.pred_first, instance.pred, instance.pred_lag, durations, result)
    return result


def tails(instance: Instance, durations: Floats) -> Floats:
    """The least time from each job's end to the end of all work."""
    result = np.zeros(len(durations))
    jobs = np.arange(len(result))[::-1].copy()
    extend_paths(jobs, instance.succ_first, instance.succ, instance.succ_lag, durations, result)
    return result


@lean_kernel
def extend_paths(
    jobs: Ints, first: Ints, linked: Ints, lag: Floats, durations: Floats, length: Floats
) -> None:
    """Raise each job's `length`, in turn, to that of a linked job plus its duration and lag."""
    for job in jobs:
        for link in range(first[job], first[job + 1]):
            other = linked[link]
            length[job] = max(length[job], length[other] + durations[other] + lag[link])
