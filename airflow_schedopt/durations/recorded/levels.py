"""Follows the level of many series through freak runs, trends and lasting changes.

This is Bayesian online changepoint detection (Adams and MacKay, 2007). It keeps one hypothesis
for each run at which the present level may have begun, and one for a steady trend. Each is a
Kalman filter that takes in a value only as far as it believes that the value is no freak.
"""

from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.durations.recorded.series import (
    filled,
    jump_density,
    medians,
    normal_density,
)

_TREND, _STEADY = range(2)
_SLOPE = 0.02
"""The size of a usual trend, for each run."""
_DRIFT = 0.002
"""The variance by which a level wanders in a run, as a share of that of the noise."""
_TWO_RUNS = 0.5
"""The most belief in a change that has lasted two runs. One run alone is taken for a freak."""


@dataclass(frozen=True, eq=False)
class Levels:
    path: Floats
    """Runs by series: the likeliest level at each run."""
    next: Floats
    error: Floats
    """The variance of `next` if the hypothesis were known, as a share of that of the noise."""
    doubt: Floats
    """The variance of `next` between the hypotheses."""
    fitted: Floats
    """How many figures the path took from the series."""


def follow(
    series: Floats, variances: Floats, freaks: Floats, hazard: float, trending: float, growth: float
) -> Levels:
    """`freaks` and `hazard` are each run's chances of a freak and of a lasting change.

    `trending` is the chance of a trend, and `growth` its expected slope.
    """
    runs, count = series.shape
    columns, noise, freaks = np.arange(count), variances.astype(np.float32), freaks.astype("f4")
    weight, mean, var, age = np.zeros((4, runs + 2, count), np.float32)
    early = np.cumsum(~np.isnan(series), axis=0) <= 3
    weight[:2] = [[trending], [1 - trending]]
    mean[:2], var[:2] = medians(np.where(early, series, np.nan)), 9 * noise
    slope, slope_var, covariance = np.outer([growth, _SLOPE**2, 0], np.ones(count))
    likeliest, level = np.zeros((runs, count), np.int64), np.zeros((runs, count))
    slopes = np.zeros((runs, count))
    for run, values in enumerate(series.astype(np.float32)):
        old, new, seen = slice(run + 2), run + 2, ~np.isnan(values)
        values = np.where(seen, values, mean[_STEADY])
        gap, total = values - mean[old], var[old] + noise
        usual, wild = (1 - freaks) * normal_density(gap, total), jump_density(gap)
        either = usual + freaks * wild
        weight[new] = hazard * seen * (weight[old] * wild).sum(axis=0)
        weight[old] *= np.where(seen, either, 1)
        weight[: new + 1] /= weight[: new + 1].sum(axis=0)
        np.maximum(weight[: new + 1], 1e-15, out=weight[: new + 1])
        trust = seen * usual / (either * total)
        slope += trust[_TREND] * covariance * gap[_TREND]
        slope_var -= trust[_TREND] * covariance**2
        covariance *= 1 - trust[_TREND] * var[_TREND]
        gain = trust * var[old]
        mean[old] += gain * gap
        var[old] *= 1 - gain
        age[old] += trust * total
        mean[new], var[new], age[new] = values, noise, seen
        lasted = age[: new + 1] > 1.5
        lasted[:2] = True
        likeliest[run] = (weight[: new + 1] * lasted).argmax(axis=0)
        level[run], slopes[run] = mean[likeliest[run], columns], slope
        var[: new + 1] += _DRIFT * noise
        mean[_TREND] += slope
        var[_TREND] += 2 * covariance + slope_var
        covariance += slope_var

    weight = _believed(weight, age)
    expected = (weight * mean).sum(axis=0, dtype=np.float64)
    path, fitted = _traced(likeliest, level, slopes)
    error = (weight * var).sum(axis=0) / variances
    doubt = (weight * np.square(mean - expected)).sum(axis=0)
    return Levels(path, filled(expected), error, doubt, fitted)


def _believed(weight: Floats, age: Floats) -> Floats:
    """However well two runs agree, they might be two bad nights in a row."""
    lasted = np.rint(age).astype(np.int8).clip(0, 3)
    lasted[:2] = 3
    old, young = weight * (lasted == 3), weight * (lasted == 2)
    olds, youngs = old.sum(axis=0), young.sum(axis=0)
    share = np.minimum(youngs / (olds + youngs), _TWO_RUNS)
    return np.asarray(old * ((1 - share) / olds) + young * (share / youngs.clip(1e-30)))


def _traced(likeliest: Ints, level: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Go back from the last run, to the start of each likeliest level in turn."""
    path, held, now = np.empty_like(level), likeliest[-1], level[-1]
    slope, fitted = slopes[-1] * (held == _TREND), 1.0 + 0.5 * (held == _TREND)
    for run in range(len(level) - 1, -1, -1):
        before = held > run + 2
        held, now = np.where(before, likeliest[run], held), np.where(before, level[run], now)
        slope = np.where(before, slopes[run] * (held == _TREND), slope)
        path[run], now, fitted = now, now - slope, fitted + before
    return path, fitted
