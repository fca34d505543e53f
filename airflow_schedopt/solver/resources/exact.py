"""Branch and bound over the jobs in order of their starts, each in every mode.

A job may come before one that it has a lead on. When that one is placed, all are timed again, so
no schedule is missed. Until then, the rules that compare partial schedules are suspended. Each of
those rules drops a schedule only for one that is no longer and comes earlier in the search.
"""

from airflow_schedopt.compute.compiled import lean_kernel, step, trailing_zeros
from airflow_schedopt.solver.resources.network import FORWARD, Network, signed
from airflow_schedopt.solver.resources.profile import NEVER
from airflow_schedopt.solver.resources.tree import DEPTH, GAVE_UP, REMEMBERED, Facts, Path
from airflow_schedopt.solver.turns import EXHAUSTED, FOUND, PAUSED

_MOST_PASSES = 2000
_ROUNDING = 1 - 1e-12


@lean_kernel
def explore(network: Network, facts: Facts, path: Path, limit: int, nodes: int) -> int:
    """Go on looking for a schedule shorter than `limit`. One found is in the last row of `at`."""
    depth, jobs = path.state[DEPTH], len(path.jobs)
    event = PAUSED
    while nodes > 0 and event == PAUSED:
        if path.width[depth] < 0:
            nodes -= 1
            path.tried[depth] = 0
            path.width[depth] = _branch(network, facts, path, depth, limit)
        if path.tried[depth] == path.width[depth] or path.bound[depth] >= limit:
            event = PAUSED if depth else EXHAUSTED
            depth = max(0, depth - 1)
            continue
        mode = path.children[depth, path.tried[depth]]
        path.tried[depth] += 1
        if _place(network, facts, path, depth, mode, limit):
            if depth + 1 == jobs:
                event = FOUND
            else:
                depth += 1
                path.width[depth] = -1
    path.state[DEPTH] = depth
    return event


@step
def _branch(network: Network, facts: Facts, path: Path, depth: int, limit: int) -> int:
    """List the modes that may come next, and return how many there are."""
    placed, clock, since = path.placed[depth], path.clock[depth], path.since[depth]
    children, soonest = path.children[depth], path.soonest[depth]
    ready = free = 0
    for job in range(len(path.jobs)):
        ready |= (facts.before[job] & ~placed == 0) << job
        free |= (facts.linked[job] & ~placed == 0) << job
    ready &= ~placed
    settled = path.awaited[depth] & ~placed == 0
    path.free[depth] = free = free & ready if settled else 0
    idle = ready & facts.idle
    if idle:
        ready, clock, since = idle & -idle, 0, -1
    busy = _list_busy(network, path, depth, depth, clock)
    count, first_end = 0, NEVER
    while ready:
        job = trailing_zeros(ready)
        ready &= ready - 1
        fits = False
        for mode in range(signed(network.mode_first[job]), signed(network.mode_first[job + 1])):
            start = soonest[mode] = _earliest(network, facts, path, depth, mode, clock, busy)
            end = start + network.duration[mode]
            if max(start + facts.tail[2 * job], end + facts.tail[2 * job + 1]) >= limit:
                continue
            fits = True
            if free >> job & 1:
                first_end = min(first_end, max(end, start + 1))
            if since >= 0 and path.free[since] >> job & 1:
                # It could have gone before the last job without being in that one's way.
                was = path.soonest[since, mode]
                sooner = was < clock or (was == clock and job < path.jobs[since])
                if sooner and (start == clock or was + network.duration[mode] <= clock):
                    continue
            place, count = count, count + 1
            while place and soonest[children[place - 1]] > start:
                children[place] = children[place - 1]
                place -= 1
            children[place] = mode
        if not fits:
            return 0
    while count and soonest[children[count - 1]] >= first_end:
        count -= 1
    if count and not idle:
        now = soonest[children[0]]
        if _overloaded(facts, path, placed, now, busy, limit):
            return 0
        if settled and _seen_better(facts, path, depth, now):
            return 0
    return count


@step
def _place(network: Network, facts: Facts, path: Path, depth: int, mode: int, limit: int) -> bool:
    """Fill in the next depth. False if no schedule under the limit goes on from there."""
    job, start, row = facts.job[mode], path.soonest[depth, mode], depth + 1
    at = path.at[row]
    for point in range(len(at)):
        at[point] = path.at[depth, point]
    path.jobs[depth], path.mode[job] = job, mode
    path.placed[row] = path.placed[depth] | 1 << job
    path.awaited[row] = path.awaited[depth] | facts.linked[job]
    idle = facts.idle >> job & 1
    path.clock[row] = path.clock[depth] if idle else start
    path.since[row] = path.since[depth] if idle else depth
    at[2 * job], at[2 * job + 1] = start, start + network.duration[mode]
    bound = max(path.bound[depth], _longest_through(facts, path, row, job))
    passes = 0
    moved = facts.followers[job] & path.placed[depth] != 0
    while moved and bound < limit:
        moved, passes, path.clock[row] = False, passes + 1, 0
        if passes > _MOST_PASSES:
            path.state[GAVE_UP] = 1
            return False
        for place in range(row):
            job = path.jobs[place]
            mode, clock = path.mode[job], 0 if facts.idle >> job & 1 else path.clock[row]
            busy = _list_busy(network, path, row, place, clock)
            start = _earliest(network, facts, path, row, mode, clock, busy)
            moved |= start > at[2 * job]
            at[2 * job], at[2 * job + 1] = start, start + network.duration[mode]
            bound = max(bound, _longest_through(facts, path, row, job))
            if not facts.idle >> job & 1:
                path.clock[row] = start
    path.bound[row] = bound
    return bool(bound < limit)


@step
def _longest_through(facts: Facts, path: Path, row: int, job: int) -> int:
    start, end = 2 * job, 2 * job + 1
    return int(max(path.at[row, start] + facts.tail[start], path.at[row, end] + facts.tail[end]))


@step
def _list_busy(network: Network, path: Path, row: int, jobs: int, clock: int) -> int:
    """Of the first `jobs` and what is held at the outset, all that lasts beyond the clock."""
    count = 0
    for place in range(jobs):
        job = path.jobs[place]
        path.busy[count], path.busy_until[count] = path.mode[job], path.at[row, 2 * job + 1]
        count += path.busy_until[count] > clock
    for held in range(len(network.held)):
        path.busy[count] = len(network.duration) + held
        path.busy_until[count] = network.held[held, 2]
        count += path.busy_until[count] > clock
    return count


@step
def _earliest(
    network: Network, facts: Facts, path: Path, row: int, mode: int, clock: int, busy: int
) -> int:
    """Nothing starts after the clock, so a mode that fits at some time fits from then on."""
    at, start = path.at[row], clock
    for side in range(2):
        point = 2 * facts.job[mode] + side
        moment = at[point]
        for link in range(network.first[FORWARD, point], network.first[FORWARD, point + 1]):
            moment = max(moment, at[network.source[link]] + network.lag[link])
        start = max(start, moment - side * network.duration[mode])
    for need in range(network.need_first[mode], network.need_first[mode + 1]):
        resource = network.resource[need]
        while network.amount[need]:
            left, change = network.capacity[resource] - network.amount[need], NEVER
            for entry in range(busy):
                if path.busy_until[entry] > start:
                    left -= facts.need[path.busy[entry], resource]
                    change = min(change, path.busy_until[entry])
            if left >= 0:
                break
            start = change
    return start


@step
def _overloaded(facts: Facts, path: Path, placed: int, now: int, busy: int, limit: int) -> bool:
    """Whether some of the work that is left, and the least tail after it, reach the limit."""
    for load in range(len(facts.work)):
        work = 0.0
        for job in facts.by_tail:
            if not placed >> job & 1 and facts.work[load, job]:
                work += facts.work[load, job]
                if work * _ROUNDING > limit - 1 - now - facts.tail[2 * job + 1]:
                    return True
        for entry in range(busy):
            work += facts.share[path.busy[entry], load] * max(0, path.busy_until[entry] - now)
        if work * _ROUNDING > limit - 1 - now:
            return True
    return False


@step
def _seen_better(facts: Facts, path: Path, depth: int, now: int) -> bool:
    """Whether the same jobs were placed before so as to hold nothing back for longer.

    An entry is the next entry, the jobs, the clock, its end, and pairs of a mode and a start.
    """
    memory, placed, at = path.memory, path.placed[depth], path.at[depth]
    slot = (placed * 0x2545F4914F6CDD1D >> 40) & (len(path.table) - 1)
    entry = path.table[slot]
    while entry:
        if memory[entry + 1] == placed and memory[entry + 2] <= now:
            for pair in range(entry + 4, memory[entry + 3], 2):
                mode, start = memory[pair], memory[pair + 1]
                job = facts.job[mode]
                if start + facts.reach[mode] > now and (
                    mode != path.mode[job] or start > at[2 * job]
                ):
                    break
            else:
                return True
        entry = memory[entry]
    entry = path.state[REMEMBERED]
    if entry + 4 + 2 * depth <= len(memory):
        end = entry + 4
        for place in range(depth):
            job = path.jobs[place]
            memory[end], memory[end + 1] = path.mode[job], at[2 * job]
            end += 2 * (at[2 * job] + facts.reach[path.mode[job]] > path.clock[depth])
        memory[entry], memory[entry + 1] = path.table[slot], placed
        memory[entry + 2], memory[entry + 3] = path.clock[depth], end
        path.table[slot], path.state[REMEMBERED] = entry, end
    return False
