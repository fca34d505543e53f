"""What each performer's time is worth, estimated without the linear program."""

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel

_CELL_VISITS = 40_000_000
_MOST_ROUNDS = 400


def prices_of_kinds(times: Floats, counts: Ints) -> Floats:
    """From jobs by kinds of performer, and how many there are of each kind."""
    times = np.ascontiguousarray(times)
    able = np.isfinite(times)
    # Speeds are the exact prices when performers differ in nothing else.
    speeds = (times.min(axis=1, keepdims=True) / times).sum(axis=0) / np.maximum(able.sum(0), 1)
    prices = speeds + 1e-12
    prices /= prices @ counts
    if len(counts) > 1 and len(times):
        rounds = min(_MOST_ROUNDS, 10 + _CELL_VISITS // times.size)
        _balance(times, counts.astype(float), rounds, prices.copy(), np.empty(len(prices)), prices)
    return np.asarray(prices)


@lean_kernel
def _balance(
    times: Floats, counts: Floats, rounds: int, prices: Floats, load: Floats, best: Floats
) -> None:
    """Raise the price of the busy and lower that of the idle; keep those with the best bound."""
    best_bound = 0.0
    pace = 0.3
    for _ in range(rounds):
        for kind in range(len(prices)):
            load[kind] = 0.0
        bound = 0.0
        for job in range(len(times)):
            cheapest, cost = 0, times[job, 0] * prices[0]
            for kind in range(1, len(prices)):
                if times[job, kind] * prices[kind] < cost:
                    cheapest, cost = kind, times[job, kind] * prices[kind]
            load[cheapest] += times[job, cheapest] / counts[cheapest]
            bound += cost
        if bound > best_bound:
            best_bound = bound
            for kind in range(len(prices)):
                best[kind] = prices[kind]
        total = 0.0
        for kind in range(len(prices)):
            prices[kind] *= 1 + pace * min(1.0, load[kind] / bound - 1)
            total += prices[kind] * counts[kind]
        for kind in range(len(prices)):
            prices[kind] /= total
        pace *= 1 - 5 / rounds
