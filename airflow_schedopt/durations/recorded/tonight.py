"""Updates the tree of effects with the jobs that are done and the ages of those that are running.

This is belief propagation on a grid. Every node can jump, so a slowdown is put down to the
smallest part of the tree that explains it: one job, one task's instances, one DAG or the night.
"""

from dataclasses import dataclass

import numpy as np
from numpy.fft import irfft, rfft

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.effects import CHANCES, Effects, Nodes, curve_of, noise_curves
from airflow_schedopt.durations.recorded.series import jump_density

_STEP, _HALF, _PADDED = 0.0125, 320, 1296
_GRID: Floats = np.arange(-_HALF, _HALF + 1, dtype=np.float64) * _STEP
_FURTHEST = 2.4
"""A job that is further than this from its usual logarithm says no more than one that is there."""
_ODD_JOB, _ODD_GROUP = (0.04, 0.8), (0.005, 0.4)
"""The chance and the size of a jump of a kind that no run has recorded."""
_OVERRUN = 0.002, 0.6
"""The same, for the forecast of a running job. Far overdue, it has half its age to go (median)."""
_FADING = 0.2
"""How far the rest of a night may stray from its first part, as a share of how unusual that was."""
_BLOCK = 1000


@dataclass(frozen=True, eq=False)
class Tonight:
    effects: Effects
    """A running job's value is now the logarithm of its time left, as a share of its age."""
    slowdown: float


def learn(effects: Effects, cells: Ints, logs: Floats, running: Flags) -> Tonight:
    """`logs` are of the cells' durations, or for a running one of its age."""
    nodes, curves = effects.nodes.copy(), list(effects.curves)
    tree, night = _Tree(effects), len(nodes) - 1
    offsets = logs - tree.centres(cells)
    evidence: dict[int, Floats] = {}
    sent: dict[int, Floats] = {}
    for begin in range(0, len(cells), _BLOCK):
        block = slice(begin, begin + _BLOCK)
        found = _observed(offsets[block], running[block])
        messages = tree.upward(cells[block], found, _ODD_JOB)
        for cell, message, goes_on in zip(cells[block], messages, running[block], strict=True):
            parent = int(nodes["parent"][cell])
            evidence[parent] = evidence.get(parent, 0.0) + message
            if goes_on:
                sent[int(cell)] = message
    for group in range(min(evidence), night):
        if group in evidence:
            sent[group] = tree.upward(np.array([group]), _exp(evidence[group])[None], _ODD_GROUP)[0]
            parent = int(nodes["parent"][group])
            evidence[parent] = evidence.get(parent, 0.0) + sent[group]

    beliefs = {night: np.log(tree.masses(np.array([night]), _ODD_GROUP)[0]) + evidence[night]}
    for node in sorted(evidence, reverse=True):
        if node == night:
            masses, slope, above = _exp(beliefs[night]), 0.0, _exp(beliefs[night])
        else:
            above = _exp(beliefs[parent := int(nodes["parent"][node])])
            others = _exp(beliefs[parent] - sent[node])
            masses, slope = tree.downward(node, others, _exp(evidence[node]), _ODD_GROUP)
            beliefs[node] = np.log(masses.clip(1e-300))
        straying = _FADING * np.hypot(
            nodes["spread"][node], _GRID @ masses - slope * (_GRID @ above)
        )
        curve = curve_of(_GRID, _blurred(masses, straying)) + tree.centres(np.array([node]))
        _settle(nodes, node, curves, curve, slope, above, tree)
    for cell, offset in zip(cells[running].tolist(), offsets[running].tolist(), strict=True):
        parent = int(nodes["parent"][cell])
        above, others = _exp(beliefs[parent]), _exp(beliefs[parent] - sent[cell])
        age = min(offset, _FURTHEST)
        beyond = ((_GRID - age) / _STEP + 0.5).clip(0, 1)
        masses, slope = tree.downward(cell, others, beyond, _OVERRUN)
        whole = curve_of(_GRID, masses)
        left = np.log(np.expm1((whole - age).clip(1e-4)))
        # The slope was for the whole length, and what is left moves more than that.
        slope *= _moves_with(whole, left)
        _settle(nodes, cell, curves, left, slope, above, tree)
    typical = np.interp(0.5, CHANCES, curve_of(_GRID, _exp(beliefs[night])))
    return Tonight(Effects(nodes, np.array(curves)), float(np.exp(typical)))


def _settle(
    nodes: Nodes,
    index: int,
    curves: list[Floats],
    curve: Floats,
    slope: float,
    above: Floats,
    tree: "_Tree",
) -> None:
    """Give a node this curve for its whole value, part of which now comes from its parent."""
    node, mean = nodes[index], float(curve.mean())
    above_mean = float(_GRID @ above)
    inherited = slope**2 * float(np.square(_GRID - above_mean) @ above)
    own = max(float(curve.var()), 1e-12)
    slope *= min(1.0, np.sqrt(0.9 * own / max(inherited, 1e-12)))
    if slope:
        above_mean += float(tree.centres(np.array([node["parent"]]))[0])
    rest = (curve - mean) * np.sqrt(1 - min(0.9, inherited / own))
    # Stored below 0, a curve is clear of the ceiling.
    node["loading"], node["centre"] = slope, mean + rest[-1] - slope * above_mean
    node["spread"], node["curve"] = 1.0, len(curves)
    node["up_chance"] = node["down_chance"] = node["pool_chance"] = 0
    curves.append(rest - rest[-1])


class _Tree:
    """On the grid, a node's value is measured from the sum of the centres that it inherits."""

    def __init__(self, effects: Effects) -> None:
        self._nodes = effects.nodes
        edges = np.append(_GRID, _GRID[-1] + _STEP) - _STEP / 2
        self._edges = edges
        self._curves = effects.curves
        pools = range(len(noise_curves()), len(effects.curves))
        self._pools = {k: np.diff(np.interp(edges, effects.curves[k], CHANCES)) for k in pools}
        self._centres = effects.nodes["centre"].copy()
        for _ in range(3):
            inherited = self._nodes["loading"] * self._centres[self._nodes["parent"]]
            self._centres[:-1] = (self._nodes["centre"] + inherited)[:-1]

    def centres(self, nodes: Ints) -> Floats:
        return np.asarray(self._centres[nodes])

    def masses(self, indices: Ints, odd: tuple[float, float]) -> Floats:
        """Nodes by grid: the chances of their own effects."""
        found = np.empty((len(indices), len(_GRID)))
        tail = jump_density(_GRID, odd[1]) * _STEP
        for row, node in zip(found, self._nodes[indices].tolist(), strict=True):
            _, curve, pool, _, _, _, spread, up_chance, up, down_chance, down, pool_chance = node
            quantiles = max(spread, _STEP) * self._curves[curve]
            below = (1 - up_chance - down_chance - pool_chance) * np.interp(
                self._edges, quantiles, CHANCES
            )
            for chance, size in (up_chance, up), (down_chance, down):
                if chance:
                    below += chance * np.interp(self._edges, quantiles + size, CHANCES)
            row[:] = below[1:] - below[:-1] + pool_chance * self._pools[pool]
        return np.asarray((1 - odd[0]) * found + odd[0] * tail)

    def upward(self, indices: Ints, likelihoods: Floats, odd: tuple[float, float]) -> Floats:
        """The logarithm of the chance of some nodes' evidence, for each value of their parents."""
        chances = _convolved(likelihoods, self.masses(indices, odd)[:, ::-1])
        logs = np.log(np.maximum(chances, 1e-12 * chances.max(axis=1, keepdims=True)))
        for row, loading in zip(logs, self._nodes["loading"][indices].tolist(), strict=True):
            row[:] = np.interp(loading * _GRID, _GRID, row)
        return np.asarray(logs)

    def downward(
        self, index: int, above: Floats, likelihood: Floats, odd: tuple[float, float]
    ) -> tuple[Floats, float]:
        """A node's chances given all evidence, and the slope of its parent's value against its own.

        `above` has the parent's chances given all evidence but the node's.
        """
        places = (self._nodes["loading"][index] * _GRID / _STEP + _HALF).clip(0, 2 * _HALF - 1e-9)
        low, part = places.astype(np.int64), places % 1
        inherited = [
            np.bincount(low, mass * (1 - part), len(_GRID))
            + np.bincount(low + 1, mass * part, len(_GRID))
            for mass in (above, above * _GRID, above * _GRID**2)
        ]
        joint = _convolved(np.array(inherited), self.masses(np.array([index]), odd)) * likelihood
        masses, first, second = joint / joint[0].sum()
        variance = second.sum() - first.sum() ** 2
        covariance = first @ _GRID - first.sum() * (masses @ _GRID)
        return masses.clip(0), float(max(0.0, covariance) / max(variance, _STEP**2))


def _observed(offsets: Floats, running: Flags) -> Floats:
    """Cells by grid: how well each value agrees with a duration, or with an age."""
    seen = np.where(running, offsets, offsets.clip(-_FURTHEST)).clip(max=_FURTHEST)
    gaps = (_GRID - seen[:, None]) / _STEP
    return np.asarray(np.where(running[:, None], gaps + 0.5, 1 - np.abs(gaps)).clip(0, 1))


def _convolved(first: Floats, second: Floats) -> Floats:
    whole = irfft(rfft(first, _PADDED) * rfft(second, _PADDED), _PADDED)
    return np.asarray(whole[..., _HALF : 3 * _HALF + 1])


def _blurred(masses: Floats, spread: float) -> Floats:
    return _convolved(masses, _exp(-0.5 * np.square(_GRID / max(spread, 1e-4)))).clip(0)


def _moves_with(first: Floats, second: Floats) -> float:
    """The slope of one curve against another."""
    return float(np.cov(first, second)[0, 1] / max(first.var(), 1e-12))


def _exp(logs: Floats) -> Floats:
    """Chances that add up to 1."""
    masses = np.exp((logs - logs.max()).clip(-200))
    return np.asarray(masses / masses.sum())
