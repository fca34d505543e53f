"""Seeks the fixed plans that trade mean against variance."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from airflow_schedopt.analysis.risk.choice import Front, Measured, choose
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.durations.streams import REPORT
from airflow_schedopt.solver.ordering import as_written
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.risk.candidates import Candidate, search_candidates
from airflow_schedopt.solver.risk.enumeration import best_of_all_plans
from airflow_schedopt.solver.risk.rule import Rule, front_of
from airflow_schedopt.solver.risk.simulation import Outcomes, simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.schedules import proved_schedule, same_plan
from airflow_schedopt.solver.search import Outcome, search

SHARE_FOR_MEAN_PLAN = 0.2
_SHARE_FOR_MEASURING = 0.25
_MOST_SEARCHED_PLANS = 8
_SECONDS_A_LISTED_JOB = 3e-5


@dataclass(frozen=True)
class Given:
    plan: Plan
    outcomes: Outcomes
    seconds: float
    """What measuring it took."""
    solved: Outcome | None


def find_front(
    uncertainty: Uncertainty, given: Given, rule: Rule, samples: int, budget: Budget
) -> Front:
    """Search on some samples, shortlist on others, and measure on those of the given plan."""
    problem = uncertainty.problem
    listing = _SECONDS_A_LISTED_JOB * len(given.plan.order)
    budget = budget.sparing(2 * listing)
    solved = given.solved or search(
        problem, budget.part(SHARE_FOR_MEAN_PLAN * budget.remaining), starts=[given.plan]
    )
    reserve = min(_SHARE_FOR_MEASURING * budget.remaining, 12 * given.seconds + 0.05)
    searching = budget.part(budget.remaining - max(reserve, 1.2 * given.seconds))
    plans = best_of_all_plans(uncertainty, rule, searching.part(0.8 * searching.remaining))
    complete = plans is not None
    if plans is None:
        starts = [given.plan, solved.plan]
        plans = _shortlist(search_candidates(uncertainty, starts, rule, searching), rule)

    measured: list[tuple[Plan, Outcomes]] = []
    for plan in _distinct(problem, given.plan, plans):
        if not measured and same_plan(problem, plan, given.plan):
            measured.append((plan, given.outcomes))
        elif len(measured) < 2 or budget.remaining > given.seconds + listing * len(measured):
            outcomes = simulate(uncertainty, plan, samples, budget, REPORT)
            measured.append((plan, outcomes))
        else:
            complete = False
            break
    return choose(
        [
            Measured(
                cache(partial(proved_schedule, problem, plan, solved.bound)),
                outcomes.method,
                outcomes.makespans,
                outcomes.weights,
            )
            for plan, outcomes in measured
        ],
        rule,
        complete=complete,
    )


def _shortlist(candidates: list[Candidate], rule: Rule) -> list[Plan]:
    """The rule's choice, the two ends of the front, and then plans spread along it."""
    scores = np.array([candidate.scores for candidate in candidates])
    front = front_of(scores)
    spread = np.linspace(0, len(front) - 1, _MOST_SEARCHED_PLANS - 1).round().astype(int)
    rows = [rule.best(scores), front[0], front[-1], *front[spread]]
    return [candidates[row].plan for row in dict.fromkeys(rows)]


def _distinct(problem: Problem, given: Plan, plans: Iterable[Plan]) -> Iterator[Plan]:
    # Other handovers would make it another plan than the one that was asked about.
    seen = [given if len(given.handovers) else as_written(problem, given)]
    yield seen[0]
    for plan in plans:
        written = as_written(problem, plan)
        if not any(same_plan(problem, written, other) for other in seen):
            seen.append(written)
            yield written
