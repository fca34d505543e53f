"""A plan from a schedule that can no longer run."""

import heapq
from math import inf

import numpy as np

from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams.instance import Encoding, empty_solution


def repair(problem: Problem, schedule: Schedule) -> Plan:
    """A plan that runs, keeping all of a schedule's teams and order that still fit."""
    encoding = Encoding.of(problem)
    instance, index = encoding.instance, problem.project.performer_index
    by_id = {entry.id: entry for entry in schedule.jobs}
    entries = [by_id.get(problem.project.jobs[job].id) for job in encoding.jobs]
    late_join = problem.project.late_join
    turns = [-inf if e is None else e.end if late_join else e.start for e in entries]

    solution = empty_solution(instance)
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
            solution.teams[job, : len(team)], solution.sizes[job] = team, len(team)
        solution.order[place] = job
        for link in range(instance.succ_first[job], instance.succ_first[job + 1]):
            follower = int(instance.succ[link])
            ready[follower] = max(ready[follower], end + instance.succ_lag[link])
            blockers[follower] -= 1
            if not blockers[follower]:
                heapq.heappush(queue, (turns[follower], follower))
    return encoding.plan(solution)
