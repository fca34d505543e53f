"""A plan as local search holds it, with its times and tails."""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.teams.instance import Instance, Solution
from airflow_schedopt.solver.timing import time_team


class Walk(NamedTuple):
    """Teams are rows of `stride` entries, end to end. Two spare rows let a move be undone."""

    order: Ints
    place: Ints
    members: Ints
    member_times: Floats
    joined: Floats
    sizes: Ints
    stride: int
    duration: Floats
    cost: Floats
    """A job's duration times its urgency and its members' prices."""
    start: Floats
    end: Floats
    tail: Floats
    """From a job's start to the end of the plan, as of the last `retime`."""
    free: Floats
    prices: Floats
    urgency: Floats
    random: Ints


def new_walk(solution: Solution, prices: Floats, urgency: Floats, seed: int) -> Walk:
    jobs, stride = solution.teams.shape
    members = np.append(solution.teams, np.zeros(2 * stride, np.int64))
    return Walk(
        order=solution.order.copy(),
        place=np.empty(jobs, np.int64),
        members=members,
        member_times=np.zeros(len(members)),
        joined=np.zeros(len(members)),
        sizes=np.append(solution.sizes, [0, 0]),
        stride=stride,
        duration=np.zeros(jobs + 2),
        cost=np.zeros(jobs + 2),
        start=np.zeros(jobs),
        end=np.zeros(jobs),
        tail=np.zeros(jobs),
        free=np.zeros(len(prices)),
        prices=prices,
        urgency=urgency,
        random=np.array([seed], np.int64),
    )


def solution_of(walk: Walk) -> Solution:
    """A view, which changes with the walk."""
    jobs = len(walk.order)
    teams = walk.members[: jobs * walk.stride].reshape(jobs, walk.stride)
    return Solution(walk.order, teams, walk.sizes[:jobs])


def reorder(instance: Instance, walk: Walk, lateness: float) -> None:
    """List the same plan by time, each job `lateness` of the way to its latest start.

    Jobs that are near in time are then near in the order, where one move can reach both.
    """
    order = walk.order
    if instance.late_join:
        key = walk.end[order]
    else:
        key = (1 - lateness) * walk.start[order] - lateness * walk.tail[order]
    order[:] = order[np.argsort(key, kind="stable")]


@lean_kernel
def retime(instance: Instance, walk: Walk, smoothing: float) -> float:
    """Work out every job's times and tail. With no smoothing, the result is the makespan."""
    free, makespan = walk.free, 0.0
    for performer in range(len(free)):
        free[performer] = instance.available[performer]
    for job in walk.order:
        ready = instance.release[job]
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            ready = later(ready, walk.end[instance.pred[link]] + instance.pred_lag[link], smoothing)
        price_team(instance, walk, job)
        walk.start[job], walk.end[job] = time_job(instance, walk, job, ready, smoothing)
        low, size = job * walk.stride, 0
        for entry in range(low, low + walk.sizes[job]):
            if not instance.late_join:
                walk.joined[entry] = walk.start[job]
            if walk.joined[entry] < inf:
                free[walk.members[entry]] = walk.end[job]
                walk.members[low + size] = walk.members[entry]
                walk.joined[low + size] = walk.joined[entry]
                size += 1
        if size < walk.sizes[job]:
            walk.sizes[job] = size
            price_team(instance, walk, job)
        makespan = max(makespan, walk.end[job])

    tail_after = free
    for performer in range(len(free)):
        tail_after[performer] = -inf
    for place in range(len(walk.order) - 1, -1, -1):
        job, after = walk.order[place], 0.0
        walk.place[job] = place
        low = job * walk.stride
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            after = later(
                after, instance.succ_lag[link] + walk.tail[instance.succ[link]], smoothing
            )
        for entry in range(low, low + walk.sizes[job]):
            after = later(after, tail_after[walk.members[entry]], smoothing)
        for entry in range(low, low + walk.sizes[job]):
            tail_after[walk.members[entry]] = after + (walk.end[job] - walk.joined[entry])
        walk.tail[job] = after + (walk.end[job] - walk.start[job])
    return makespan


@step
def later(one: float, other: float, smoothing: float) -> float:
    """The later of two times, and a little more when they are within `smoothing` of each other.

    Under smoothing, a path that is nearly critical has a cost, and so the search can feel it.
    """
    near = max(0.0, smoothing - abs(one - other))
    return max(one, other) + near * near * (0.25 / (smoothing + 1e-300))


@step
def time_job(
    instance: Instance, walk: Walk, job: int, ready: float, smoothing: float
) -> tuple[float, float]:
    low = job * walk.stride
    high = low + walk.sizes[job]
    if instance.late_join:
        return time_team(
            ready, walk.free, walk.members, walk.member_times, walk.joined, low, high, True
        )
    for entry in range(low, high):
        ready = later(ready, walk.free[walk.members[entry]], smoothing)
    return ready, ready + walk.duration[job]


@step
def price_team(instance: Instance, walk: Walk, job: int) -> None:
    rate, price = 0.0, walk.urgency[job]
    for entry in range(job * walk.stride, job * walk.stride + walk.sizes[job]):
        walk.member_times[entry] = instance.times[job, walk.members[entry]]
        rate += 1 / walk.member_times[entry]
        price += walk.prices[walk.members[entry]]
    walk.duration[job] = 1 / rate if rate else 0.0
    walk.cost[job] = price * walk.duration[job]
