"""The arrays of the branch and bound in `exact.py`. A set of jobs is the bits of an integer."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, owners
from airflow_schedopt.solver.resources.bounds import Limits, Load, distances
from airflow_schedopt.solver.resources.network import FORWARD, Network

DEPTH, REMEMBERED, GAVE_UP = range(3)

_MOST_REMEMBERED = 12_000_000
"""In integers. Memory is only taken as they are written."""


class Facts(NamedTuple):
    linked: Ints
    """For each job, those that it has a link from."""
    followers: Ints
    before: Ints
    """For each job, those that start no later in any schedule."""
    idle: int
    """The jobs that hold nothing and overtake nobody. Placing them is no choice."""
    tail: Ints
    by_tail: Ints
    job: Ints
    """Of each mode."""
    reach: Ints
    """Of each mode: for how long after its start it can hold others back."""
    need: Ints
    """Modes, and then the rows of the network's `held`, by resources."""
    share: Floats
    """Those same rows by loads."""
    work: Floats
    """Loads by jobs."""


class Path(NamedTuple):
    """The jobs placed so far. Rows are depths."""

    jobs: Ints
    mode: Ints
    at: Ints
    """The times of the points; for jobs yet to be placed, the earliest there can be."""
    placed: Ints
    awaited: Ints
    """The jobs that the placed ones have links from."""
    clock: Ints
    """The latest start among the placed jobs that are not idle."""
    since: Ints
    """The depth at which the job with that start was placed."""
    bound: Ints
    children: Ints
    """Modes, by start."""
    soonest: Ints
    """The start that each mode would have."""
    free: Ints
    """The jobs whose `soonest` nothing placed later can change."""
    width: Ints
    """How many children there are, or -1 before they are listed."""
    tried: Ints
    busy: Ints
    busy_until: Ints
    table: Ints
    memory: Ints
    state: Ints


def facts_of(network: Network, limits: Limits, loads: Sequence[Load]) -> Facts:
    jobs, first = len(limits.shortest), network.first[FORWARD].astype(np.int64)
    target = owners(first)
    source, lag = network.source[: len(target)].astype(np.int64), network.lag[: len(target)]
    inside = source < 2 * jobs
    source, target, lag = source[inside], target[inside], lag[inside]
    linked = np.zeros((jobs, jobs), np.bool_)
    linked[target // 2, source // 2] = True
    before = np.tril(distances(network, limits)[::2, ::2].T >= 0, -1)

    job = owners(network.mode_first.astype(np.int64))
    beyond = np.zeros(2 * jobs, np.int64)
    np.maximum.at(beyond, source, lag - (target & 1) * limits.shortest[target // 2])
    reach = np.maximum(beyond[2 * job], network.duration + beyond[2 * job + 1])
    need = np.zeros((len(job) + len(network.held), len(network.capacity)), np.int64)
    need[owners(network.need_first.astype(np.int64)), network.resource] = network.amount
    need[len(job) + np.arange(len(network.held)), network.held[:, 0]] = network.held[:, 1]
    holds = np.bincount(job, need[: len(job)].any(axis=1), jobs) > 0
    # What is held at the outset need not lie before the end, so it carries no load.
    share = np.zeros((len(need), len(loads)))
    share[: len(job)] = np.array([load.share[job] for load in loads]).reshape(-1, len(job)).T
    return Facts(
        _as_bits(linked),
        _as_bits(linked.T),
        _as_bits(before),
        int(_as_bits(~holds & ~(linked & ~before).any(axis=1))),
        limits.tail,
        np.argsort(-limits.tail[1::2], kind="stable"),
        job,
        reach,
        need,
        share,
        np.array([load.work for load in loads]).reshape(-1, jobs),
    )


def new_path(network: Network, limits: Limits) -> Path:
    jobs, modes, rows = len(limits.shortest), len(network.duration), len(network.held)

    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    at = zeros(jobs + 1, 2 * jobs + 1)
    at[0, :-1] = limits.head
    return Path(
        jobs=zeros(jobs),
        mode=zeros(jobs),
        at=at,
        placed=zeros(jobs + 1),
        awaited=zeros(jobs + 1),
        clock=zeros(jobs + 1),
        since=np.full(jobs + 1, -1),
        bound=np.full(jobs + 1, limits.path),
        children=zeros(jobs + 1, modes),
        soonest=zeros(jobs + 1, modes),
        free=zeros(jobs + 1),
        width=np.full(jobs + 1, -1),
        tried=zeros(jobs + 1),
        busy=zeros(jobs + rows),
        busy_until=zeros(jobs + rows),
        table=zeros(2 ** min(jobs, 18)),
        memory=np.empty(min(_MOST_REMEMBERED, 1000 * 2**jobs), np.int64),
        state=np.array([0, 1, 0]),
    )


def _as_bits(members: Flags) -> Ints:
    return np.asarray(members @ (1 << np.arange(members.shape[-1])))
