"""Updates the tree of effects with the jobs that are done and the ages of those that are running.

This is belief propagation on a grid. Every node can jump, so a slowdown is put down to the
smallest part of the tree that explains it: one job, one task's instances, one DAG or the night.
"""

import math
from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints
from airflow_schedopt.durations.effects import CHANCES, NONE, Effects, curve_of
from airflow_schedopt.durations.recorded.grid import GRID, STEP, Odd, Tree, blurred, from_logs

_FURTHEST = 2.4
"""A job that is further than this from its usual logarithm says no more than one that is there."""
_ODD_JOB: Odd = 0.04, 0.8
_ODD_GROUP: Odd = 0.005, 0.4
"""One job stalls more often than many do."""
_OVERRUN: Odd = 0.002, 0.5
"""For the forecast of a running job. Far overdue, it has some 40% of its age to go."""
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
    update = _Update(effects)
    offsets = (logs - update.tree.centres[cells]).clip(max=_FURTHEST)
    for begin in range(0, len(cells), _BLOCK):
        part = slice(begin, begin + _BLOCK)
        likelihood = _observed(offsets[part], running[part])
        update.gather(cells[part], likelihood, _ODD_JOB, keep=running[part])
    night = len(effects.nodes) - 1
    for group in range(min(update.evidence), night):
        if group in update.evidence:
            likelihood = from_logs(update.evidence[group])[None]
            update.gather(np.array([group]), likelihood, _ODD_GROUP, keep=np.ones(1, np.bool_))
    for group in sorted(update.evidence, reverse=True):
        update.settle_group(group)
    for cell, age in zip(cells[running].tolist(), offsets[running].tolist(), strict=True):
        update.settle_running(cell, age)
    typical = np.interp(0.5, CHANCES, curve_of(GRID, update.beliefs[night]))
    return Tonight(Effects(update.nodes, np.array(update.curves)), float(np.exp(typical)))


class _Update:
    def __init__(self, effects: Effects) -> None:
        self.tree = Tree(effects)
        self.nodes, self.curves = effects.nodes.copy(), list(effects.curves)
        self.evidence: dict[int, Floats] = {}
        """For a group, the logarithm of the chance of all that was seen below it."""
        self.beliefs: dict[int, Floats] = {}
        self._sent: dict[int, Floats] = {}

    def gather(self, indices: Ints, likelihoods: Floats, odd: Odd, keep: Flags) -> None:
        """Pass evidence up to the parents, and `keep` it for the nodes that are to be settled."""
        messages = self.tree.upward(indices, likelihoods, odd)
        for index, message, kept in zip(indices.tolist(), messages, keep, strict=True):
            parent = int(self.nodes["parent"][index])
            self.evidence[parent] = self.evidence.get(parent, 0.0) + message
            if kept:
                self._sent[index] = message.copy()

    def settle_group(self, index: int) -> None:
        """Its parent has been settled."""
        if (parent := int(self.nodes["parent"][index])) == NONE:
            prior = self.tree.masses(np.array([index]), _ODD_GROUP)[0]
            masses, slope, inherited = from_logs(np.log(prior) + self.evidence[index]), 0.0, 0.0
        else:
            masses, slope = self._given_all(index, from_logs(self.evidence[index]), _ODD_GROUP)
            inherited = slope * float(GRID @ self.beliefs[parent])
        self.beliefs[index] = masses
        straying = _FADING * np.hypot(self.nodes["spread"][index], GRID @ masses - inherited)
        curve = curve_of(GRID, blurred(masses, straying)) + self.tree.centres[index]
        self._replace(index, curve, slope)

    def settle_running(self, index: int, age: float) -> None:
        beyond = _observed(np.array([age]), np.ones(1, np.bool_))[0]
        masses, slope = self._given_all(index, beyond, _OVERRUN)
        whole = curve_of(GRID, masses)
        left = np.log(np.expm1((whole - age).clip(1e-4)))
        # The slope is for the whole length, and what is left moves more than that.
        self._replace(index, left, slope * np.cov(whole, left)[0, 1] / max(whole.var(), 1e-12))

    def _given_all(self, index: int, likelihood: Floats, odd: Odd) -> tuple[Floats, float]:
        above = self.beliefs[int(self.nodes["parent"][index])]
        others = from_logs(np.log(above.clip(1e-300)) - self._sent[index])
        return self.tree.downward(index, others, likelihood, odd)

    def _replace(self, index: int, curve: Floats, slope: float) -> None:
        """Give a node this curve for its whole value, part of which comes from its parent."""
        node, mean, share, above_mean = self.nodes[index], float(curve.mean()), 0.0, 0.0
        if slope > 0:
            above = self.beliefs[int(node["parent"])]
            ratio = float(GRID**2 @ above - (GRID @ above) ** 2) / max(float(curve.var()), 1e-12)
            share = min(0.9, slope**2 * max(ratio, 0.0))
            slope = math.sqrt(share / ratio) if share else 0.0
            above_mean = float(GRID @ above + self.tree.centres[node["parent"]])
        rest = (curve - mean) * math.sqrt(1 - share)
        # Stored below 0, a curve is clear of the ceiling.
        node["loading"], node["centre"] = slope, mean + rest[-1] - slope * above_mean
        node["spread"], node["curve"] = 1.0, len(self.curves)
        node["up_chance"] = node["down_chance"] = node["pool_chance"] = 0
        self.curves.append(rest - rest[-1])


def _observed(offsets: Floats, running: Flags) -> Floats:
    """Cells by grid: how well each value agrees with a duration, or with an age."""
    gaps = (GRID - np.where(running, offsets, offsets.clip(-_FURTHEST))[:, None]) / STEP
    return np.asarray(np.where(running[:, None], gaps + 0.5, 1 - np.abs(gaps)).clip(0, 1))
