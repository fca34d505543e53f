"""First plans, built job by job along the critical path."""

import heapq
from math import inf
from typing import NamedTuple

import numpy as np

from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.arrays import Floats, Ints
from airflow_schedopt.solver.compiled import lean_kernel, step
from airflow_schedopt.solver.instance import Draft, Frame, Instance, empty_draft, started_plan
from airflow_schedopt.solver.paths import tails
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem

_BEST_PICKS = 3
"""After this many members, a team takes everyone who helps, in one pass."""


class Greed(NamedTuple):
    """How a greedy pass weighs its aims, each against one unit of path length."""

    waste: float
    """Priced time that a choice leaves idle or spends on a slow performer."""
    delay: float
    """A later start, when choosing the next job."""
    shortlist: int
    """How many of the most urgent jobs are compared at each turn."""


def by_insertion(instance: Instance) -> Draft:
    """HEFT: by falling path length, each job takes the one idle stretch where it ends first."""
    able = np.isfinite(instance.times)
    mean = np.where(able, instance.times, 0.0).sum(axis=1) / np.maximum(able.sum(axis=1), 1)
    ranked = np.argsort(-(tails(instance, mean) + mean), kind="stable")
    draft = empty_draft(instance)
    jobs, performers = instance.times.shape
    start, end = np.empty(jobs), np.empty(jobs)
    stretches = jobs + performers
    _insert(
        instance,
        ranked,
        draft,
        start,
        end,
        np.resize(np.arange(performers), stretches),
        np.resize(instance.available, stretches),
        np.full(stretches, inf),
    )
    draft.order[:] = np.argsort(start, kind="stable")
    return draft


def by_greed(instance: Instance, prices: Floats, durations: Floats, greed: Greed) -> Draft:
    """Teams grown member by member. `durations` are the expected ones, which set urgency."""
    draft = empty_draft(instance)
    jobs = len(durations)
    _append(
        instance,
        prices * len(prices) * greed.waste,
        tails(instance, durations) + durations,
        greed.delay,
        draft,
        np.diff(instance.pred_first),
        instance.release.copy(),
        instance.available.copy(),
        np.empty(jobs, np.int64),
        np.empty(greed.shortlist, np.int64),
        np.empty(greed.shortlist),
    )
    return draft


def repair(problem: Problem, schedule: Schedule) -> Plan:
    """A plan that runs, keeping all of a schedule's teams and order that still fit."""
    if not problem.waiting.any():
        return started_plan(problem)
    frame = Frame.of(problem)
    instance, index = frame.instance, problem.project.performer_index
    by_id = {entry.id: entry for entry in schedule.jobs}
    entries = [by_id.get(problem.project.jobs[job].id) for job in frame.jobs]
    late_join = problem.project.late_join
    turns = [-inf if e is None else e.end if late_join else e.start for e in entries]

    draft = empty_draft(instance)
    blockers = np.diff(instance.pred_first)
    ready, free = instance.release.copy(), instance.available.copy()
    queue = sorted((turns[job], job) for job in np.flatnonzero(blockers == 0).tolist())
    for place in range(len(entries)):
        job = heapq.heappop(queue)[1]
        times, entry, end = instance.times[job], entries[job], ready[job]
        if instance.max_team[job]:
            known = [index[name] for name in (entry.team if entry else ()) if name in index]
            team = sorted((p for p in known if times[p] < inf), key=times.__getitem__)
            team = team[: instance.max_team[job]] or [int((np.maximum(free, end) + times).argmin())]
            free[team] = end = max(end, free[team].max()) + 1 / (1 / times[team]).sum()
            draft.teams[job, : len(team)], draft.sizes[job] = team, len(team)
        draft.order[place] = job
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            follower = int(instance.succ[link])
            ready[follower] = max(ready[follower], end + instance.succ_lag[link])
            blockers[follower] -= 1
            if not blockers[follower]:
                heapq.heappush(queue, (turns[follower], follower))
    return frame.plan(draft)


@lean_kernel
def _insert(
    instance: Instance,
    ranked: Ints,
    draft: Draft,
    start: Floats,
    end: Floats,
    idler: Ints,
    idle_from: Floats,
    idle_until: Floats,
) -> None:
    stretches = len(instance.available)
    for job in ranked:
        ready = instance.release[job]
        for link in range(instance.pred_first[job], instance.pred_first[job + 1]):
            ready = max(ready, end[instance.pred[link]] + instance.pred_lag[link])
        start[job] = end[job] = ready
        if instance.max_team[job] == 0:
            continue
        best, end[job] = 0, inf
        for stretch in range(stretches):
            ends = max(ready, idle_from[stretch]) + instance.times[job, idler[stretch]]
            if ends < end[job] and ends <= idle_until[stretch]:
                best, end[job] = stretch, ends
        start[job] = max(ready, idle_from[best])
        draft.teams[job, 0], draft.sizes[job] = idler[best], 1
        if start[job] > idle_from[best]:
            idler[stretches], idle_from[stretches] = idler[best], idle_from[best]
            idle_until[stretches] = start[job]
            stretches += 1
        idle_from[best] = end[job]


@lean_kernel
def _append(
    instance: Instance,
    prices: Floats,
    urgency: Floats,
    delay: float,
    draft: Draft,
    blockers: Ints,
    ready: Floats,
    free: Floats,
    open_jobs: Ints,
    shortlist: Ints,
    shortlist_keys: Floats,
) -> None:
    open_count = 0
    for job in range(len(ready)):
        if blockers[job] == 0:
            open_jobs[open_count] = job
            open_count += 1
    clock = 0.0
    for place in range(len(ready)):
        listed = 0
        for slot in range(open_count):
            job = open_jobs[slot]
            key = delay * max(ready[job], clock) - urgency[job] if instance.max_team[job] else -inf
            if listed < len(shortlist) or key < shortlist_keys[listed - 1]:
                listed = min(listed + 1, len(shortlist))
                rank = listed - 1
                while rank > 0 and shortlist_keys[rank - 1] > key:
                    shortlist[rank], shortlist_keys[rank] = (
                        shortlist[rank - 1],
                        shortlist_keys[rank - 1],
                    )
                    rank -= 1
                shortlist[rank], shortlist_keys[rank] = slot, key

        best_slot, best_score, best_start, best_end = shortlist[0], inf, 0.0, 0.0
        for rank in range(listed):
            job = open_jobs[shortlist[rank]]
            begins, ends, waste = _grow_team(instance, job, ready[job], free, prices, draft)
            score = waste + delay * begins - urgency[job] if instance.max_team[job] else -inf
            if rank == 0 or score < best_score:
                best_slot, best_score, best_start, best_end = shortlist[rank], score, begins, ends

        job = open_jobs[best_slot]
        draft.order[place] = job
        open_count -= 1
        open_jobs[best_slot] = open_jobs[open_count]
        for member in range(draft.sizes[job]):
            free[draft.teams[job, member]] = best_end
            clock = best_start
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            follower = instance.succ[link]
            ready[follower] = max(ready[follower], best_end + instance.succ_lag[link])
            blockers[follower] -= 1
            if blockers[follower] == 0:
                open_jobs[open_count] = follower
                open_count += 1


@step
def _grow_team(
    instance: Instance, job: int, ready: float, free: Floats, prices: Floats, draft: Draft
) -> tuple[float, float, float]:
    """Add members while the end plus priced time falls. Returns start, end and waste."""
    size, begins, rate, price, paid, cost, cheapest = 0, ready, 0.0, 0.0, 0.0, inf, inf
    low, high = instance.able_first[job], instance.able_first[job + 1]
    while size < instance.max_team[job]:
        chosen = -1
        for entry in range(low, high):
            performer = instance.able[entry]
            time = instance.times[job, performer]
            cheapest = min(cheapest, prices[performer] * time)
            ends = max(begins, free[performer]) + 1.0 / (rate + 1.0 / time)
            trial = ends * (1 + price + prices[performer]) - paid
            trial -= prices[performer] * free[performer]
            if trial < cost:
                member, picked = 0, min(size, _BEST_PICKS)
                while member < picked and draft.teams[job, member] != performer:
                    member += 1
                if member == picked:
                    chosen, cost = performer, trial
                    if size >= _BEST_PICKS:
                        low = entry + 1
                        break
        if chosen < 0:
            break
        draft.teams[job, size] = chosen
        size += 1
        begins = max(begins, free[chosen])
        rate += 1.0 / instance.times[job, chosen]
        price += prices[chosen]
        paid += prices[chosen] * free[chosen]
    draft.sizes[job] = size
    if size == 0:
        return ready, ready, 0.0
    ends = begins + 1.0 / rate
    return begins, ends, ends * price - paid - cheapest
