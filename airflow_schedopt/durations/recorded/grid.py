"""Passes evidence up and down the tree of effects, as chances on a grid of values."""

import numpy as np
from numpy.fft import irfft, rfft

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.durations.effects import CHANCES, Effects, noise_curves
from airflow_schedopt.durations.recorded.series import jump_density

STEP, _HALF, _PADDED = 0.0125, 320, 1296
GRID: Floats = np.arange(-_HALF, _HALF + 1, dtype=np.float64) * STEP
_EDGES = np.append(GRID, GRID[-1] + STEP) - STEP / 2
_DEPTH = 3

Odd = tuple[float, float]
"""The chance and the usual size of a jump of a kind that no run has recorded."""


class Tree:
    """On the grid, a node's value is measured from the sum of the centres that it inherits."""

    def __init__(self, effects: Effects) -> None:
        self._nodes = effects.nodes
        self._curves = effects.curves
        pools = range(len(noise_curves()), len(effects.curves))
        self._pools = {k: np.diff(np.interp(_EDGES, effects.curves[k], CHANCES)) for k in pools}
        self.centres: Floats = effects.nodes["centre"].copy()
        for _ in range(_DEPTH):
            inherited = self._nodes["loading"] * self.centres[self._nodes["parent"]]
            self.centres[:-1] = (self._nodes["centre"] + inherited)[:-1]

    def masses(self, indices: Ints, odd: Odd) -> Floats:
        """Nodes by grid: the chances of their own effects."""
        found = np.empty((len(indices), len(GRID)))
        tail = jump_density(GRID, odd[1]) * STEP
        for row, node in zip(found, self._nodes[indices].tolist(), strict=True):
            _, curve, pool, _, _, _, spread, up_chance, up, down_chance, down, pool_chance = node
            quantiles = max(spread, STEP) * self._curves[curve]
            below = (1 - up_chance - down_chance - pool_chance) * np.interp(
                _EDGES, quantiles, CHANCES
            )
            for chance, size in (up_chance, up), (down_chance, down):
                if chance:
                    below += chance * np.interp(_EDGES, quantiles + size, CHANCES)
            row[:] = below[1:] - below[:-1] + pool_chance * self._pools[pool]
        return np.asarray((1 - odd[0]) * found + odd[0] * tail)

    def upward(self, indices: Ints, likelihoods: Floats, odd: Odd) -> Floats:
        """The logarithm of the chance of some nodes' evidence, for each value of their parents."""
        chances = _convolved(likelihoods, self.masses(indices, odd)[:, ::-1])
        logs = np.log(np.maximum(chances, 1e-12 * chances.max(axis=1, keepdims=True)))
        for row, loading in zip(logs, self._nodes["loading"][indices].tolist(), strict=True):
            row[:] = np.interp(loading * GRID, GRID, row)
        return np.asarray(logs)

    def downward(
        self, index: int, above: Floats, likelihood: Floats, odd: Odd
    ) -> tuple[Floats, float]:
        """A node's chances given all evidence, and the slope of its value against its parent's.

        `above` has the parent's chances given all evidence but the node's.
        """
        places = (self._nodes["loading"][index] * GRID / STEP + _HALF).clip(0, 2 * _HALF - 1e-9)
        low, part = places.astype(np.int64), places % 1
        inherited = [
            np.bincount(low, mass * (1 - part), len(GRID))
            + np.bincount(low + 1, mass * part, len(GRID))
            for mass in (above, above * GRID, above * GRID**2)
        ]
        joint = _convolved(np.array(inherited), self.masses(np.array([index]), odd)) * likelihood
        masses, first, second = joint / joint[0].sum()
        variance = second.sum() - first.sum() ** 2
        covariance = first @ GRID - first.sum() * (masses @ GRID)
        return masses.clip(0), float(max(0.0, covariance) / max(variance, STEP**2))


def _convolved(first: Floats, second: Floats) -> Floats:
    whole = irfft(rfft(first, _PADDED) * rfft(second, _PADDED), _PADDED)
    return np.asarray(whole[..., _HALF : 3 * _HALF + 1])


def blurred(masses: Floats, spread: float) -> Floats:
    return _convolved(masses, from_logs(-0.5 * np.square(GRID / max(spread, 1e-4)))).clip(0)


def from_logs(logs: Floats) -> Floats:
    """Chances that add up to 1."""
    masses = np.exp((logs - logs.max()).clip(-200))
    return np.asarray(masses / masses.sum())
