"""The bound from a set of jobs that must share what does them."""

import numpy as np

from airflow_schedopt.compute.arrays import Floats


def bound_of_set(head: Floats, tail: Floats, work: Floats, solo: Floats, performers: int) -> float:
    """The least head, load and tail, added up, for the most telling subsets of some jobs.

    `work` is priced, with prices that sum to 1. `solo` is zero for jobs that allow a team.
    """
    best, working = 0.0, np.flatnonzero(work > 0)
    for key in (head, tail, np.minimum(head, tail), work):
        order = working[np.argsort(-key[working], kind="stable")]
        if len(order):
            around = np.minimum.accumulate(head[order]) + np.minimum.accumulate(tail[order])
            best = max(best, float((around + np.cumsum(work[order])).max()))
    order = np.argsort(-solo, kind="stable")[: np.count_nonzero(solo)]
    if len(order) > performers:
        # Of the k·m + 1 longest jobs, someone does k + 1: at best the shortest of them.
        around = np.minimum.accumulate(head[order]) + np.minimum.accumulate(tail[order])
        total = np.concatenate([[0.0], np.cumsum(solo[order])])
        last = np.arange(performers, len(order), performers)
        load = total[last + 1] - total[last - last // performers]
        best = max(best, float((around[last] + load).max()))
    return best
