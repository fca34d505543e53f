"""Values far outside a series' ordinary noise: stalls, and the second mode of a job with two.

A jump that a series makes again and again is its own. One that it made once could have struck any
series, so it goes to a pool that all share (absolute discounting, as in language models).
"""

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.durations.effects import Nodes, curve_of
from airflow_schedopt.durations.recorded.series import counts, filled, jump_density

_DISCOUNT = 0.85
_LARGEST = np.log(10)
"""Of a jump that was seen once, so that no freak decides a mean."""
_SIZES = np.linspace(-4, 4, 401)
_UNSEEN, _UNSEEN_IN = 0.25, 25
"""Jumps that the record is too short to hold: this many, in the record and so many values more."""


def fit_jumps(nodes: Nodes, gaps: Floats, freaks: Floats, weights: Floats, scale: float) -> Floats:
    """Give the nodes their jumps, and return the pool's curve. `scale` is a usual jump's size."""
    seen, gaps = counts(gaps), filled(gaps)
    weights = weights / weights.mean()
    freaks = freaks * _run_weights(gaps, freaks * weights)[:, None]
    pooled = np.zeros_like(gaps)
    for name, sign in ("up", 1), ("down", -1):
        own = freaks * (sign * gaps > 0)
        times = own.sum(axis=0).clip(1e-12)
        kept = (times - _DISCOUNT).clip(0)
        limit = _LARGEST * times.clip(1, 2)
        factors = (own * np.exp(gaps.clip(-limit, limit))).sum(axis=0) / times
        nodes[name] = np.log(np.where(kept > 0, factors, 1.0))
        nodes[f"{name}_chance"] = kept / seen.clip(1)
        pooled += own * (1 - kept / times) * weights
    step = _SIZES[1] - _SIZES[0]
    places = np.rint((gaps.clip(-_LARGEST, _LARGEST) - _SIZES[0]) / step).astype(np.int64)
    masses = np.bincount(places.ravel(), pooled.ravel(), len(_SIZES))
    blur = np.exp(-0.5 * np.square(np.arange(-10, 11) / 4))
    values = float(seen @ weights)
    chances = np.convolve(masses, blur / blur.sum(), "same") / max(values, 1)
    unseen = jump_density(_SIZES, scale) * np.where(_SIZES > 0, 1.5, 0.5) * step
    chances += unseen * (np.abs(_SIZES) < _LARGEST) * _UNSEEN / (values + _UNSEEN_IN)
    nodes["pool_chance"] = np.minimum(chances.sum(), 1 - nodes["up_chance"] - nodes["down_chance"])
    return curve_of(_SIZES, chances)


def _run_weights(gaps: Floats, freaks: Floats) -> Floats:
    """What the worst run has beyond the second worst counts for less, the wilder it is."""
    wildness = (freaks * np.abs(gaps)).sum(axis=1)
    weights, worst = np.ones(len(gaps)), wildness.argmax()
    if len(gaps) > 1 and wildness[worst] > 0:
        matched = min(1.0, 1.5 * np.sort(wildness)[-2] / wildness[worst])
        size = wildness[worst] / freaks[worst].sum()
        believed = 0.1 + 0.9 * np.exp(-np.square(size / 0.5))
        weights[worst] = matched + (1 - matched) * believed
    return weights
