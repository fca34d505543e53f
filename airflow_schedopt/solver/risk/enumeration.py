"""Scores every plan of a tiny project, and keeps those that could be on the front or be chosen."""

import math
from collections.abc import Iterator
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, flattened, late_after
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.compute.compiled import kernel, step
from airflow_schedopt.compute.threads import in_parallel
from airflow_schedopt.durations.draws import Sampler, draw, world_of
from airflow_schedopt.durations.streams import SEARCH
from airflow_schedopt.solver.constraints import Constraints
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.chains import each_bit
from airflow_schedopt.solver.risk.rule import MEAN, MISS, SPREAD, Rule, beaten, front_of
from airflow_schedopt.solver.risk.uncertainty import Uncertainty
from airflow_schedopt.solver.timing import time_jobs

_MOST_WAITING = 24
_MOST_ORDERS = 50_000
_MOST_SPELLINGS = 3_000_000
_MOST_PERFORMERS = 62
"""A team is a set of bits."""

_TIMED_JOBS = 120_000_000
"""The most work for the first pass over the plans: a few seconds of one core."""
_TIMED_JOBS_IN_A_BLOCK = 1_000_000
_FEWEST_SAMPLES, _MOST_SAMPLES = 48, 20_736
_MOST_DRAWS = 4_000_000


class _Space(NamedTuple):
    """A plan's number is a row of `orders`, then a digit for each job that picks its team."""

    orders: Ints
    option_first: Ints
    options: Ints
    assignments: int


def best_of_all_plans(uncertainty: Uncertainty, rule: Rule, budget: Budget) -> list[Plan] | None:
    """The front and the rule's choice. None if there are too many plans for the time."""
    problem, method = uncertainty.problem, uncertainty.method()
    space = _space(problem)
    if space is None or budget.spent:
        return None
    numbers = _distinct(problem.constraints, space, problem.times)
    jobs, most = len(problem.times), min(_MOST_SAMPLES, _MOST_DRAWS // problem.times.size)
    affordable = min(most, _TIMED_JOBS // (len(numbers) * jobs))
    if method == "simulation":
        samples, fewest = min(affordable, 2 * _FEWEST_SAMPLES), _FEWEST_SAMPLES
    else:
        samples = most = fewest = len(uncertainty.weights)
    if affordable < fewest:
        return None
    while (scores := _score_all(uncertainty, space, numbers, samples, rule, budget)) is not None:
        if samples == most:
            rows = dict.fromkeys([rule.best(scores), *front_of(scores).tolist()])
            return [_plan(space, int(numbers[row])) for row in rows]
        more = min(most, 6 * samples)
        numbers = numbers[_contenders(scores, samples, rule, _TIMED_JOBS // (10 * more * jobs))]
        samples = more
    return None


def _contenders(scores: Floats, samples: int, rule: Rule, room: int) -> Ints:
    """The rows that more samples could put on the front or have chosen, the likeliest if many."""
    rows = np.sort(np.unique(scores[:, MEAN] + 1j * scores[:, SPREAD], return_index=True)[1])
    scores, least = scores[rows], scores[:, MISS].min()
    for errors in 3 * 0.7 ** np.arange(20):
        kept = ~beaten(scores, errors * scores[:, SPREAD] / math.sqrt(samples))
        if rule.least_miss and least > 0:
            kept |= scores[:, MISS] <= least + errors * math.sqrt(least / samples)
        kept[rule.best(scores)] = True
        if kept.sum() <= room:
            break
    return rows[kept]


def warm_up(uncertainty: Uncertainty) -> None:
    """Compile, or load, the kernels, on a project of one job."""
    problem, space = uncertainty.problem, _space(uncertainty.problem)
    assert space is not None
    numbers = _distinct(problem.constraints, space, problem.times)
    _score(problem.constraints, space, numbers, _draw_all(uncertainty.base, 1), np.ones(1), 0.0)


def _space(problem: Problem) -> _Space | None:
    if problem.waiting.sum() > _MOST_WAITING or problem.times.shape[1] > _MOST_PERFORMERS:
        return None
    if any(problem.uses):
        return None
    options, assignments = [], 1
    for job, times in enumerate(problem.times):
        if job in problem.started_teams or problem.milestone[job]:
            options.append([sum(1 << member for member in problem.started_teams.get(job, ()))])
            continue
        able = [1 << member for member in np.flatnonzero(np.isfinite(times)).tolist()]
        sizes = range(1, problem.max_team[job] + 1)
        assignments *= sum(math.comb(len(able), size) for size in sizes)
        if assignments > _MOST_SPELLINGS:
            return None
        options.append([sum(team) for size in sizes for team in combinations(able, size)])
    most = min(_MOST_ORDERS, _MOST_SPELLINGS // assignments, _MOST_SPELLINGS // len(options))
    orders = list(islice(_orders(problem), most + 1))
    if len(orders) > most:
        return None
    return _Space(np.array(orders, np.int64), *flattened(options), assignments)


def _orders(problem: Problem) -> Iterator[list[int]]:
    given, started = problem.constraints, len(problem.started_teams)
    follows = [set(links.tolist()) for links in np.split(given.pred, given.pred_first[1:-1])]

    def extend(order: list[int], left: set[int]) -> Iterator[list[int]]:
        if not left:
            yield order
        for job in sorted(left):
            if left.isdisjoint(follows[job]):
                yield from extend([*order, job], left - {job})

    jobs = problem.topological.tolist()
    return extend(jobs[:started], set(jobs[started:]))


def _plan(space: _Space, number: int) -> Plan:
    row, digits = divmod(number, space.assignments)
    teams = []
    for options in np.split(space.options, space.option_first[1:-1]):
        digits, digit = divmod(digits, len(options))
        teams.append(list(each_bit(int(options[digit]))))
    return Plan.of(space.orders[row], teams)


def _score_all(
    uncertainty: Uncertainty, space: _Space, numbers: Ints, samples: int, rule: Rule, budget: Budget
) -> Floats | None:
    problem, method = uncertainty.problem, uncertainty.method()
    drawn = _draw_all(uncertainty.sampler(method, SEARCH), samples)
    weights = uncertainty.sample_weights(method, samples)
    size = max(1, _TIMED_JOBS_IN_A_BLOCK // (samples * len(problem.times)))

    def run(begin: int) -> Floats:
        block, late = numbers[begin : begin + size], late_after(rule.deadline)
        return _score(problem.constraints, space, block, drawn, weights, late)

    blocks, begins, seconds = [], range(0, len(numbers), size), budget.remaining
    for block in in_parallel(run, begins, budget.workers):
        blocks.append(block)
        # Giving up as soon as the pace is too slow leaves the time to local search.
        if budget.remaining <= seconds * max(0.0, 0.85 - len(blocks) / len(begins)):
            return None
    return np.concatenate(blocks)


@kernel
def _distinct(given: Constraints, space: _Space, mean_times: Floats) -> Ints:
    """The number of each plan once, without those that a schedule cannot write down."""
    jobs, performers = mean_times.shape
    numbers, count = np.empty(len(space.orders) * space.assignments, np.int64), 0
    teams, first = np.empty(jobs, np.int64), np.empty(jobs + 1, np.int64)
    members, times = np.empty(jobs * performers, np.int64), np.empty(jobs * performers)
    free, joined = np.empty(performers), np.empty(jobs * performers)
    start, end = np.empty(jobs), np.empty(jobs)
    for number in range(len(numbers)):
        order = space.orders[number // space.assignments]
        _unpack(space, number, teams, first, members)
        wanted = _is_first_spelling(given, order, teams)
        if wanted and given.late_join:
            # A schedule has no place for a member who comes too late at mean durations.
            for job in range(jobs):
                for entry in range(first[job], first[job + 1]):
                    times[entry] = mean_times[job, members[entry]]
            time_jobs(given, order, first, members, times, free, joined, start, end)
            for entry in range(first[jobs]):
                wanted &= joined[entry] < math.inf
        if wanted:
            numbers[count] = number
            count += 1
    return numbers[:count]


@kernel
def _draw_all(sampler: Sampler, samples: int) -> Floats:
    jobs, performers = sampler.cell.shape
    drawn = np.empty((samples, jobs, performers))
    for sample in range(samples):
        world = world_of(sampler, sample)
        for job in range(jobs):
            for performer in range(performers):
                cell = sampler.cell[job, performer]
                drawn[sample, job, performer] = draw(sampler, world, cell, performer)
    return drawn


@kernel
def _score(
    given: Constraints, space: _Space, numbers: Ints, drawn: Floats, weights: Floats, late: float
) -> Floats:
    _, jobs, performers = drawn.shape
    scores = np.empty((len(numbers), 3))
    teams, first = np.empty(jobs, np.int64), np.empty(jobs + 1, np.int64)
    members, times = np.empty(jobs * performers, np.int64), np.empty(jobs * performers)
    free, joined = np.empty(performers), np.empty(jobs * performers)
    start, end = np.empty(jobs), np.empty(jobs)
    for row in range(len(numbers)):
        order = space.orders[numbers[row] // space.assignments]
        _unpack(space, numbers[row], teams, first, members)
        origin = total = squares = missed = 0.0
        for sample in range(len(weights)):
            for job in range(jobs):
                for entry in range(first[job], first[job + 1]):
                    times[entry] = drawn[sample, job, members[entry]]
            makespan = time_jobs(given, order, first, members, times, free, joined, start, end)
            if sample == 0:
                origin = makespan
            total += weights[sample] * (makespan - origin)
            squares += weights[sample] * (makespan - origin) ** 2
            missed += weights[sample] * (makespan > late)
        scores[row, MEAN], scores[row, MISS] = origin + total, missed
        scores[row, SPREAD] = math.sqrt(max(0.0, squares - total * total))
    return scores


@step
def _unpack(space: _Space, number: int, teams: Ints, first: Ints, members: Ints) -> None:
    digits, count = number % space.assignments, 0
    for job in range(len(teams)):
        choices = space.option_first[job + 1] - space.option_first[job]
        teams[job] = team = space.options[space.option_first[job] + digits % choices]
        digits //= choices
        first[job], member = count, 0
        while team >> member:
            if team >> member & 1:
                members[count] = member
                count += 1
            member += 1
    first[len(teams)] = count


@step
def _is_first_spelling(given: Constraints, order: Ints, teams: Ints) -> bool:
    """False if a job could move ahead of a higher-numbered one and leave the plan the same."""
    for place in range(len(order)):
        job = order[place]
        for back in range(place - 1, -1, -1):
            earlier = order[back]
            bound = teams[earlier] & teams[job] != 0 or not math.isnan(given.started_at[earlier])
            for link in range(given.pred_first[job], given.pred_first[job + 1]):
                bound |= given.pred[link] == earlier
            if bound:
                break
            if earlier > job:
                return False
    return True
