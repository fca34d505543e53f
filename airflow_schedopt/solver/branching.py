"""Branch and bound over the next job and its team: the proof that no plan beats a threshold.

Jobs are placed in order of start (of end, when members may join late), so every plan is met
once. A branch is cut by a path or priced-load bound, when its job could have gone earlier, or
when the same jobs have already been placed in a way that leaves everything free no later.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.solver.arrays import Floats, Ints
from airflow_schedopt.solver.compiled import lean_kernel, step
from airflow_schedopt.solver.instance import Draft, Instance
from airflow_schedopt.solver.timing import time_team

MOST_JOBS = 62
"""The placed jobs are the bits of one integer."""

PAUSED, FOUND, EXHAUSTED, TOO_WIDE = 0, 1, 2, 3

_TIE = 1e-11
_MOST_TEAMS_AT_A_NODE = 300_000
_BRANCHES = 400_000
_BUCKETS = 1 << 18
_MEMORY = 24_000_000
_PRICE_ROUNDS = 4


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
    team_first: Ints
    members: Ints


class Facts(NamedTuple):
    follows: Ints
    """Each job's predecessors, as bits."""
    fastest: Floats
    tail: Floats


class Scratch(NamedTuple):
    head: Floats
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
    real: Floats
    """The same storage as `whole`. Its first item is the next unused place."""


def new_tree(instance: Instance) -> tuple[Tree, Scratch, Memory]:
    jobs, performers = instance.times.shape
    branches = min(_BRANCHES, jobs * jobs * 2 ** min(performers, 20) + jobs)

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    tree = Tree(
        whole(1),
        whole(jobs + 1),
        np.zeros(jobs + 1),
        whole(jobs + 1),
        np.zeros(jobs + 1),
        np.zeros((jobs + 1, performers)),
        np.zeros((jobs + 1, jobs)),
        np.zeros((jobs + 1, performers)),
        whole(jobs + 1),
        whole(jobs + 1),
        whole(jobs + 1),
        whole(branches + 1),
        np.zeros(branches + 1),
        np.zeros(branches + 1),
        np.zeros(branches + 1),
        whole(branches + 2),
        whole(8 * branches + performers),
    )
    scratch = Scratch(
        np.zeros(jobs),
        np.zeros(performers),
        np.zeros(performers),
        np.zeros(performers),
        whole(performers),
        whole(performers + 1),
        np.zeros(len(tree.members)),
        np.zeros(len(tree.members)),
    )
    storage = np.empty(min(_MEMORY, (performers + 64) * 4 ** (jobs + 1)), np.int64)
    memory = Memory(whole(min(_BUCKETS, 2**jobs)), storage, storage.view(np.float64))
    return tree, scratch, memory


def restart(tree: Tree, memory: Memory, instance: Instance, prices: Floats) -> None:
    tree.depth[0], tree.branch_high[0] = 0, -1
    tree.free[0], tree.ready[0] = instance.available, instance.release
    tree.prices[0] = np.maximum(prices, 1e-4 / len(prices))
    tree.prices[0] /= tree.prices[0].sum()
    memory.buckets[:] = 0
    memory.whole[0] = 1


@lean_kernel
def explore(
    instance: Instance,
    facts: Facts,
    tree: Tree,
    scratch: Scratch,
    memory: Memory,
    threshold: float,
    effort: int,
    found: Draft,
) -> int:
    """Go on looking for a plan shorter than `threshold`, which may fall between calls."""
    jobs = len(instance.max_team)
    depth = tree.depth[0]
    outcome = PAUSED
    while effort > 0 and outcome == PAUSED:
        if depth == jobs:
            _write_plan(tree, found)
            outcome = FOUND
            depth -= 1
            continue
        if tree.branch_high[depth] < 0:
            tree.branch_high[depth] = tree.branch_low[depth]
            effort -= 20
            if _may_beat(instance, facts, tree, scratch, depth, threshold) and _is_new(
                facts, tree, scratch, memory, instance, depth
            ):
                tried = _list_branches(instance, facts, tree, scratch, depth, threshold)
                effort -= tried
                if tried >= _MOST_TEAMS_AT_A_NODE:
                    outcome = TOO_WIDE
                    continue
        best, best_key = -1, inf
        for branch in range(tree.branch_low[depth], tree.branch_high[depth]):
            if tree.branch_key[branch] < best_key:
                best, best_key = branch, tree.branch_key[branch]
        effort -= 1 + (tree.branch_high[depth] - tree.branch_low[depth]) // 16
        if best >= 0:
            tree.branch_key[best] = inf
            through = tree.branch_end[best] + facts.tail[tree.branch_job[best]]
            if max(through, tree.finish[depth]) < threshold:
                _descend(instance, tree, depth, best)
                depth += 1
        elif depth == 0:
            outcome = EXHAUSTED
        else:
            depth -= 1
    tree.depth[0] = depth
    return outcome


@step
def _write_plan(tree: Tree, found: Draft) -> None:
    for place in range(len(found.order)):
        branch = tree.taken[place]
        job = found.order[place] = tree.branch_job[branch]
        found.sizes[job] = tree.team_first[branch + 1] - tree.team_first[branch]
        for member in range(found.sizes[job]):
            found.teams[job, member] = tree.members[tree.team_first[branch] + member]


@step
def _descend(instance: Instance, tree: Tree, depth: int, branch: int) -> None:
    job, end, child = tree.branch_job[branch], tree.branch_end[branch], depth + 1
    tree.taken[depth], tree.finish[child] = branch, max(tree.finish[depth], end)
    tree.placed[child] = tree.placed[depth] | (1 << job)
    tree.branch_low[child], tree.branch_high[child] = tree.branch_high[depth], -1
    tree.level[child], tree.at_level[child] = tree.level[depth], tree.at_level[depth]
    if instance.max_team[job]:
        level = end if instance.late_join else tree.branch_start[branch]
        if level > tree.level[depth] + _TIE:
            tree.level[child], tree.at_level[child] = level, 0
        tree.at_level[child] += 1
    for performer in range(len(instance.kind)):
        tree.free[child, performer] = tree.free[depth, performer]
        tree.prices[child, performer] = tree.prices[depth, performer]
    for entry in range(tree.team_first[branch], tree.team_first[branch + 1]):
        tree.free[child, tree.members[entry]] = end
    for other in range(len(instance.max_team)):
        tree.ready[child, other] = tree.ready[depth, other]
    for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
        follower = instance.succ[link]
        tree.ready[child, follower] = max(
            tree.ready[child, follower], end + instance.succ_lag[link]
        )


@step
def _may_beat(
    instance: Instance, facts: Facts, tree: Tree, scratch: Scratch, depth: int, threshold: float
) -> bool:
    """False when a path, or the load at some prices, already reaches the threshold."""
    jobs, performers = instance.times.shape
    placed, head, lifted, load = tree.placed[depth], scratch.head, scratch.lifted, scratch.load
    floor = 0.0 if instance.late_join else tree.level[depth]
    for performer in range(performers):
        lifted[performer], load[performer] = threshold, threshold
    for job in range(jobs):
        if placed >> job & 1:
            continue
        begins = tree.ready[depth, job]
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            if not placed >> instance.pred[link] & 1:
                begins = max(begins, head[instance.pred[link]] + instance.pred_lag[link])
        ends = begins
        if instance.max_team[job]:
            begins = max(begins, floor)
            alone, someone = inf, inf
            for entry in range(instance.able_first[job], instance.able_first[job + 1]):
                performer = instance.able[entry]
                arrives = max(begins, tree.free[depth, performer])
                lifted[performer] = min(lifted[performer], arrives)
                load[performer] = min(load[performer], facts.tail[job])
                someone = min(someone, arrives)
                alone = min(alone, arrives + instance.times[job, performer])
            ends = alone if instance.max_team[job] == 1 else someone + facts.fastest[job]
            ends = max(ends, tree.level[depth])
        head[job] = ends
        if ends + facts.tail[job] >= threshold:
            return False
    # A performer is of no use before the first job it can do, nor in the tail of the last.
    for performer in range(performers):
        lifted[performer] = min(threshold, lifted[performer] + load[performer])
        scratch.trial_prices[performer] = tree.prices[depth, performer]

    prices, best = scratch.trial_prices, -inf
    for _ in range(_PRICE_ROUNDS):
        excess = 0.0
        for performer in range(performers):
            load[performer] = lifted[performer] - threshold
        for job in range(jobs):
            if instance.max_team[job] and not placed >> job & 1:
                cheapest, cost = 0, inf
                for entry in range(instance.able_first[job], instance.able_first[job + 1]):
                    performer = instance.able[entry]
                    if prices[performer] * instance.times[job, performer] < cost:
                        cheapest = performer
                        cost = prices[performer] * instance.times[job, performer]
                load[cheapest] += instance.times[job, cheapest]
        spread = 0.0
        for performer in range(performers):
            excess += prices[performer] * load[performer]
        if excess > 0:
            return False
        if excess > best:
            best = excess
            for performer in range(performers):
                tree.prices[depth, performer] = prices[performer]
        for performer in range(performers):
            spread += prices[performer] * (load[performer] - excess) ** 2
        if spread <= _TIE:
            break
        # Polyak's step: as far as would just reach the threshold, were the bound linear.
        pace, total = (1e-3 * threshold - excess) / spread, 0.0
        for performer in range(performers):
            prices[performer] *= 1 + max(-0.5, min(0.5, pace * (load[performer] - excess)))
            total += prices[performer]
        for performer in range(performers):
            prices[performer] /= total
    return True


@step
def _is_new(
    facts: Facts, tree: Tree, scratch: Scratch, memory: Memory, instance: Instance, depth: int
) -> bool:
    """Remember this state, unless one as good is known. Lines performers up by kind and time."""
    jobs, performers = instance.times.shape
    placed, lineup, kind = tree.placed[depth], scratch.lineup, instance.kind
    for performer in range(performers):
        slot, free = performer, tree.free[depth, performer]
        while slot > 0 and (
            kind[lineup[slot - 1]] > kind[performer]
            or (
                kind[lineup[slot - 1]] == kind[performer]
                and tree.free[depth, lineup[slot - 1]] > free
            )
        ):
            lineup[slot] = lineup[slot - 1]
            slot -= 1
        lineup[slot] = performer

    # An entry is: next entry, placed jobs, jobs at the level, the level, then the other times.
    entry, real, whole = memory.whole[0], memory.real, memory.whole
    level = tree.level[depth]
    floor = 0.0 if instance.late_join else level
    whole[entry + 1], whole[entry + 2], real[entry + 3] = placed, tree.at_level[depth], level
    real[entry + 4], size = tree.finish[depth], 5
    for slot in range(performers):
        real[entry + size] = max(floor, tree.free[depth, lineup[slot]])
        size += 1
    for job in range(jobs):
        if facts.follows[job] & placed and not placed >> job & 1:
            real[entry + size] = max(
                floor if instance.max_team[job] else 0.0, tree.ready[depth, job]
            )
            size += 1

    bucket = (placed * 0x1E3779B97F4A7C15 >> 40) & (len(memory.buckets) - 1)
    known, previous = memory.buckets[bucket], 0
    while known:
        if whole[known + 1] == placed:
            item = 3
            while item < size and real[known + item] <= real[entry + item] + _TIE:
                item += 1
            # Without the count, this rule and "could have gone earlier" might each leave a plan
            # to the other.
            if item == size and (
                real[known + 3] < level - _TIE or whole[known + 2] <= whole[entry + 2]
            ):
                if previous:
                    whole[previous], whole[known] = whole[known], memory.buckets[bucket]
                    memory.buckets[bucket] = known
                return False
            item = 3
            while item < size and real[entry + item] <= real[known + item]:
                item += 1
            if item == size and previous:
                known = whole[previous] = whole[known]
                continue
        previous, known = known, whole[known]
    if entry + size + 5 + jobs + performers < len(whole):
        whole[entry], memory.buckets[bucket] = memory.buckets[bucket], entry
        whole[0] = entry + size
    return True


@step
def _list_branches(
    instance: Instance, facts: Facts, tree: Tree, scratch: Scratch, depth: int, threshold: float
) -> int:
    """List the jobs and teams that may come next; returns how many were looked at."""
    jobs, performers = instance.times.shape
    placed, level, late_join = tree.placed[depth], tree.level[depth], instance.late_join
    free, prices, lineup, picks = (
        tree.free[depth],
        tree.prices[depth],
        scratch.lineup,
        scratch.picks,
    )
    branch = tree.branch_low[depth]
    work = 0.0
    for job in range(jobs):
        if placed >> job & 1:
            continue
        if instance.max_team[job] == 0 and facts.follows[job] & ~placed == 0:
            tree.branch_job[branch], tree.branch_key[branch] = job, 0.0
            tree.branch_start[branch] = tree.branch_end[branch] = tree.ready[depth, job]
            tree.team_first[branch + 1] = tree.team_first[branch]
            tree.branch_high[depth] = branch + 1
            return 1
        cost = inf if instance.max_team[job] else 0.0
        for entry in range(instance.able_first[job], instance.able_first[job + 1]):
            cost = min(
                cost, prices[instance.able[entry]] * instance.times[job, instance.able[entry]]
            )
        scratch.head[job] = cost
        work += cost

    tried, first_end = 0, inf
    for job in range(jobs):
        if placed >> job & 1 or facts.follows[job] & ~placed:
            continue
        # Walk the subsets of the line-up. Of interchangeable performers, only the first few.
        size, slot = 0, 0
        while size > 0 or slot < performers:
            if slot == performers or size == instance.max_team[job]:
                size -= 1
                slot = picks[size] + 1
                continue
            performer, twin = lineup[slot], lineup[max(slot - 1, 0)]
            slot += 1
            if instance.times[job, performer] == inf or (
                slot > 1
                and instance.kind[twin] == instance.kind[performer]
                and not (late_join and free[twin] < free[performer] - _TIE)
                and not (size > 0 and picks[size - 1] == slot - 2)
            ):
                continue
            picks[size] = slot - 1
            size += 1
            low = tree.team_first[branch]
            tried += 1 + size // 4
            if (
                tried >= _MOST_TEAMS_AT_A_NODE
                or branch + jobs >= len(tree.branch_job)
                or low + size >= len(tree.members)
            ):
                return _MOST_TEAMS_AT_A_NODE
            for member in range(size):
                tree.members[low + member] = lineup[picks[member]]
                scratch.member_times[low + member] = instance.times[job, lineup[picks[member]]]
            begins, ends = time_team(
                tree.ready[depth, job],
                free,
                tree.members,
                scratch.member_times,
                scratch.joined,
                low,
                low + size,
                late_join,
            )
            if ends + facts.tail[job] >= threshold:
                continue
            floor = 0.0 if late_join else begins
            if not late_join:
                first_end = min(first_end, max(begins, level) + ends - begins)
            if (ends if late_join else begins) < level - _TIE:
                continue
            bound = work - scratch.head[job]
            for other in range(performers):
                bound += prices[other] * min(threshold, max(floor, free[other]))
            for entry in range(low, low + size):
                member = tree.members[entry]
                too_late = scratch.joined[entry] == inf
                bound += inf if too_late else prices[member] * (ends - max(floor, free[member]))
            if bound <= threshold:
                tree.branch_job[branch] = job
                tree.branch_start[branch], tree.branch_end[branch] = begins, ends
                tree.branch_key[branch] = bound + 0.05 * (
                    begins - facts.tail[job] - facts.fastest[job]
                )
                tree.team_first[branch + 1] = low + size
                branch += 1

    tree.branch_high[depth] = branch
    for other in range(tree.branch_low[depth], branch):
        # Another job could be done entirely before this one starts.
        if tree.branch_start[other] > first_end + _TIE or (
            tree.branch_start[other] >= first_end
            and first_end > level + 1e3 * _TIE
            and tree.branch_end[other] > first_end + _TIE
        ):
            tree.branch_key[other] = inf
    return tried
