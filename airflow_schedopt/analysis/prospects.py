"""When several things may end, from their ends in weighted samples."""

import math

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.model.gain import Prospect

_LEVELS = (0.5, 0.8, 0.95)


def prospects(ends: Floats, weights: Floats, deadlines: Floats) -> list[Prospect]:
    """One for each column. A deadline is infinite where there is none."""
    order = np.argsort(ends, axis=0)
    below, columns = np.cumsum(weights[order], axis=0), np.arange(ends.shape[1])
    quantiles = [
        ends[order[(below < level - PRECISION).sum(axis=0), columns], columns] for level in _LEVELS
    ]
    means = quantiles[0] + (weights[:, None] * (ends - quantiles[0])).sum(axis=0)
    late = (weights[:, None] * (ends > deadlines * (1 + PRECISION))).sum(axis=0).round(12)
    rows = np.column_stack([means, *quantiles, late, deadlines]).tolist()
    return [
        Prospect(mean, p50, p80, p95, None if deadline == math.inf else chance)
        for mean, p50, p80, p95, chance, deadline in rows
    ]
