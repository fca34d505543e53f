"""Finding where a condition stops holding."""

import math
from collections.abc import Callable


def last_true(holds: Callable[[float], bool], low: float, high: float, within: float) -> float:
    """A point where `holds` is true and, unless it is `high`, false at most `within` further on.

    It must hold at `low`. Only for a monotone condition is that the last such point.
    """
    if holds(high):
        return high
    while high - low > within:
        # Halving the ratio first crosses many orders of magnitude in few steps.
        ratio = high / max(low, within * 1e6)
        middle = high / math.sqrt(ratio) if ratio > 16 else (low + high) / 2
        if not low < middle < high:
            break
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
