"""Whether a plan is still the one to follow."""

import math
from datetime import timedelta
from functools import partial

from airflow_schedopt.analysis.arguments import (
    ScheduleLike,
    as_schedule,
    length_of_time,
    require_non_negative,
    require_project,
)
from airflow_schedopt.analysis.by_priority.check import check_priorities
from airflow_schedopt.analysis.by_priority.regret import Tolerance
from airflow_schedopt.analysis.causes import Cause, explain
from airflow_schedopt.analysis.check_result import CheckResult, DeliverableCheck, Verdict
from airflow_schedopt.compute.arrays import PRECISION
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.dispatch import simulation
from airflow_schedopt.model.feasibility import is_late
from airflow_schedopt.model.project import Project
from airflow_schedopt.solver.carried_bound import carried_bound
from airflow_schedopt.solver.moves import fewest
from airflow_schedopt.solver.ordering import CannotRun
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.threshold import regret
from airflow_schedopt.solver.repair import repair
from airflow_schedopt.solver.schedules import plan_of, proved_schedule
from airflow_schedopt.solver.search import search, warm_up
from airflow_schedopt.solver.timing import time_plan

# The first schedule that settles a verdict may understate the regret by far, so the search goes
# on for a moment: longer when people will read the figure in an alert.
_SECONDS_AFTER_PROOF = {"stable": 0.1, "unstable": 0.6, "unproven": 0.0}
_SECONDS_FOR_MOVES = 0.3
_SECONDS_TO_EXPLAIN_A_JOB = 8e-5

_NO_CHANGE = Cause("shorter-plan", "Nothing is known to have changed; a shorter plan was found.")
_NO_CAUSE = Cause("shorter-plan", "A shorter plan was found, and no single change explains it.")


def check(
    project: Project,
    schedule: ScheduleLike,
    *,
    tolerance: float = 0.05,
    min_gain: float | str | timedelta = 0,
    time_limit: float = 10,
    seed: int = 0,
    workers: int | None = None,
    solved_from: Project | None = None,
) -> CheckResult:
    """Time the schedule's plan under the project's durations, and compare it with the best plan.

    A gain of at most `min_gain`, a duration, counts as within the tolerance. `solved_from` is the
    project that `solve` made this schedule from. It gives exact causes, and vouches for the
    schedule's `lower_bound`, which is otherwise ignored.
    """
    require_project(project)
    schedule = as_schedule(schedule)
    if solved_from is not None:
        require_project(solved_from)
    min_gain = length_of_time("min_gain", min_gain, project.clock)
    require_non_negative(tolerance=tolerance)
    if project.dispatch == "priority":
        budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=simulation.warm_up)
        allowed = Tolerance(float(tolerance), min_gain)
        return check_priorities(project, schedule, allowed, budget, solved_from)
    budget = Budget.start(time_limit, seed=seed, workers=workers, warm_up=partial(warm_up, project))
    budget = budget.sparing(_SECONDS_TO_EXPLAIN_A_JOB * len(project.jobs))
    problem = Problem.of(project)
    origin = None if solved_from is None else Problem.of(solved_from)

    kept: Plan | CannotRun
    try:
        start = kept = plan_of(problem, schedule)
        makespan = time_plan(problem, kept).makespan
        within_tolerance = project.now + (makespan - project.now) / (1 + tolerance)
        threshold = min(within_tolerance, makespan - min_gain) - PRECISION * makespan
    except CannotRun as error:
        start, kept = repair(problem, schedule), error
        makespan = threshold = math.inf

    bound = 0.0
    if origin is not None and schedule.lower_bound is not None:
        bound = carried_bound(origin, schedule.lower_bound, problem)
    outcome = search(
        problem,
        budget,
        starts=[start],
        known_bound=bound,
        stop_below=threshold,
        stop_at_bound=threshold,
    )
    if outcome.bound < outcome.makespan and not budget.spent:
        moment = budget.part(
            _SECONDS_AFTER_PROOF[_verdict(outcome.makespan, outcome.bound, threshold)]
        )
        outcome = search(problem, moment, starts=[outcome.plan], known_bound=outcome.bound)

    best, better = None, None
    if outcome.makespan < makespan * (1 - PRECISION):
        # Compiled only now, since most checks find no better plan.
        seconds = min(budget.remaining, _SECONDS_FOR_MOVES)
        moment = Budget.start(seconds, seed=seed, warm_up=partial(fewest.warm_up, project))
        best = fewest.with_fewest_moves(problem, outcome.plan, schedule, start, moment)
        better = proved_schedule(problem, best, outcome.bound, previous=schedule)
    best_makespan = makespan if better is None else better.makespan
    bound = best_makespan if outcome.bound * (1 + PRECISION) >= best_makespan else outcome.bound
    verdict = _verdict(best_makespan, bound, threshold)

    causes, changed = explain(problem, schedule, origin, kept, best)
    if verdict == "unstable" and not causes:
        causes = [_NO_CAUSE if changed else _NO_CHANGE]
    runs = makespan < math.inf
    deliverables = _deliverables(problem, start if runs or best is None else best)
    return CheckResult(
        verdict=verdict,
        makespan=makespan if runs else None,
        best_makespan=best_makespan,
        lower_bound=float(bound),
        regret=_regret(makespan, best_makespan, project.now),
        max_regret=_regret(makespan, float(bound), project.now),
        better_schedule=better,
        causes=tuple(cause.text for cause in causes),
        reasons=tuple(sorted({cause.key for cause in causes})),
        changed=changed,
        misses_deadline=is_late(makespan if runs else bound, project.deadline)
        or (runs and any(item.misses_deadline for item in deliverables)),
        deadline=project.deadline,
        tolerance=float(tolerance),
        min_gain=min_gain,
        clock=project.clock,
        deliverables=deliverables,
    )


def _deliverables(problem: Problem, plan: Plan) -> tuple[DeliverableCheck, ...]:
    project, ends = problem.project, time_plan(problem, plan).end.tolist()
    return tuple(
        DeliverableCheck(job.id, job.deadline, end, is_late(end, job.deadline))
        for job, end in zip(project.jobs, ends, strict=True)
        if job.deliverable
    )


def _verdict(best: float, bound: float, threshold: float) -> Verdict:
    if best < threshold:
        return "unstable"
    return "stable" if bound >= threshold else "unproven"


def _regret(kept: float, best: float, now: float) -> float | None:
    found = regret(kept, best, now)
    return found if found < math.inf else None
