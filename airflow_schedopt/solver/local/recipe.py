"""How one round of annealing cools. The figures come from benchmarks, not from theory."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from airflow_schedopt.solver.local.annealing import Heat

_SMALL = 64
"""Up to this many jobs, restarts are cheap and the plain makespan is often the best guide."""
_QUENCH = 0.07
"""The last share of a round, in which the energy becomes the makespan itself."""


@dataclass(frozen=True)
class Recipe:
    """Temperatures and hope are in mean priced work; softness is in mean durations."""

    hot: float
    cold: float
    soft: float
    sharp: float
    blur: float
    thrift: float
    hope: float
    width: int

    @classmethod
    def drawn(
        cls, jobs: int, performers: int, moves_per_job: float, random: np.random.Generator
    ) -> Self:
        """No one recipe suits all projects, so each round draws its own.

        A short round starts cool, as it would not have the moves to win back what heat undoes.
        """

        def between(low: float, high: float) -> float:
            return float(low * (high / low) ** random.random())

        length = moves_per_job / 300
        if jobs <= _SMALL and random.random() < 0.7:
            hot, soft = between(0.15, 1.0) * min(1.0, length / 3), between(0.03, 0.15)
            width = jobs if random.random() < 0.5 else 24
            return cls(hot, min(hot, 0.04), soft, soft / 2, 0.0, between(0.1, 0.8), 6.0, width)
        spread = between(0.5, 1.6) if jobs < 400 else 1.0
        hot = min(0.06 * length**0.6, 0.6) * spread
        soft = min(0.2 * length**0.9, 1.4) * (between(0.3, 1.1) if jobs < 400 else 1.0)
        return cls(
            hot=hot,
            cold=hot / 15,
            soft=max(soft, 0.06),
            sharp=0.05,
            blur=between(2.5, 3.5),
            thrift=between(1.0, 2.0),
            hope=1.5 + 3 * hot,
            width=min(max(32, 2 * performers), 96),
        )

    def heat(self, done: float, work: float, duration: float, moves: int) -> Heat:
        quench = 0.05 ** max(0.0, 1 - (1 - done) / _QUENCH)
        temperature = work * self.hot * (self.cold / self.hot) ** done * quench
        softness = duration * self.soft * (self.sharp / self.soft) ** done * quench
        return Heat(
            temperature=float(temperature),
            softness=float(softness),
            blur=float(self.blur * softness),
            thrift=float(self.thrift * quench),
            hope=self.hope * work,
            width=self.width,
            moves=moves,
        )
