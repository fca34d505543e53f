"""Random effects on the logarithm of a duration, in a tree.

A node's value is its own effect, plus its `loading` times its parent's value. An effect is a
centre, a scaled curve, and now and then a jump: one of the node's own, or one from a pool.
"""

from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Self

import numpy as np
from numpy.typing import NDArray

from airflow_schedopt.compute.arrays import Floats, Ints

NONE = -1
NODE = np.dtype(
    [(name, np.int32) for name in ("parent", "curve", "pool", "pattern")]
    + [(name, np.float64) for name in ("loading", "centre", "spread")]
    + [(name, np.float32) for name in ("up_chance", "up", "down_chance", "down", "pool_chance")],
    align=True,
)
Nodes = NDArray[np.void]

SEGMENTS = 256
CHANCES = np.linspace(0, 1, SEGMENTS + 1).clip(0.0005, 0.9995)
"""A curve is the quantiles at these chances, joined by straight lines."""
CEILING = 2.5
"""Of a scaled curve. Without one, a doubtful spread would give an infinite mean."""
_DOUBTS = np.linspace(0, 0.9, 10)
"""Standard deviations of a spread's logarithm. Doubt about a spread makes heavier tails."""
_SKEWS = np.linspace(0, -1.6, 5)
"""Jobs that often finish early are not as often slow. Jumps make the opposite skew."""


@dataclass(frozen=True, eq=False)
class Effects:
    nodes: Nodes
    """Children come before their parents, and the last node is the night."""
    curves: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(blank_nodes(1), np.zeros((1, SEGMENTS + 1)))

    def moment(self, places: Ints, power: float) -> Floats:
        """The expected `exp(power * value)` of some nodes."""
        moments, powers = np.ones(len(places)), np.full(len(places), power)
        rows = np.arange(len(places))
        while len(rows):
            nodes = self.nodes[places]
            moments[rows] *= (
                np.exp(powers * nodes["centre"])
                * curve_moment(self.curves, nodes["curve"], nodes["spread"], powers)
                * self._jump_moment(nodes, powers)
            )
            above = (nodes["parent"] != NONE) & (nodes["loading"] != 0)
            powers = (powers * nodes["loading"])[above]
            places, rows = nodes["parent"][above].astype(np.int64), rows[above]
        return moments

    def _jump_moment(self, nodes: Nodes, powers: Floats) -> Floats:
        pooled = curve_moment(self.curves, nodes["pool"], np.ones(len(nodes)), powers)
        return np.asarray(
            1
            + nodes["up_chance"] * np.expm1(powers * nodes["up"])
            + nodes["down_chance"] * np.expm1(powers * nodes["down"])
            + nodes["pool_chance"] * (pooled - 1)
        )


def blank_nodes(count: int) -> Nodes:
    """Without effect, parent or skips."""
    nodes = np.zeros(count, NODE)
    nodes["parent"] = nodes["pattern"] = NONE
    return nodes


def curve_moment(
    curves: Floats, rows: NDArray[np.int32], spreads: Floats, powers: Floats
) -> Floats:
    """The expected `exp(power * spread * curve)`, under the ceiling."""
    middles = ((curves[:, 1:] + curves[:, :-1]) / 2).astype(np.float32)
    values = middles[rows]
    values *= spreads[:, None].astype(np.float32)
    np.minimum(values, CEILING, out=values)
    values *= powers[:, None].astype(np.float32)
    return np.asarray(np.exp(values, out=values).mean(axis=1), np.float64)


@cache
def noise_curves() -> Floats:
    """The first curves of every tree: one for each of `_SKEWS` and `_DOUBTS`."""
    scores = np.array([NormalDist().inv_cdf((k + 0.5) / 1024) for k in range(1024)])
    curves = []
    for skew in _SKEWS:
        bent = np.expm1(skew / 3 * scores) / skew if skew else scores
        bent = (bent - bent.mean()) / bent.std()
        products = (np.outer(bent, np.exp(doubt * scores[16::32])) for doubt in _DOUBTS)
        curves += [np.quantile(np.sort(product, axis=None), CHANCES) for product in products]
    return np.array(curves)


def noise_curve(skews: Floats, doubts: Floats) -> Ints:
    """The nearest of `noise_curves`."""
    skew = np.abs(skews[:, None] - _SKEWS).argmin(axis=1)
    return np.asarray(skew * len(_DOUBTS) + np.abs(doubts[:, None] - _DOUBTS).argmin(axis=1))


def curve_of(values: Floats, masses: Floats) -> Floats:
    """Of a distribution that has these masses around evenly spaced values."""
    step = values[1] - values[0]
    edges = np.append(values, values[-1] + step) - step / 2
    below = np.append(0.0, np.cumsum(masses))
    return np.asarray(np.interp(CHANCES * below[-1], below, edges))
