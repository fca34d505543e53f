"""Plans for the front of a project too large to try them all."""

import os
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count

import numpy as np

from airflow_schedopt.analysis.risk.descent import descend
from airflow_schedopt.analysis.risk.moves import Choices, Draft
from airflow_schedopt.analysis.risk.rule import MOST_AVERSION, SPREAD, Rule
from airflow_schedopt.analysis.risk.simulation import SEARCH, SELECTION, in_parallel, simulate
from airflow_schedopt.analysis.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.arrays import Floats, Ints, owners
from airflow_schedopt.solver.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.search import search

E = lambda k, d: float(os.environ.get(k, d))

_SHARE_FOR_CAUTIOUS_PLAN = 0.15
_SHARE_FOR_RULE = 0.65
_OTHER_AVERSIONS = (0.0, MOST_AVERSION)
_SELECTION_JOBS = 1_000_000


@dataclass(frozen=True, eq=False)
class Candidate:
    plan: Plan
    scores: Floats
    """On samples that no search has seen."""


def search_candidates(
    uncertainty: Uncertainty, starts: Sequence[Plan], rule: Rule, budget: Budget
) -> list[Candidate]:
    """The starts, then what searches under the rule and toward both ends of the front find."""
    problem = uncertainty.problem
    samples = int(np.clip(_SELECTION_JOBS // len(problem.times), 100, 10_000))
    alone = replace(budget, workers=1)

    def scored(plan: Plan) -> Candidate:
        outcomes = simulate(uncertainty, plan, samples, alone, SELECTION)
        return Candidate(plan, rule.scores(outcomes.makespans, outcomes.weights))

    def run(lane: int, aim: Rule, seconds: float) -> list[Candidate]:
        start = found[aim.best(np.array([candidate.scores for candidate in found]))].plan
        rounds = improve(uncertainty, start, aim, budget.part(seconds), lane)
        # Under a cap the search swings to either side of it, so the last plan may be over.
        return list(map(scored, deque(rounds, 1 if aim.variance_cap is None else 3)))

    def run_all(aims: Sequence[Rule], seconds: float) -> list[Candidate]:
        each = seconds / math.ceil(len(aims) / budget.workers)
        tasks = enumerate(aims, start=len(found))
        lanes = in_parallel(lambda task: run(*task, each), tasks, budget.workers)
        return [candidate for lane in lanes for candidate in lane]

    found = list(map(scored, dict.fromkeys(starts)))
    if budget.spent or uncertainty.method() == "no_uncertainty":
        return found
    padded = problem.with_times(problem.times + max(1.0, rule.aversion) * uncertainty.spreads())
    padding = budget.part(_SHARE_FOR_CAUTIOUS_PLAN * budget.remaining)
    found.append(scored(search(padded, padding, starts=starts).plan))
    found += run_all([rule] * budget.workers, _SHARE_FOR_RULE * budget.remaining)
    others = [Rule(aversion, None, False, rule.deadline) for aversion in _OTHER_AVERSIONS]
    return found + run_all(others, budget.remaining)


def improve(
    uncertainty: Uncertainty, plan: Plan, rule: Rule, budget: Budget, lane: int
) -> Iterator[Plan]:
    """Search on one thread until the budget ends, and give the plan after each round."""
    problem, method = uncertainty.problem, uncertainty.method()
    jobs = len(plan.order)
    samples = int(min(E("SMAX", 512), max(32, E("SJ", 100_000) // jobs)))
    weights = uncertainty.sample_weights(method, samples)
    effort = int(max(E("EFF", 40) * len(weights), 2_000_000 // jobs))
    alone, seconds, aversion = replace(budget, workers=1), budget.remaining, rule.aversion
    movable = problem.waiting & ~problem.milestone
    for turn in count():
        if budget.spent:
            return
        outcomes = simulate(uncertainty, plan, min(samples, 128), alone, SEARCH, lane, turn, 0)
        scores = rule.scores(outcomes.makespans, outcomes.weights)
        aversion = rule.aversion_near(scores, aversion)
        interest = np.ceil(E("FOC", 10) * outcomes.criticality + 0.01) * movable
        choices = Choices(
            problem.times, problem.max_team, np.repeat(np.arange(jobs), interest.astype(np.int64))
        )
        typical = (
            float(np.average(outcomes.mean_durations, weights=movable)) / problem.times.shape[1]
        )
        draft, _ = descend(
            problem.constraints,
            uncertainty.sampler(method, SEARCH, lane, turn, 1),
            choices,
            _draft(plan),
            _draft(plan),
            weights,
            aversion,
            E("H", 0.05) * typical * (budget.remaining / seconds) ** 2,
            effort,
            E("DOUBT", 2),
            E("CAUT", 0),
        )
        plan = _plan(draft)
        yield plan


def warm_up(uncertainty: Uncertainty, plan: Plan) -> None:
    problem, drafts = uncertainty.problem, (_draft(plan), _draft(plan))
    choices = Choices(problem.times, problem.max_team, plan.order)
    descend(
        problem.constraints, uncertainty.base, choices, *drafts, np.ones(1), 0.0, 0.0, 0, 0.0, 0.0
    )


def _draft(plan: Plan) -> Draft:
    room = np.zeros(32 + len(plan.order) // 4, np.int64)
    return Draft(plan.order.copy(), plan.first.copy(), np.concatenate([plan.members, room]))


def _plan(draft: Draft) -> Plan:
    members = draft.members[: draft.first[-1]]
    return Plan(draft.order, draft.first, members[np.lexsort((members, owners(draft.first)))])
