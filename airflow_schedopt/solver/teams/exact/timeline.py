"""Branch and bound over the next job and its team, forward in time.

Jobs are placed in order of start (of end, when members may join late), so every plan is met
once. A branch is cut by a path or priced-load bound, when its job could have gone earlier, or
when the same jobs have already been placed in a way that leaves everything free no later.
It covers every option of the model, and identical performers cost it nothing.
"""

from math import inf

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.compute.compiled import lean_kernel, step
from airflow_schedopt.solver.teams.exact.cuts import is_new, may_beat
from airflow_schedopt.solver.teams.exact.tree import TIE, Facts, Memory, Scratch, Tree, allocate
from airflow_schedopt.solver.teams.instance import Instance, Solution
from airflow_schedopt.solver.timing import time_team
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, PAUSED, TOO_WIDE

_MOST_TEAMS_AT_A_NODE = 300_000


class TimelineSearch:
    def __init__(self, instance: Instance, fastest: Floats) -> None:
        self._instance, self._state = instance, allocate(instance, fastest)

    def restart(self, head: Floats, tail: Floats, prices: Floats) -> None:
        tree, facts, _, memory = self._state
        tree.depth[0], tree.branch_high[0] = 0, -1
        tree.free[0], tree.ready[0] = self._instance.available, self._instance.release
        tree.prices[0] = np.maximum(prices, 1e-4 / len(prices))
        tree.prices[0] /= tree.prices[0].sum()
        facts.tail[:] = tail
        memory.buckets[:], memory.whole[0] = 0, 1

    def explore(self, threshold: float, effort: int, found: Solution) -> int:
        return _explore(self._instance, *self._state, threshold, effort, found)


@lean_kernel
def _explore(
    instance: Instance,
    tree: Tree,
    facts: Facts,
    scratch: Scratch,
    memory: Memory,
    threshold: float,
    effort: int,
    found: Solution,
) -> int:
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
            if may_beat(instance, facts, tree, scratch, depth, threshold) and is_new(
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
def _write_plan(tree: Tree, found: Solution) -> None:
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
        if level > tree.level[depth] + TIE:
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
        scratch.by_job[job] = cost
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
                and not (late_join and free[twin] < free[performer] - TIE)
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
            if (ends if late_join else begins) < level - TIE:
                continue
            bound = work - scratch.by_job[job]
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
    # A job need not start if another could be done entirely before it. The margin keeps a job
    # of almost no length from ruling itself out.
    for other in range(tree.branch_low[depth], branch):
        if tree.branch_start[other] > first_end + TIE:
            tree.branch_key[other] = inf
    return tried
