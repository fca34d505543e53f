"""A plan: each job's team, and one order of all jobs that gives each performer its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Ints, flattened, owners


@dataclass(frozen=True, eq=False)
class Plan:
    """Jobs and performers are indices into the project's.

    `order` respects links and handovers. Started jobs come first in it, each with its recorded
    team in rising order. Job i's team is `members[first[i]:first[i + 1]]`; a milestone's is empty.
    """

    order: Ints
    first: Ints
    members: Ints
    handovers: Ints = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    """Rows of a giver and a taker, which starts only once the giver has freed its units."""

    @classmethod
    def of(
        cls,
        order: Sequence[int] | Ints,
        teams: Sequence[Sequence[int]],
        handovers: Sequence[tuple[int, int]] = (),
    ) -> Self:
        return cls(
            np.array(order, np.int64),
            *flattened([sorted(team) for team in teams]),
            np.array(handovers, np.int64).reshape(-1, 2),
        )

    @cached_property
    def member_jobs(self) -> Ints:
        """The job of each entry in `members`."""
        return owners(self.first)

    def teams(self) -> list[tuple[int, ...]]:
        members, first = self.members.tolist(), self.first.tolist()
        return [tuple(members[first[job] : first[job + 1]]) for job in range(len(self.order))]

    def sequences(self) -> dict[int, tuple[int, ...]]:
        """Each busy performer's jobs in order."""
        teams = self.teams()
        sequences: dict[int, list[int]] = {}
        for job in self.order.tolist():
            for performer in teams[job]:
                sequences.setdefault(performer, []).append(job)
        return {performer: tuple(sequences[performer]) for performer in sorted(sequences)}
