"""The teams that each job may have, counted in performers who are alike."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.prices import prices_of_kinds
from airflow_schedopt.solver.problem import Problem

Mode = tuple[int, ...]
"""The kind of each member, in rising order."""

_MOST_TEAMS_OF_A_JOB = 130
_MOST_TEAMS = 4000
_SIZES = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128)


@dataclass(frozen=True, eq=False)
class Modes:
    kinds: list[list[int]]
    """Performers who take the same time for every waiting job."""
    kind_of: dict[int, int]
    prices: Floats
    """What the time of one performer of each kind is worth. They sum to 1 over performers."""
    of_job: list[list[Mode]]
    durations: list[list[float]]
    complete: bool
    """Whether all that a plan can do is among them: no team is left out, and none joins late."""

    @classmethod
    def of(cls, problem: Problem, jobs: Ints, starts: Sequence[Plan]) -> Self:
        """The fastest team, every performer alone, and the teams of `starts` are always there."""
        nobody, milestone = problem.constraints.nobody, problem.milestone[jobs]
        table = np.where(milestone[:, None], math.inf, problem.times[jobs])
        alike: dict[bytes, list[int]] = {}
        for performer in np.flatnonzero(np.isfinite(table[:, :nobody]).any(axis=0)).tolist():
            alike.setdefault(table[:, performer].tobytes(), []).append(performer)
        kinds = list(alike.values())
        kind_of = {member: kind for kind, members in enumerate(kinds) for member in members}
        counts = [len(members) for members in kinds]
        times = table[:, [members[0] for members in kinds]]
        staffed = np.isfinite(times).any(axis=1)
        prices = np.ones(0)
        if kinds:
            prices = prices_of_kinds(np.maximum(times[staffed], 1e-300), np.array(counts))

        alone = np.where(milestone, 0.0, table[:, -1]).tolist()
        most = min(_MOST_TEAMS_OF_A_JOB, _MOST_TEAMS // len(jobs))
        known = [plan.teams() for plan in starts]
        of_job, durations, complete = [], [], True
        for place, (job, row) in enumerate(zip(jobs.tolist(), times.tolist(), strict=True)):
            able = [kind for kind, time in enumerate(row) if time < math.inf]
            size = min(int(problem.max_team[job]), sum(counts[kind] for kind in able))
            modes: list[Mode] = [(kind,) for kind in able] or [()]
            if size > 1:
                teams = list(islice(_every_team(able, counts, size), most + 1))
                complete &= len(teams) <= most and not problem.project.late_join
                if len(teams) > most:
                    teams = _likely_teams(able, counts, size, row, prices)
                    teams += [tuple(sorted(kind_of[p] for p in plan[job])) for plan in known]
                modes = list(dict.fromkeys([*modes, *teams]))
            of_job.append(modes)
            durations.append([_duration(mode, row) if mode else alone[place] for mode in modes])
        return cls(kinds, kind_of, prices, of_job, durations, complete)

    def of_team(self, job: int, team: Iterable[int]) -> int:
        """The team's place among the job's modes, or -1."""
        mode = tuple(sorted(self.kind_of[member] for member in team if member in self.kind_of))
        return self.of_job[job].index(mode) if mode in self.of_job[job] else -1


def _duration(mode: Mode, times: list[float]) -> float:
    if len(mode) == 1 or not all(times[kind] for kind in mode):
        return min(times[kind] for kind in mode)
    return 1 / sum(1 / times[kind] for kind in mode)


def _every_team(able: Sequence[int], counts: list[int], most: int) -> Iterator[Mode]:
    """Teams of two or more, the smallest first."""
    teams: list[Mode] = [(kind,) for kind in able]
    for _ in range(most - 1):
        smaller, teams = teams, []
        for team in smaller:
            for kind in able[able.index(team[-1]) :]:
                if team.count(kind) < counts[kind]:
                    teams.append((*team, kind))
                    yield teams[-1]


def _likely_teams(
    able: list[int], counts: list[int], most: int, times: list[float], prices: Floats
) -> list[Mode]:
    """The fastest team, and teams of several sizes from those who do the job most cheaply."""
    everyone = [kind for kind in able for _ in range(min(counts[kind], most))]
    cheap = sorted(everyone, key=lambda kind: times[kind] * prices[kind])
    teams = [sorted(everyone, key=times.__getitem__)[:most], cheap[:most]]
    for size in (size for size in _SIZES if size <= min(most, len(cheap))):
        pool = cheap[: size + 1]
        if size <= 4:
            teams += [pool[:out] + pool[out + 1 :] for out in range(len(pool)) if len(pool) > size]
        teams.append(cheap[:size])
    return [tuple(sorted(team)) for team in teams]
