"""Changed durations, each weighed by timing the plans with and without it."""

import math

import numpy as np

from airflow_schedopt.analysis.causes.cause import Cause
from airflow_schedopt.compute.arrays import PRECISION, Flags, Floats, Ints
from airflow_schedopt.model.words import listing, percent
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.timing import team_times, time_plan

_JOBS_TIMED = 2_000_000
"""Limits the weighing to some tenths of a second, however many durations have changed."""
_WIDESPREAD = 5


def duration_causes(
    problem: Problem, earlier: Floats, kept: Plan, better: Plan | None
) -> list[Cause]:
    """Jobs that got slower on the kept plan's teams, and those that got faster on the better's."""
    differs = ~np.isclose(earlier, problem.times, rtol=PRECISION, atol=0)
    differs[~problem.unfinished] = False
    if not differs.any():
        return []
    kept_plan = _Weighing(problem, earlier, kept)
    causes = [
        Cause(
            f"slower:{problem.project.jobs[job].id}",
            f"{_change(problem, earlier, differs, job, kept_plan.teams[job])}, {effect}.",
            weight,
        )
        for job in kept_plan.most_changed(differs, 1)
        for weight, effect in [kept_plan.cost(job)]
        if weight > kept_plan.noise
    ]
    if better is not None:
        better_plan = _Weighing(problem, earlier, better)
        gain = kept_plan.makespan - better_plan.makespan
        for job in better_plan.most_changed(differs, -1):
            weight = min(gain, better_plan.saving(job) - kept_plan.saving(job))
            if weight > kept_plan.noise:
                change = _change(problem, earlier, differs, job, better_plan.teams[job])
                key = f"faster:{problem.project.jobs[job].id}"
                causes.append(Cause(key, f"{change}, which favours another plan.", weight))
    return [*_widespread(problem, kept_plan, causes), *causes]


class _Weighing:
    def __init__(self, problem: Problem, earlier: Floats, plan: Plan) -> None:
        self.plan, self.teams = plan, plan.teams()
        self.new = problem.with_times(problem.times.copy())
        self.old = problem.with_times(earlier.copy())
        timing, old_timing = time_plan(self.new, plan), time_plan(self.old, plan)
        self.makespan, self.old_makespan = timing.makespan, old_timing.makespan
        self.noise = self.makespan * PRECISION
        self.lengths = team_times(problem.times, plan)
        self.old_lengths = team_times(earlier, plan)

    def most_changed(self, differs: Flags, direction: int) -> list[int]:
        """The jobs whose time on this plan's teams has grown (1) or shrunk (-1) the most."""
        on_team = differs[self.plan.member_jobs, self.plan.members]
        jobs: Ints = np.unique(self.plan.member_jobs[on_team])
        growth = direction * (self.lengths[jobs] - self.old_lengths[jobs])
        ranked = jobs[np.argsort(-growth, kind="stable")][: np.count_nonzero(growth > 0)]
        return list(ranked[: _JOBS_TIMED // len(self.teams)].tolist())

    def cost(self, job: int) -> tuple[float, str]:
        """What the job's change adds. Of two on parallel chains, each hides the other's cost."""
        span = self.new.project.clock.span
        last = -self.saving(job)
        alone = self._with_row(self.old, self.new, job) - self.old_makespan
        if last >= alone - self.noise:
            return last, f"which adds {span(last)} to the plan"
        return alone, f"which alone would add {span(alone)} to the plan"

    def saving(self, job: int) -> float:
        return self._with_row(self.new, self.old, job) - self.makespan

    def _with_row(self, base: Problem, other: Problem, job: int) -> float:
        row = base.times[job].copy()
        base.times[job] = other.times[job]
        makespan = time_plan(base, self.plan).makespan
        base.times[job] = row
        return makespan


def _change(
    problem: Problem, earlier: Floats, differs: Flags, job: int, team: tuple[int, ...]
) -> str:
    project = problem.project
    by_change: dict[tuple[float, float], list[str]] = {}
    for member in team:
        if differs[job, member]:
            change = (float(problem.times[job, member]), float(earlier[job, member]))
            by_change.setdefault(change, []).append(problem.performers[member].id)
    parts = [
        project.clock.span(new)
        + (f" on {listing(names, last=' and ')}" if any(names) else "")
        + (f" instead of {project.clock.span(old)}" if old < math.inf else " (not possible before)")
        for (new, old), names in by_change.items()
    ]
    return f"Job {project.jobs[job].id} now takes {listing(parts, 3, last=' and ')}"


def _widespread(problem: Problem, kept: _Weighing, singles: list[Cause]) -> list[Cause]:
    """One cause for many small changes, when no single job accounts for much of the delay."""
    to_do = problem.unfinished & ~problem.milestone
    slower = to_do & (kept.lengths > kept.old_lengths * (1 + PRECISION))
    added = kept.makespan - kept.old_makespan
    largest = max((cause.weight for cause in singles), default=0.0)
    if slower.sum() < _WIDESPREAD or added <= max(2 * largest, kept.noise):
        return []
    span = problem.project.clock.span
    more = float((kept.lengths[slower] - kept.old_lengths[slower]).sum())
    before = float(kept.old_lengths[slower].sum())
    by = f" by {percent(more / before)} in all," if before else ""
    text = (
        f"{slower.sum():,} of {to_do.sum():,} jobs take longer than planned,{by} "
        f"and the plan takes {span(added)} more."
    )
    return [Cause("slower", text, added)]
