"""Times as functions over a stretch of durations, held in a row of LANES numbers.

Along the stretch x runs from 0, where durations are shortest, to 1. Lanes 1 and up are the
Bernstein coefficients of a polynomial in x, so sums are taken lane by lane, and a polynomial whose
lanes are all larger is larger everywhere. Lane 0 is the exact time at x = 0. Times never fall as x
grows, so a row used as a lower bound stands for the larger of lane 0 and the polynomial.
"""

from math import comb

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.compiled import lean_kernel, step

TERMS = 11
LANES = TERMS + 1
GRID = 3 * TERMS
LARGEST_TEAM = 12
"""Keeps the degree in `shared_end` within two thirds of GRID, as its error bound needs."""

# Every third of these Chebyshev points is a Chebyshev point for TERMS coefficients.
_POINTS = (1 - np.cos((2 * np.arange(GRID) + 1) * np.pi / (2 * GRID))) / 2
_BASIS = np.array(
    [comb(TERMS - 1, k) * _POINTS**k * (1 - _POINTS) ** (TERMS - 1 - k) for k in range(TERMS)]
)
_FIT = np.ascontiguousarray(np.linalg.inv(_BASIS[:, 1::3]))


@step
def fill(row: Floats, value: float) -> None:
    for lane in range(LANES):
        row[lane] = value


@step
def copy(row: Floats, source: Floats) -> None:
    for lane in range(LANES):
        row[lane] = source[lane]


@step
def weight(row: Floats) -> float:
    """Ranks polynomials by their value at x = 1, where lane 0 says the least."""
    return float(row[TERMS] + 1e-3 * row[1])


@step
def wait_for(row: Floats, other: Floats, lag: float, upper: bool) -> None:
    """Make `row` an upper or a lower bound of the later of itself and `other + lag`."""
    if upper:
        for lane in range(LANES):
            row[lane] = max(row[lane], other[lane] + lag)
        return
    row[0] = max(row[0], other[0] + lag)
    if weight(other) + 1.001 * lag > weight(row):
        for lane in range(1, LANES):
            row[lane] = other[lane] + lag


@step
def no_later(row: Floats, other: Floats, allowance: float) -> bool:
    for lane in range(LANES):  # noqa: SIM110
        if row[lane] > other[lane] + allowance:
            return False
    return True


@step
def reaches(row: Floats, target: Floats) -> bool:
    """Whether a lower bound is at least the target's polynomial all along the stretch.

    It is if some weighted mean of lane 0 and the polynomial is.
    """
    # Written so that a NaN proves nothing.
    if not (row[0] >= target[TERMS] or row[TERMS] >= target[TERMS]):
        return False
    if not (row[0] >= target[1] or row[1] >= target[1]):
        return False
    least, most = 0.0, 1.0
    for lane in range(1, LANES):
        flat, curved = row[0] - target[lane], row[lane] - target[lane]
        if curved < 0:
            if flat < 0:
                return False
            least = max(least, curved / (curved - flat))
        elif flat < 0:
            most = min(most, curved / (curved - flat))
    return least <= most


@lean_kernel
def shared_end(
    size: int, low: Floats, high: Floats, arrivals: Floats, grid: Floats, end: Floats
) -> float:
    """Fit a polynomial to when `size` members end a job together. Returns a bound on its error.

    Their own times run from `low` to `high`, and every one of them works from its arrival. The true
    end is a ratio of polynomials, so the error times the denominator is a polynomial, and that is
    at most twice its largest value on the grid (Ehlich and Zeller). The denominator grows with x.
    """
    rate, work, swell, arrival = grid[0], grid[1], grid[2], grid[3]
    for point in range(GRID):
        rate[point], work[point], swell[point] = 0.0, 1.0, 1.0
    least_denominator = 0.0
    for member in range(size):
        least_denominator += 1 / low[member]
        _evaluate(arrivals[member], arrival)
        shortest, growth = low[member], high[member] - low[member]
        for point in range(GRID):
            time = shortest + growth * _POINTS[point]
            rate[point] += 1 / time
            work[point] += arrival[point] / time
            swell[point] *= time / shortest
    for point in range(GRID):
        work[point] /= rate[point]
    # Fitting only the change from a middle value keeps rounding small.
    middle = work[GRID // 2]
    for term in range(TERMS):
        change = 0.0
        for node in range(TERMS):
            change += (work[3 * node + 1] - middle) * _FIT[node, term]
        end[term + 1] = middle + change
    _evaluate(end, arrival)
    error = 0.0
    for point in range(GRID):
        error = max(error, abs(arrival[point] - work[point]) * swell[point] * rate[point])
    return 2 * error / least_denominator


@step
def _evaluate(row: Floats, values: Floats) -> None:
    for point in range(GRID):
        values[point] = row[1]
    for term in range(1, TERMS):
        change = row[term + 1] - row[1]
        if change != 0:
            for point in range(GRID):
                values[point] += change * _BASIS[term, point]
