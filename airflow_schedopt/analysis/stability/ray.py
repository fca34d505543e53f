"""Durations that move together along one direction."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Self

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.retiming import retiming

_ALMOST = 1 - 1e-8
_FAR = 1e11


@dataclass(frozen=True, eq=False)
class Ray:
    """At ε, the chosen times of some jobs are longer by ε, or shorter by ε if `sign` is -1."""

    problem: Problem
    chosen: dict[int, Floats]
    """For each job, 1 for the performers whose time moves and 0 for the rest."""
    sign: int = 1

    @classmethod
    def of_job(cls, problem: Problem, job: int, sign: int) -> Self:
        return cls(problem, {job: np.isfinite(problem.times[job]).astype(float)}, sign)

    @classmethod
    def named(cls, problem: Problem, names: Sequence[str]) -> Self:
        chosen: dict[int, Floats] = {}
        for name in names:
            job, performers = _parse(problem, name)
            chosen.setdefault(job, np.zeros(problem.times.shape[1]))[performers] = 1.0
        return cls(problem, chosen)

    def times(self, change: float) -> Floats:
        times = self.problem.times.copy()
        for job, moves in self.chosen.items():
            times[job] += self.sign * change * moves
        return times

    def at(self, change: float) -> Problem:
        return self.problem.with_times(self.times(change))

    def makespans(self, plan: Plan) -> Callable[[float], float]:
        """The plan's makespan as a function of ε."""
        problem = self.problem
        times = problem.times[plan.member_jobs, plan.members]
        direction = np.zeros(len(times))
        for job, moves in self.chosen.items():
            entries = slice(plan.first[job], plan.first[job + 1])
            direction[entries] = self.sign * moves[plan.members[entries]]
        makespan = retiming(problem, plan)
        return lambda change: makespan(times + change * direction)

    @cached_property
    def is_monotone(self) -> bool:
        """Whether every plan's makespan, and the optimum, only ever move with the times."""
        return not self.problem.reversing[list(self.chosen)].any()

    @cached_property
    def shortest(self) -> float:
        """The least of the times that move; 1 if those performers are all unavailable."""
        rows = [self.problem.times[job][moves > 0] for job, moves in self.chosen.items()]
        least = min(float(row.min(initial=math.inf)) for row in rows)
        return least if least < math.inf else 1.0

    @cached_property
    def end(self) -> float:
        """The last ε to examine: just before a time reaches zero, or as good as infinite.

        Beyond it, all that does not grow is under a hundred-billionth of what does, so the ratio
        of any two makespans has reached its limit to well within PRECISION.
        """
        if self.sign < 0:
            return self.shortest * _ALMOST
        problem, given = self.problem, self.problem.constraints
        longest = np.where(np.isfinite(problem.times), problem.times, 0.0).max(axis=1)
        fixed = (
            longest.sum() + np.abs(given.lag).sum() + given.release.max() + given.available.max()
        )
        return float(_FAR * problem.times.shape[1] * fixed)

    @cached_property
    def least_growth(self) -> float:
        """No plan ends sooner after `now` than ε times this."""
        problem, rates = self.problem, [0.0]
        for job, moves in self.chosen.items():
            able = np.isfinite(problem.times[job])
            if problem.waiting[job] and moves[able].all():
                rates.append(1 / min(problem.max_team[job], able.sum()))
        return float(max(rates))


def _parse(problem: Problem, name: str) -> tuple[int, list[int]]:
    project = problem.project
    # Ids may themselves hold an @, so the longest job id that fits is taken.
    cuts = [len(name), *(cut for cut in reversed(range(len(name))) if name[cut] == "@")]
    cut = next((cut for cut in cuts if name[:cut] in project.job_index), None)
    if cut is None:
        job_id = name.rpartition("@")[0] or name
        raise _unknown(name, "job", job_id, list(project.job_index))
    index, who = project.job_index[name[:cut]], name[cut + 1 :]
    job = project.jobs[index]
    if problem.milestone[index]:
        raise InputError(f"cannot perturb {name}: a milestone has no duration to grow")
    if problem.teamless[index]:
        if cut < len(name):
            raise InputError(f"cannot perturb {name}: {job.id} takes no performer")
        return index, [problem.constraints.nobody]
    named = [p for p in project.performers if cut == len(name) or who in (p.id, p.group)]
    if not named:
        raise _unknown(name, "performer", who, list(project.performer_index))
    able = [project.performer_index[p.id] for p in named if job.time(p) < math.inf]
    if not able:
        raise InputError(f"cannot perturb {name}: {who or 'nobody'} cannot do {job.id}")
    return index, able


def _unknown(name: str, kind: str, given: str, known: list[str]) -> InputError:
    hint = "".join(f"; did you mean {near}?" for near in get_close_matches(given, known, 1))
    return InputError(f"cannot perturb {name}: there is no {kind} {given!r}{hint}")
