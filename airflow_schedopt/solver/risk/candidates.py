"""Plans for the front of a project too large to try them all."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from airflow_schedopt.compute.arrays import Floats, owners
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.durations.streams import SEARCH, SELECTION
from airflow_schedopt.solver.ordering import as_written
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.risk.descent import descend
from airflow_schedopt.solver.risk.moves import Choices, Solution
from airflow_schedopt.solver.risk.rule import MOST_AVERSION, Rule
from airflow_schedopt.solver.risk.simulation import simulate
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.search import search

_SHARE_FOR_CAUTIOUS_PLAN = 0.15
_SHARE_FOR_RULE = 0.65
_SHARE_FOR_HANDOVERS = 0.6
_PADDINGS, _MOST_PADDINGS = 60, 600
_OTHER_AVERSIONS = (0.0, MOST_AVERSION)
_SELECTION_JOBS = 1_000_000
_JOBS_IN_A_MOVE = 50_000
_JOBS_IN_A_ROUND = 2_000_000
"""These three count jobs timed, so that their cost is the same at any size."""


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
        if any(problem.uses):
            plan = as_written(problem, plan)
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
    if budget.spent:
        return found
    if uncertainty.method() == "no_uncertainty":
        return [*found, scored(search(problem, budget, starts=starts).plan)]
    padded = problem.with_times(problem.times + max(1.0, rule.aversion) * uncertainty.spreads())
    padding = budget.part(_SHARE_FOR_CAUTIOUS_PLAN * budget.remaining)
    # Padded makespans would mislead as progress.
    unwatched = replace(padding, watcher=replace(budget.watcher, on_progress=None))
    found.append(scored(search(padded, unwatched, starts=starts).plan))
    if any(problem.uses):
        # Annealing changes teams and their order, and leaves who hands units to whom as it is.
        share = _SHARE_FOR_HANDOVERS if problem.project.performers else 1.0
        turn = replace(unwatched, ends_at=budget.ends_at).part(share * budget.remaining)
        found += _under_other_durations(uncertainty, found, rule, scored, turn)
        if budget.spent:
            return found
    found += run_all([rule] * budget.workers, _SHARE_FOR_RULE * budget.remaining)
    others = [Rule(aversion, None, False, rule.deadline) for aversion in _OTHER_AVERSIONS]
    return found + run_all(others, budget.remaining)


def _under_other_durations(
    uncertainty: Uncertainty,
    found: list[Candidate],
    rule: Rule,
    scored: Callable[[Plan], Candidate],
    budget: Budget,
) -> list[Candidate]:
    """The shortest plans for durations padded at random, each sought from the best so far."""
    problem, spreads, seconds = uncertainty.problem, uncertainty.spreads(), budget.remaining
    known, random = list(found), np.random.default_rng(budget.seed)

    def attempt(task: tuple[int, Floats]) -> Candidate:
        start = known[rule.best(np.array([candidate.scores for candidate in known]))].plan
        turn = replace(budget, seed=task[0], workers=1).part(seconds / _PADDINGS)
        padded = problem.with_times(problem.times + task[1] * spreads)
        return scored(search(padded, turn, starts=[start]).plan)

    def paddings() -> Iterator[tuple[int, Floats]]:
        for seed in range(budget.seed, budget.seed + _MOST_PADDINGS):
            if budget.spent:
                return
            yield seed, random.exponential(random.random() * 2, (len(spreads), 1))

    for candidate in in_parallel(attempt, paddings(), budget.workers):
        known.append(candidate)
    return known[len(found) :]


def improve(
    uncertainty: Uncertainty, plan: Plan, rule: Rule, budget: Budget, lane: int
) -> Iterator[Plan]:
    """Search on one thread until the budget ends, and give the plan after each round."""
    problem, method = uncertainty.problem, uncertainty.method()
    jobs, performers = problem.times.shape
    samples = int(np.clip(_JOBS_IN_A_MOVE // jobs, 48, 128))
    weights = uncertainty.sample_weights(method, samples)
    effort = max(10 * len(weights), _JOBS_IN_A_ROUND // jobs)
    alone, seconds, aversion = replace(budget, workers=1), budget.remaining, rule.aversion
    movable = problem.waiting & ~problem.milestone & ~problem.teamless
    for turn in count():
        if budget.spent or not movable.any():
            return
        outcomes = simulate(uncertainty, plan, samples, alone, SEARCH, lane, turn, 0)
        aversion = rule.aversion_near(rule.scores(outcomes.makespans, outcomes.weights), aversion)
        interest = (np.ceil(10 * outcomes.criticality + 0.01) * movable).astype(np.int64)
        # A large plan gets too few moves for each job to recover from much heat.
        heat = min(0.15, 4 / jobs) * float(outcomes.mean_durations[movable].mean()) / performers
        solution = descend(
            problem.constraints_under(plan),
            uncertainty.sampler(method, SEARCH, lane, turn, 1),
            Choices(problem.times, problem.max_team, np.repeat(np.arange(jobs), interest)),
            (_solution(plan), _solution(plan)),
            weights,
            aversion,
            heat * (budget.remaining / seconds) ** 2,
            effort,
        )
        plan = replace(_plan(solution), handovers=plan.handovers)
        yield plan


def warm_up(uncertainty: Uncertainty, plan: Plan) -> None:
    problem, solutions = uncertainty.problem, (_solution(plan), _solution(plan))
    choices = Choices(problem.times, problem.max_team, plan.order)
    descend(problem.constraints, uncertainty.base, choices, solutions, np.ones(1), 0.0, 0.0, 0)


def _solution(plan: Plan) -> Solution:
    room = np.zeros(32 + len(plan.order) // 4, np.int64)
    return Solution(plan.order.copy(), plan.first.copy(), np.concatenate([plan.members, room]))


def _plan(solution: Solution) -> Plan:
    members = solution.members[: solution.first[-1]]
    return Plan(
        solution.order, solution.first, members[np.lexsort((members, owners(solution.first)))]
    )
