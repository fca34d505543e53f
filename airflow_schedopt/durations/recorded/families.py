"""What the instances of one task say about each other."""

from itertools import accumulate

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.recorded.series import sums_by

_FEWEST_TO_POOL = 6


def skews_of(scores: Floats, weights: Floats, parents: Ints) -> Floats:
    """Of each node's family. It takes a hundred values or so to show."""
    scores = scores.clip(-5, 5)
    size, first, second, third = (
        sums_by(parents, total.sum(axis=0))
        for total in accumulate([weights, scores, scores, scores], np.multiply)
    )
    mean, square, cube = np.array([first, second, third]) / size.clip(1)
    variance = (square - mean**2).clip(0.01)
    skews = (cube - 3 * mean * variance - mean**3) / variance**1.5
    return np.asarray((skews * size / (size + 100))[parents])


def toward_siblings(
    centres: Floats, errors: Floats, parents: Ints, timed: Flags
) -> tuple[Floats, Floats]:
    """Instances of one task that differ by little more than chance are more alike than they look.

    Otherwise the slowest of many would be forecast too slow. Their total stays as it is.
    """
    sizes = sums_by(parents, np.where(timed, 1.0, 0.0))
    gaps = centres - (sums_by(parents, timed * centres) / sizes.clip(1))[parents]
    apart, chance = (sums_by(parents, timed * x) / (sizes - 1).clip(1) for x in (gaps**2, errors))
    between = np.maximum(apart - chance, chance * np.sqrt(2 / sizes.clip(1)))[parents]
    alike = timed & (sizes[parents] >= _FEWEST_TO_POOL) & (gaps**2 < 12 * (between + errors))
    pull = np.where(alike, errors / (between + errors + 1e-12), 0.0)
    pulled = centres - pull * gaps
    before, after = (sums_by(parents, alike * np.exp(x)).clip(1e-300) for x in (centres, pulled))
    return pulled + alike * np.log(before / after)[parents], errors * (1 - pull)
