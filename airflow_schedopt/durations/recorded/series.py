"""Robust statistics of many short series at once: runs by series, with NaN for gaps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from airflow_schedopt.compute.arrays import Floats, Ints

_Reals = NDArray[np.floating[Any]]
"""Single precision where that is enough, since it halves the time."""

FINEST = 0.01
"""No difference between logarithms of durations that is smaller than this means anything."""


def counts(series: Floats) -> Ints:
    return np.asarray(np.count_nonzero(~np.isnan(series), axis=0))


def filled(series: Floats) -> Floats:
    return np.where(np.isnan(series), 0, series)


def medians(series: Floats) -> Floats:
    """0 for a series with no values."""
    ordered, seen, columns = np.sort(series, axis=0), counts(series), np.arange(series.shape[1])
    return filled(ordered[(seen - 1).clip(0) // 2, columns] + ordered[seen // 2, columns]) / 2


def changes(series: Floats) -> Floats:
    """Each value less the one before it, scaled to the spread of one value.

    A lasting change shows here only once, and a trend hardly at all.
    """
    found, last = np.empty_like(series), np.full_like(series[0], np.nan)
    for run, values in enumerate(series):
        found[run] = (values - last) * 0.5**0.5
        last = np.where(np.isnan(values), last, values)
    return found


def tamed(deviations: Floats) -> Floats:
    """Deviations from 0, with the wild ones pulled in."""
    limit = 4.5 * medians(np.abs(deviations)) + FINEST
    return np.asarray(deviations.clip(-limit, limit))


def mean_squares(deviations: Floats) -> Floats:
    return np.asarray(np.square(filled(deviations)).sum(axis=0) / counts(deviations).clip(1))


def jump_density(sizes: _Reals, scale: float = 1.0) -> Floats:
    """How likely a jump or a lasting change of some size is, before any has been seen."""
    return np.asarray(np.exp(np.abs(sizes) / -scale) / (2 * scale))


def normal_density(gaps: _Reals, variances: _Reals) -> Floats:
    # The floor keeps clear of subnormal numbers, which are very slow.
    exponents = np.maximum(gaps * gaps / (-2 * variances), -40)
    return np.asarray(np.exp(exponents) / np.sqrt(2 * np.pi * variances))


def sums_by(groups: Ints, values: Floats) -> Floats:
    """Adds up the columns of each group. Groups are numbered from 0, and none is empty."""
    order = np.argsort(groups, kind="stable")
    first = np.searchsorted(groups[order], np.arange(groups.max() + 1))
    return np.asarray(np.add.reduceat(values[..., order], first, axis=-1))
