"""Array types and helpers that compiled code and its callers share."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

PRECISION = 1e-9
"""Relative. Times that differ by less are the same time."""


def late_after(deadline: float | None) -> float:
    """An end that only rounding puts past the deadline is on time."""
    return math.inf if deadline is None else deadline + PRECISION * abs(deadline)


def offsets(sizes: Iterable[int]) -> Ints:
    """Where each of several lists starts when they are laid end to end, then where they end."""
    return np.cumsum(np.fromiter(chain([0], sizes), np.int64))


def flattened(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Lists laid end to end: list i is `items[first[i]:first[i + 1]]`."""
    return offsets(map(len, lists)), np.fromiter(chain.from_iterable(lists), np.int64)


def owners(first: Ints) -> Ints:
    """For lists laid end to end, the list that each item belongs to."""
    return np.repeat(np.arange(len(first) - 1), np.diff(first))
