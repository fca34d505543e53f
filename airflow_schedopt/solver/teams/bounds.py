"""Lower bounds that take no search: paths, priced load, and counting."""

from collections.abc import Iterator
from math import inf

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.solver.grid import common_step
from airflow_schedopt.solver.load_bound import bound_of_set
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams.instance import Encoding, Instance, fastest_times
from airflow_schedopt.solver.teams.paths import extend_paths, heads, tails


def quick_bound(problem: Problem, prices: Floats) -> float:
    """No plan is shorter. Any prices give a true bound; those of a like problem a tight one."""
    encoding = Encoding.of(problem)
    instance = encoding.instance
    fastest = fastest_times(instance)
    head = heads(instance, fastest, earliest_starts(instance))
    return encoding.outer(bound_of_all(instance, prices, fastest, head, tails(instance, fastest)))


def earliest_starts(instance: Instance) -> Floats:
    """A job waits for its release and for someone who can do it."""
    if not instance.available.any():
        return instance.release
    someone = np.where(np.isfinite(instance.times), instance.available, inf).min(axis=1)
    return np.where(instance.max_team > 0, np.maximum(instance.release, someone), instance.release)


def priced_work(instance: Instance, prices: Floats) -> Floats:
    """The least that each job costs. A team costs no less than its cheapest member alone."""
    costs = (instance.times * np.maximum(prices, 1e-300)).min(axis=1)
    return np.where(instance.max_team > 0, costs, 0.0)


def bound_of_all(
    instance: Instance, prices: Floats, fastest: Floats, head: Floats, tail: Floats
) -> float:
    prices = prices / prices.sum()
    work = priced_work(instance, prices)
    solo = np.where(instance.max_team == 1, fastest, 0.0)
    return max(
        float((head + fastest + tail).max()),
        bound_of_set(head, tail, work, solo, len(prices)),
        _time_to_supply(float(work.sum()), prices, instance.available),
    )


def sharpen(
    instance: Instance, prices: Floats, fastest: Floats, head: Floats, tail: Floats
) -> Iterator[None]:
    """Raise heads and tails where work fans in or out, by the load that must fit before or after.

    Each stage of a pipeline then counts in full, where one bound for all would see only one.
    """
    work = priced_work(instance, prices)
    solo = np.where(instance.max_team == 1, fastest, 0.0)
    before = (instance.pred_first, instance.pred, instance.pred_lag)
    after = (instance.succ_first, instance.succ, instance.succ_lag)
    rising = np.arange(len(work))
    for jobs, length, links, back in (
        (rising, head, before, after),
        (rising[::-1].copy(), tail, after, before),
    ):
        for place, job in enumerate(jobs.tolist()):
            extend_paths(jobs[place : place + 1], *links, fastest, length)
            if links[0][job + 1] - links[0][job] > 1:
                distance = np.full(len(work), -inf)
                distance[job] = -fastest[job]
                extend_paths(jobs[:place][::-1].copy(), *back, fastest, distance)
                distance[job] = -inf
                linked = links[1][links[0][job] : links[0][job + 1]]
                earlier = np.isfinite(distance)
                for part in (earlier, earlier & (length >= length[linked].min())):
                    load = bound_of_set(
                        length[part], distance[part], work[part], solo[part], len(prices)
                    )
                    length[job] = max(length[job], load)
            if place % 16 == 15:
                yield


def _time_to_supply(work: float, prices: Floats, available: Floats) -> float:
    """When performers who arrive one by one have supplied this much priced time."""
    if work <= 0:
        return 0.0
    order = np.argsort(available, kind="stable")
    order = order[prices[order] > 0]
    supplied = work + np.cumsum(prices[order] * available[order])
    return float((supplied / np.cumsum(prices[order])).min())


def time_grid(instance: Instance, settled: float = 0.0) -> float:
    """A step that every makespan is a multiple of, as with whole-number data; else 0.

    `settled` is when the started work ends, which may be the makespan too.
    """
    if instance.max_team.max() > 1:
        return 0.0
    parts = (instance.times.ravel(), instance.pred_lag, instance.release, instance.available)
    return common_step(np.concatenate([*parts, [settled]]))
