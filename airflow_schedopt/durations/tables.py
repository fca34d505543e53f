"""Inverse distribution functions as tables, which turn a normal score into a duration.

Indexed by normal score rather than by probability, they are smooth out to the far tails, and
correlating the scores correlates the durations.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.model.duration import Duration

REACH = 6.0
"""Scores run from minus to plus this. One draw in 500 million lies beyond."""
STEPS = 512
NORMAL_STEPS = 4096

_MODES = 32
_UNIFORM = _MODES + 1


@cache
def normal_scores() -> Floats:
    """The score at each probability `k / NORMAL_STEPS`."""
    inner = [NormalDist().inv_cdf(k / NORMAL_STEPS) for k in range(1, NORMAL_STEPS)]
    return np.array([-REACH, *inner, REACH])


@cache
def probabilities() -> Floats:
    """The probability below the score of each column of a table."""
    return np.array([NormalDist().cdf(z) for z in np.linspace(-REACH, REACH, STEPS + 1)])


@cache
def shapes() -> Floats:
    """Quantiles from 0 to 1: a row for each of several beta-PERT modes, then the uniform's."""
    # Points crowd toward both ends, where the density of a skewed shape changes fastest.
    edges = (1 - np.cos(np.linspace(0, np.pi, 4097))) / 2
    middles = (edges[1:] + edges[:-1]) / 2
    rows = []
    for mode in np.linspace(0, 1, _MODES + 1):
        mass = middles ** (4 * mode) * (1 - middles) ** (4 - 4 * mode) * np.diff(edges)
        below = np.concatenate([[0], np.cumsum(mass)])
        rows.append(np.interp(probabilities(), below / below[-1], edges))
    return np.array([*rows, probabilities()])


def shape_of(duration: Duration) -> float:
    """A row of `shapes`, with a fraction of the next. The blend keeps the mean exact."""
    if duration.likely is None or not duration.is_range:
        return _UNIFORM
    return _MODES * (duration.likely - duration.low) / (duration.high - duration.low)


def quantiles(duration: Duration) -> Floats:
    """A range's value at each of `probabilities`."""
    row, blend = divmod(shape_of(duration), 1)
    below, above = shapes()[int(row)], shapes()[min(int(row) + 1, _UNIFORM)]
    return np.asarray(
        duration.low + (duration.high - duration.low) * (below + blend * (above - below))
    )
