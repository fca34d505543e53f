"""The jobs that hold up the end of a timed plan."""

from math import inf, isnan

import numpy as np
from numpy.typing import NDArray

from airflow_schedopt.compute.arrays import PRECISION, Floats, Ints
from airflow_schedopt.compute.compiled import step
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.timing import link_moment

_START, _END, CRITICAL = 1, 2, 4


@step
def mark_critical(
    given: Constraints,
    order: Ints,
    first: Ints,
    members: Ints,
    joined: Floats,
    start: Floats,
    end: Floats,
    makespan: float,
    needed_at: Floats,
    marks: NDArray[np.uint8],
) -> None:
    """Mark CRITICAL each unfinished job whose delay would delay the end.

    The delay may pass through links, handovers and performers. A running job can only end later.
    """
    tie = PRECISION * makespan
    for performer in range(len(needed_at)):
        needed_at[performer] = inf
    for job in range(len(order)):
        marks[job] = _END if end[job] >= makespan - tie else 0
    for place in range(len(order) - 1, -1, -1):
        job = order[place]
        waiting = isnan(given.started_at[job])
        holds_up = marks[job] >= (_START if waiting else _END)
        for entry in range(first[job], first[job + 1]):
            holds_up |= (end[job] >= needed_at[members[entry]] - tie) & (joined[entry] < inf)
        if holds_up and isnan(given.ended_at[job]):
            marks[job] |= CRITICAL
        if holds_up and waiting:
            for link in range(given.pred_first[job], given.pred_first[job + 1]):
                held = end[job] if given.to_end[link] else start[job]
                if link_moment(given, link, start, end) >= held - tie:
                    marks[given.pred[link]] |= _START if given.from_start[link] else _END
            for entry in range(first[job], first[job + 1]):
                if joined[entry] < inf and members[entry] != given.nobody:
                    needed_at[members[entry]] = joined[entry]
