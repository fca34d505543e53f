"""The state of the search that walks forward in time."""

from typing import NamedTuple

import numpy as np

from airflow_schedopt.compute.arrays import Floats, Ints, owners
from airflow_schedopt.solver.teams.instance import Instance

TIE = 1e-11

_MOST_BRANCHES = 400_000
_MOST_BUCKETS = 1 << 18
_MOST_MEMORY = 16_000_000


class Tree(NamedTuple):
    """The path from the root, a row for each depth, and the branches still to try."""

    depth: Ints
    placed: Ints
    level: Floats
    """The last job's start, or its end with late joins. No later job's comes before it."""
    at_level: Ints
    finish: Floats
    free: Floats
    ready: Floats
    prices: Floats
    branch_low: Ints
    branch_high: Ints
    """-1 until the node has been expanded."""
    taken: Ints
    branch_job: Ints
    branch_start: Floats
    branch_end: Floats
    branch_key: Floats
    """The least is tried first; infinite once tried or cut."""
    team_first: Ints
    members: Ints


class Facts(NamedTuple):
    follows: Ints
    """Each job's predecessors, as bits."""
    fastest: Floats
    tail: Floats


class Scratch(NamedTuple):
    by_job: Floats
    lifted: Floats
    load: Floats
    trial_prices: Floats
    lineup: Ints
    picks: Ints
    member_times: Floats
    joined: Floats


class Memory(NamedTuple):
    """States already searched, chained by a hash of their placed jobs."""

    buckets: Ints
    whole: Ints
    """Its first item is the next unused place."""
    real: Floats
    """The same storage as `whole`."""


def allocate(instance: Instance, fastest: Floats) -> tuple[Tree, Facts, Scratch, Memory]:
    jobs, performers = instance.times.shape
    depths = jobs + 1
    branches = min(_MOST_BRANCHES, jobs * jobs * 2 ** min(performers, 20) + depths)
    entries = 8 * branches + performers
    tree = Tree(
        depth=_whole(1),
        placed=_whole(depths),
        level=np.zeros(depths),
        at_level=_whole(depths),
        finish=np.zeros(depths),
        free=np.zeros((depths, performers)),
        ready=np.zeros((depths, jobs)),
        prices=np.zeros((depths, performers)),
        branch_low=_whole(depths),
        branch_high=_whole(depths),
        taken=_whole(depths),
        branch_job=_whole(branches),
        branch_start=np.zeros(branches),
        branch_end=np.zeros(branches),
        branch_key=np.zeros(branches),
        team_first=_whole(branches + 1),
        members=_whole(entries),
    )
    follows = _whole(jobs)
    np.bitwise_or.at(follows, owners(instance.pred_first), 1 << instance.pred)
    scratch = Scratch(
        by_job=np.zeros(jobs),
        lifted=np.zeros(performers),
        load=np.zeros(performers),
        trial_prices=np.zeros(performers),
        lineup=_whole(performers),
        picks=_whole(performers + 1),
        member_times=np.zeros(entries),
        joined=np.zeros(entries),
    )
    storage = np.empty(min(_MOST_MEMORY, (performers + 64) * 4**depths), np.int64)
    memory = Memory(_whole(min(_MOST_BUCKETS, 2**jobs)), storage, storage.view(np.float64))
    return tree, Facts(follows, fastest, np.zeros(jobs)), scratch, memory


def _whole(size: int) -> Ints:
    return np.zeros(size, np.int64)
