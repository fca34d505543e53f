"""How one round of annealing cools. The figures come from benchmarks, not from theory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from airflow_schedopt.solver.teams.instance import Instance
from airflow_schedopt.solver.teams.local.annealing import Heat

_SMALL = 64
"""Up to this many jobs, restarts are cheap and the plain makespan is often the best guide."""
_LARGE = 400
"""From this many jobs on there is time for one long round, so it takes no chances."""
_QUENCH = 0.07
"""The last share of a round, in which the energy becomes the makespan itself."""


@dataclass(frozen=True)
class Recipe:
    """Temperatures and the cost margin are in mean priced work; softness is in mean durations."""

    hot: float
    cold: float
    soft: float
    sharp: float
    smoothing: float
    cost_weight: float
    cost_margin: float
    width: int

    @classmethod
    def drawn(cls, instance: Instance, moves: float, random: np.random.Generator) -> Self:
        """No one recipe suits all projects, so each round draws its own.

        A short round starts cool, as it would not have the moves to win back what heat undoes.
        """

        def between(low: float, high: float) -> float:
            return float(low * (high / low) ** random.random())

        jobs, performers = instance.times.shape
        length, has_teams = moves / jobs / 300, instance.max_team.max() > 1
        if jobs <= _SMALL and random.random() < 0.7:
            hot, soft = between(0.15, 1.0) * min(1.0, length / 3), between(0.03, 0.15)
            width = jobs if random.random() < 0.5 else 24
            return cls(hot, min(hot, 0.04), soft, soft / 2, 0.0, between(0.1, 0.8), 6.0, width)
        width = min(max(32, 5 * performers // 2), 96)
        warmth, softness = min(0.13 * length**0.6, 1.0), min(0.2 * length**0.9, 1.3)
        if jobs < _LARGE and random.random() < (0.2 if has_teams else 0.7):
            # Where order matters more than load, as in a job shop, the walk has to stay warm.
            hot, soft = warmth * between(0.7, 1.4), max(softness * between(0.3, 0.6), 0.06)
            return cls(hot, hot / 10, soft, 0.05, 3.0, between(0.7, 1.4), 4.0, width)
        varied = jobs < _LARGE
        hot = 0.45 * warmth * (between(0.7, 1.4) if varied else 1.0)
        soft = max(softness * (between(0.4, 1.1) if varied else 1.0), 0.06)
        return cls(
            hot=hot,
            cold=hot / 25,
            soft=soft,
            sharp=min(soft, between(0.04, 0.15) if varied else 0.12),
            smoothing=between(2.7, 3.3),
            cost_weight=between(1.5, 2.1),
            cost_margin=1.2,
            width=width,
        )

    def heat(self, done: float, work: float, duration: float, moves: int) -> Heat:
        quench = 0.05 ** max(0.0, 1 - (1 - done) / _QUENCH)
        temperature = work * self.hot * (self.cold / self.hot) ** done * quench
        softness = duration * self.soft * (self.sharp / self.soft) ** done * quench
        return Heat(
            temperature=float(temperature),
            softness=float(softness),
            smoothing=float(self.smoothing * softness),
            cost_weight=float(self.cost_weight * quench),
            cost_margin=self.cost_margin * work,
            width=self.width,
            moves=moves,
        )
