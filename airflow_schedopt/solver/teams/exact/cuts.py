"""Reasons to cut a node of the search that walks forward in time."""

from math import inf

from airflow_schedopt.compute.compiled import step
from airflow_schedopt.solver.teams.exact.tree import TIE, Facts, Memory, Scratch, Tree
from airflow_schedopt.solver.teams.instance import Instance

_PRICE_ROUNDS = 4


@step
def may_beat(
    instance: Instance, facts: Facts, tree: Tree, scratch: Scratch, depth: int, threshold: float
) -> bool:
    """False when a path, or the load at some prices, already reaches the threshold."""
    jobs, performers = instance.times.shape
    placed, earliest_end, lifted = tree.placed[depth], scratch.by_job, scratch.lifted
    least_tail = scratch.load
    floor = 0.0 if instance.late_join else tree.level[depth]
    for performer in range(performers):
        lifted[performer] = least_tail[performer] = threshold
    for job in range(jobs):
        if placed >> job & 1:
            continue
        begins = tree.ready[depth, job]
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            if not placed >> instance.pred[link] & 1:
                begins = max(begins, earliest_end[instance.pred[link]] + instance.pred_lag[link])
        ends = begins
        if instance.max_team[job]:
            begins = max(begins, floor)
            alone, someone = inf, inf
            for entry in range(instance.able_first[job], instance.able_first[job + 1]):
                performer = instance.able[entry]
                arrives = max(begins, tree.free[depth, performer])
                lifted[performer] = min(lifted[performer], arrives)
                least_tail[performer] = min(least_tail[performer], facts.tail[job])
                someone = min(someone, arrives)
                alone = min(alone, arrives + instance.times[job, performer])
            ends = alone if instance.max_team[job] == 1 else someone + facts.fastest[job]
            ends = max(ends, tree.level[depth])
        earliest_end[job] = ends
        if ends + facts.tail[job] >= threshold:
            return False
    # A performer is of no use before the first job it can do, nor in the tail of the last.
    for performer in range(performers):
        lifted[performer] = min(threshold, lifted[performer] + least_tail[performer])
        scratch.trial_prices[performer] = tree.prices[depth, performer]
    return _load_may_fit(instance, tree, scratch, depth, threshold)


@step
def _load_may_fit(
    instance: Instance, tree: Tree, scratch: Scratch, depth: int, threshold: float
) -> bool:
    """Try a few prices, from the parent's on, and leave the most telling for the children."""
    jobs, performers = instance.times.shape
    placed, lifted, load = tree.placed[depth], scratch.lifted, scratch.load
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
        if spread <= TIE:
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
def is_new(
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

    # An entry is: next entry, placed jobs, jobs at the level, the level, then other times.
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
            while item < size and real[known + item] <= real[entry + item] + TIE:
                item += 1
            # Without the count, this rule and "could have gone earlier" might each leave a plan
            # to the other.
            if item == size and (
                real[known + 3] < level - TIE or whole[known + 2] <= whole[entry + 2]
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
