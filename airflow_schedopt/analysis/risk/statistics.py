"""Statistics of weighted makespans, their sampling errors, and their histogram."""

import math

import numpy as np

from airflow_schedopt.analysis.risk.result import Bin, Statistics
from airflow_schedopt.compute.arrays import PRECISION, Floats, late_after

_Z95 = 1.959964
_BINS = 40


def summarise(makespans: Floats, weights: Floats, deadline: float | None) -> Statistics:
    """A quantile is the least makespan that is not exceeded with at least that chance."""
    order = np.argsort(makespans)
    values, weights = makespans[order], weights[order]
    below = np.cumsum(weights)
    p50, p80, p95 = values[np.searchsorted(below, np.array([0.5, 0.8, 0.95]) - PRECISION)].tolist()
    mean = p50 + float(np.sum(weights * (values - p50)))
    varies = values[-1] - values[0] > PRECISION * values[-1]
    late = round(float(weights[values > late_after(deadline)].sum()), 12)
    return Statistics(
        mean=mean,
        variance=float(np.sum(weights * (values - mean) ** 2)) if varies else 0.0,
        p50=p50,
        p80=p80,
        p95=p95,
        cvar95=p95 + float(np.sum(weights * (values - p95).clip(0))) / 0.05,
        miss_probability=None if deadline is None else late,
    )


def sampling_error(makespans: Floats, found: Statistics) -> Statistics:
    """Half the width of each statistic's 95% confidence interval, for independent samples."""
    count = len(makespans)
    values = np.sort(makespans)

    def of_mean(terms: Floats) -> float:
        return _Z95 * float(terms.std(ddof=1)) / math.sqrt(count)

    def of_quantile(level: float) -> float:
        # The number of samples below the true quantile is binomial, whatever the distribution.
        reach = _Z95 * math.sqrt(count * level * (1 - level))
        low = max(0, math.floor(count * level - reach))
        high = min(count - 1, math.ceil(count * level + reach))
        return float(values[high] - values[low]) / 2

    return Statistics(
        mean=of_mean(values),
        variance=of_mean((values - found.mean) ** 2),
        p50=of_quantile(0.5),
        p80=of_quantile(0.8),
        p95=of_quantile(0.95),
        cvar95=of_mean((values - found.p95).clip(0)) / 0.05,
        miss_probability=_of_chance(found.miss_probability, count),
    )


def _of_chance(chance: float | None, count: int) -> float | None:
    """To the far end of Wilson's interval, which does not vanish when no sample was late."""
    if chance is None:
        return None
    pull = _Z95**2 / count
    half = math.sqrt(pull * chance * (1 - chance) + pull**2 / 4)
    return (pull * abs(0.5 - chance) + half) / (1 + pull)


def histogram(makespans: Floats, weights: Floats) -> tuple[Bin, ...]:
    """Bins of one width, or a bin of no width for each outcome when there are few.

    A long thin tail gets one wide bin, since it would leave the rest only two or three.
    """
    order = np.argsort(makespans)
    values = makespans[order]
    firsts = np.flatnonzero(np.diff(values, prepend=-math.inf) > PRECISION * values[-1])
    if len(firsts) <= _BINS:
        starts = ends = values[firsts]
        chances = np.add.reduceat(weights[order], firsts)
    else:
        low, high = values[0], values[-1]
        bulk = values[np.searchsorted(np.cumsum(weights[order]), 0.997 * weights.sum())]
        edges = np.linspace(low, high, _BINS + 1)
        if 0 < bulk - low < high - bulk:
            edges = np.append(np.linspace(low, bulk, _BINS), high)
        chances = np.histogram(makespans, edges, weights=weights)[0]
        starts, ends = edges[:-1], edges[1:]
    return tuple(map(Bin, starts.tolist(), ends.tolist(), chances.round(12).tolist()))
