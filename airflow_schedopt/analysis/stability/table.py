"""Each job's slack, and how far it alone may grow or shrink."""

import math
from dataclasses import dataclass

import numpy as np

from airflow_schedopt.analysis.stability.question import Question
from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.analysis.stability.results import JobStability, Radius
from airflow_schedopt.analysis.stability.rounding import radius_of, tidy
from airflow_schedopt.analysis.stability.slack import Slack
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.proofs.nominal import Nominal
from airflow_schedopt.solver.proofs.threshold import Threshold

_SHARE_FOR_SLACK = 0.3
_SHARE_OF_A_ROUND = 0.6
_SHORTEST_TURN = 0.03
_WEIGHTS = {1: 1.0, -1: 0.2}
"""By sign. In a project too large to solve, one job's shrinking rarely beats a plan."""


@dataclass(frozen=True)
class _Unsearched:
    """What follows for every job from the plan's timing and the bound with no change."""

    proved: bool
    beaten: bool
    spare: float
    scale: float

    def radius(self, reach: float) -> Radius:
        if self.proved:
            return radius_of(reach, None, self.scale)
        return Radius("unproven", 0.0, 0.0) if self.beaten else Radius("not_reached")

    def fixed(self, reach: float | None) -> Radius:
        """For a duration that cannot change."""
        if self.proved:
            return Radius("proved", reach)
        return Radius("unproven", 0.0, 0.0 if self.beaten else None)


def job_table(nominal: Nominal, threshold: Threshold, budget: Budget) -> tuple[JobStability, ...]:
    problem, best, makespan = nominal.problem, nominal.best, nominal.makespan
    known = _Unsearched(
        proved=threshold.proves(best.bound, makespan),
        beaten=threshold.beats(best.makespan, makespan),
        spare=max(0.0, best.bound - threshold.of(makespan, 0.0)) * problem.is_forward,
        scale=makespan,
    )
    slacks = Slack(problem, nominal.plan)
    slack = slacks.of_jobs(budget.part(_SHARE_FOR_SLACK * budget.remaining)).tolist()
    safe = slacks.until(max(makespan, threshold.longest_kept(best.bound))).tolist()
    done = ~problem.unfinished
    movable = sorted(np.flatnonzero(~done & ~problem.milestone).tolist(), key=safe.__getitem__)
    questions = {} if known.beaten else _ask(nominal, threshold, movable, budget)

    rows = []
    for index, job in enumerate(problem.project.jobs):
        room = None if done[index] else tidy(slack[index], makespan)
        if done[index] or problem.milestone[index]:
            # A milestone that took time would need a team, which the plan does not give it.
            grow = known.fixed(None if done[index] else 0.0)
            rows.append(JobStability(job.id, room, grow, known.fixed(None), None, True))
            continue
        ray = Ray.of_job(problem, index, -1)
        grow, shrink = known.radius(safe[index]), known.radius(min(known.spare, ray.end))
        if known.proved and not ray.is_monotone:
            grow = shrink = Radius("unproven")
        if (index, 1) in questions:
            grow = questions[index, 1].radius()
        if (index, -1) in questions:
            shrink = questions[index, -1].radius()
        searched = known.beaten or (index, -1) in questions
        rows.append(JobStability(job.id, room, grow, shrink, ray.shortest, searched))
    return tuple(sorted(rows, key=_sturdiness))


def _ask(
    nominal: Nominal, threshold: Threshold, jobs: list[int], budget: Budget
) -> dict[tuple[int, int], Question]:
    """Give the open questions turns, in the order of `jobs`, until all settle or time ends."""
    questions: dict[tuple[int, int], Question] = {}
    weights = dict.fromkeys(_WEIGHTS, 1.0) if nominal.best.optimal else _WEIGHTS
    pending = [(job, sign) for job in jobs for sign in weights]
    while pending:
        turn = _SHARE_OF_A_ROUND * budget.remaining / sum(weights[sign] for _, sign in pending)
        for job, sign in pending:
            if budget.spent:
                return questions
            if (job, sign) not in questions:
                ray = Ray.of_job(nominal.problem, job, sign)
                questions[job, sign] = Question(nominal, threshold, ray, nominal.plan, nominal.best)
            questions[job, sign].refine(budget.part(weights[sign] * max(turn, _SHORTEST_TURN)))
        pending = [key for key in pending if not questions[key].settled]
    return questions


def _sturdiness(row: JobStability) -> tuple[bool, float, float, float]:
    """Shrinking counts against a job only where it is known to beat the plan."""
    radii = [row.grow, *([row.shrink] if row.shrink.beaten_at is not None else [])]
    return (
        row.shrink_limit is None,
        min(_or_infinite(radius.proved_until) for radius in radii),
        min(_or_infinite(radius.beaten_at) for radius in radii),
        _or_infinite(row.slack),
    )


def _or_infinite(value: float | None) -> float:
    return math.inf if value is None else value
