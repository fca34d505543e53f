"""The step that some times are all whole multiples of."""

from fractions import Fraction

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats

_FINEST = 1e-4


def common_step(values: Floats) -> float:
    """0 if there is none. The values must be on a scale where a typical duration is about 1."""
    values = values[np.isfinite(values) & (values > 0)]
    step = float(values.min()) if len(values) else 0.0
    while step > _FINEST:
        steps = values / step
        off = np.abs(steps - np.round(steps)) > steps * PRECISION / 100
        if not off.any():
            return step
        parts = Fraction(steps[off][0]).limit_denominator(10_000).denominator
        if parts == 1:
            break
        step /= parts
    return 0.0
