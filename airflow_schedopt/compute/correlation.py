"""Correlations from the running sums that a simulation keeps."""

import numpy as np

from airflow_schedopt.compute.arrays import PRECISION, Floats


def correlations(sums: Floats, others: Floats, weights: Floats, scale: float) -> Floats:
    """Of each of some quantities with `others`; 0 where either does not vary on this `scale`.

    A row of `sums` has weighted sums: of a quantity, its squares, and its products with them.
    """
    total, squares, products = sums.T
    mean = np.sum(weights * others)
    spread = np.sqrt(np.sum(weights * (others - mean) ** 2))
    spreads = np.sqrt((squares - total**2).clip(0))
    # Rounding alone makes a fixed duration, as an end less a start, vary a little.
    varies = (spreads > PRECISION * scale + 1e-6 * np.abs(total)) & (spread > PRECISION * scale)
    found = np.divide(products - total * mean, spreads * spread, np.zeros(len(sums)), where=varies)
    return np.asarray(found.clip(-1, 1))
