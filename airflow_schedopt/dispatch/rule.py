"""The scheduler's rule. This is its only statement.

Whenever something ends or becomes ready, and after all else that happens at that instant, go
through the ready jobs by falling priority. Start each whose performer and resources are free, and
pass over the others.

It is plain Python over sequences, so that a DAG file can run it without numpy, and `kernels`
compiles the same functions. Jobs with equal needs share a queue, since if its head does not fit
then none of them does. Queues are grouped by their scarcest resource, their gate, so that a full
pool costs nothing however much waits for it. A queue that a resource holds back is parked
there until a unit of it is freed.
"""

from collections.abc import Sequence
from math import inf

from airflow_schedopt.dispatch.bitset import add, next_member, remove
from airflow_schedopt.dispatch.heap import pop, push
from airflow_schedopt.dispatch.layout import ANY, NOBODY, Ranking, State, System

SAME_INSTANT = 1 + 1e-12
"""Sums of durations that differ only by rounding are one instant."""
_ENTERED = _NOT_PARKED = -2


def arrange(system: System, order: Sequence[int], ranking: Ranking, state: State) -> None:
    """Number the jobs within each queue and each gate. `order` is by falling priority."""
    for queue in range(len(state.head)):
        state.head[queue] = system.queue_first[queue]
    for gate in range(len(state.cursor)):
        state.cursor[gate] = system.gate_first[gate]
    for rank in range(len(order)):
        job = order[rank]
        queue = system.queue[job]
        gate = system.gate[queue]
        ranking.rank[job] = rank
        ranking.queue_place[job], ranking.gate_place[job] = state.head[queue], state.cursor[gate]
        ranking.by_queue[state.head[queue]] = ranking.by_gate[state.cursor[gate]] = job
        state.head[queue] += 1
        state.cursor[gate] += 1


def play(system: System, ranking: Ranking, durations: Sequence[float], state: State) -> None:
    """Run to the end, leaving each job's start, end, pool and cause in `state`."""
    jobs = len(system.release)
    events, due, gates, now = _reset(system, durations, state), 0, 0, system.now
    while events or system.due_time[due] < inf:
        now = max(now, min(system.due_time[due], state.event_time[0] if events else inf))
        instant = now * SAME_INSTANT
        while True:
            if events and state.event_time[0] <= instant:
                now, code = max(now, state.event_time[0]), state.event_code[0]
                events = pop(state, events)
            elif system.due_time[due] <= instant:
                now, code = max(now, system.due_time[due]), system.due_code[due]
                due += 1
            else:
                break
            if code < jobs:
                gates = _release(system, ranking, state, code, now, gates)
                events = _notify(system, state, code, now, events)
            elif code >= 2 * jobs:
                state.free[code - 2 * jobs] += 1
            elif state.unmet[code - jobs] != _ENTERED:
                state.unmet[code - jobs] = _ENTERED
                state.arrived[state.arrivals[0]] = code - jobs
                state.arrivals[0] += 1
            while state.arrivals[0]:
                state.arrivals[0] -= 1
                job = state.arrived[state.arrivals[0]]
                option = system.option_first[system.need[job]]
                if durations[system.column[job] + system.option_cell[option]] > 0:
                    gates = _enqueue(system, ranking, state, job, gates)
                else:
                    state.start[job] = state.end[job] = now
                    events = push(state, events, now, job)
        events, gates = _start_what_fits(system, ranking, durations, state, now, events, gates)


def _reset(system: System, durations: Sequence[float], state: State) -> int:
    """Set out what has happened so far, and return the number of events to come."""
    for resource in range(len(state.free)):
        state.free[resource] = system.capacity[resource]
        state.freed_at[resource] = -inf
        state.heads[resource] = state.listed[resource] = 0
        state.parked[resource] = NOBODY
    for queue in range(len(state.head)):
        state.head[queue], state.next_parked[queue] = NOBODY, _NOT_PARKED
    for job in range(len(state.unmet)):
        state.unmet[job], state.ready_at[job] = system.links[job], system.ready_at[job]
        state.start[job], state.end[job] = system.started_at[job], system.ended_at[job]
        state.cause[job] = state.pool[job] = NOBODY
    events = 0
    for entry in range(len(system.running)):
        job = system.running[entry]
        _hold(system, state, job, system.running_pool[entry], -1)
        state.end[job] = max(system.now, state.start[job] + durations[system.column[job]])
        events = push(state, events, state.end[job] + system.end_delay[system.need[job]], job)
    return events


def _release(
    system: System, ranking: Ranking, state: State, job: int, now: float, gates: int
) -> int:
    """Give back what an ended job held. Returns the number of gates with a queue."""
    pool, need = state.pool[job], system.need[job]
    if pool == NOBODY:
        return gates
    _hold(system, state, job, pool, 1)
    state.freed_at[pool], state.freed_by[pool] = now, job
    for use in range(system.use_first[need], system.use_first[need + 1]):
        resource = system.used[use]
        state.freed_at[resource], state.freed_by[resource] = now, job
        while state.parked[resource] != NOBODY:
            queue = state.parked[resource]
            state.parked[resource], state.next_parked[queue] = state.next_parked[queue], _NOT_PARKED
            gates = _bring_to_gate(system, ranking, state, queue, gates)
    return gates


def _notify(system: System, state: State, job: int, now: float, events: int) -> int:
    """Meet an ended job's links."""
    for link in range(system.follower_first[job], system.follower_first[job + 1]):
        follower, met = system.follower[link], now + system.lag[link]
        unmet = state.unmet[follower]
        if unmet == ANY:
            if max(met, system.release[follower]) >= state.ready_at[follower]:
                continue
            state.ready_at[follower] = max(met, system.release[follower])
            state.cause[follower] = job if met >= system.release[follower] else NOBODY
        elif unmet == _ENTERED:
            continue
        else:
            if met >= state.ready_at[follower]:
                state.ready_at[follower], state.cause[follower] = met, job
            state.unmet[follower] = unmet - 1
            if unmet > 1:
                continue
        if state.ready_at[follower] > now:
            events = push(state, events, state.ready_at[follower], len(state.unmet) + follower)
        else:
            state.unmet[follower] = _ENTERED
            state.arrived[state.arrivals[0]] = follower
            state.arrivals[0] += 1
    return events


def _hold(system: System, state: State, job: int, pool: int, sign: int) -> None:
    """Take (-1) or give back (1) a performer of `pool`, and the job's resources."""
    state.pool[job] = pool
    state.free[pool] += sign
    for use in range(system.use_first[system.need[job]], system.use_first[system.need[job] + 1]):
        state.free[system.used[use]] += sign * system.amount[use]


def _enqueue(system: System, ranking: Ranking, state: State, job: int, gates: int) -> int:
    """Returns the number of gates with a queue, which `state.gates` lists."""
    jobs, queue = len(state.unmet), system.queue[job]
    head = state.head[queue]
    add(state.queued, jobs, ranking.queue_place[job])
    if head != NOBODY and ranking.rank[head] < ranking.rank[job]:
        return gates
    state.head[queue] = job
    if state.next_parked[queue] != _NOT_PARKED:
        return gates
    if head != NOBODY:
        _take_from_gate(system, ranking, state, head)
    return _bring_to_gate(system, ranking, state, queue, gates)


def _take_from_gate(system: System, ranking: Ranking, state: State, head: int) -> None:
    remove(state.at_gate, len(state.unmet), ranking.gate_place[head])
    state.heads[system.gate[system.queue[head]]] -= 1


def _bring_to_gate(system: System, ranking: Ranking, state: State, queue: int, gates: int) -> int:
    gate = system.gate[queue]
    add(state.at_gate, len(state.unmet), ranking.gate_place[state.head[queue]])
    state.heads[gate] += 1
    if state.listed[gate]:
        return gates
    state.listed[gate], state.gates[gates] = 1, gate
    return gates + 1


def _dequeue(system: System, ranking: Ranking, state: State, job: int) -> None:
    jobs, queue = len(state.unmet), system.queue[job]
    remove(state.queued, jobs, ranking.queue_place[job])
    remove(state.at_gate, jobs, ranking.gate_place[job])
    place = next_member(state.queued, jobs, ranking.queue_place[job])
    if place < system.queue_first[queue + 1]:
        state.head[queue] = ranking.by_queue[place]
        add(state.at_gate, jobs, ranking.gate_place[state.head[queue]])
    else:
        state.head[queue] = NOBODY
        state.heads[system.gate[queue]] -= 1


def _start_what_fits(
    system: System,
    ranking: Ranking,
    durations: Sequence[float],
    state: State,
    now: float,
    events: int,
    gates: int,
) -> tuple[int, int]:
    jobs, waiting = len(state.unmet), 0
    for entry in range(gates):
        gate = state.gates[entry]
        state.listed[gate] = min(1, state.heads[gate])
        state.gates[waiting], state.cursor[gate] = gate, system.gate_first[gate]
        waiting += state.listed[gate]
    while True:
        job, best = NOBODY, jobs
        for entry in range(waiting):
            gate = state.gates[entry]
            if state.free[gate] > 0 and state.heads[gate]:
                place = state.cursor[gate] = next_member(state.at_gate, jobs, state.cursor[gate])
                if place < system.gate_first[gate + 1]:
                    head = ranking.by_gate[place]
                    if ranking.rank[head] < best:
                        job, best = head, ranking.rank[head]
        if job == NOBODY:
            return events, waiting
        queue, need = system.queue[job], system.need[job]
        state.cursor[system.gate[queue]] += 1
        short, option = _lacking(system, state, need), _first_free_option(system, state, need)
        if short != NOBODY:
            _take_from_gate(system, ranking, state, job)
            state.next_parked[queue], state.parked[short] = state.parked[short], queue
        elif option != NOBODY:
            _dequeue(system, ranking, state, job)
            _hold(system, state, job, system.option_pool[option], -1)
            if now > state.ready_at[job] * SAME_INSTANT:
                state.cause[job] = _last_in_the_way(system, state, job, now)
            length = durations[system.column[job] + system.option_cell[option]]
            state.start[job] = now + system.start_delay[need]
            state.end[job] = state.start[job] + length / system.option_speed[option]
            events = push(state, events, state.end[job] + system.end_delay[need], job)


def _lacking(system: System, state: State, need: int) -> int:
    """A resource of which too little is free."""
    for use in range(system.use_first[need], system.use_first[need + 1]):
        if state.free[system.used[use]] < system.amount[use]:
            return system.used[use]
    return NOBODY


def _first_free_option(system: System, state: State, need: int) -> int:
    for option in range(system.option_first[need], system.option_first[need + 1]):
        if state.free[system.option_pool[option]] > 0:
            return option
    return NOBODY


def _last_in_the_way(system: System, state: State, job: int, now: float) -> int:
    """The job whose end has just made room, in the resource that has the least to spare."""
    scarcest, need = state.pool[job], system.need[job]
    for use in range(system.use_first[need], system.use_first[need + 1]):
        resource = system.used[use]
        if state.freed_at[resource] * SAME_INSTANT >= now and (
            state.freed_at[scarcest] * SAME_INSTANT < now
            or state.free[resource] < state.free[scarcest]
        ):
            scarcest = resource
    return state.freed_by[scarcest] if state.freed_at[scarcest] * SAME_INSTANT >= now else NOBODY
