"""How far each job may grow before a plan's end moves."""

import math

import numpy as np

from airflow_schedopt.analysis.stability.ray import Ray
from airflow_schedopt.compute.arrays import PRECISION, Floats, owners
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.proofs.bisection import last_true
from airflow_schedopt.solver.timing import time_plan


class Slack:
    """All jobs at once, from one backward pass that hands every delay on in full."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem, self._plan = problem, plan
        self._timing = time_plan(problem, plan)
        self._delays = self._harmless_delays()

    def until(self, makespan: float) -> Floats:
        """For each job, a growth of its own times that keeps the plan's end within `makespan`."""
        plan, timing, jobs = self._plan, self._timing, self._plan.member_jobs
        room = self._delays + (makespan - timing.makespan)
        times = self._problem.times[jobs, plan.members]
        worked = np.maximum((timing.end + room)[jobs] - self._soonest_arrivals(), 0.0)
        low, high = np.zeros(len(room)), np.bincount(jobs, worked, len(room))
        for _ in range(60):
            middle = (low + high) / 2
            done = np.bincount(jobs, worked / (times + middle[jobs]), len(room)) >= 1
            low, high = np.where(done, middle, low), np.where(done, high, middle)
        return np.where(np.diff(plan.first) > 0, low, room)

    def of_jobs(self, budget: Budget) -> Floats:
        """With `late_join` a team passes on only part of a delay, so each value is then searched.

        A value that the budget does not reach stays on the safe side.
        """
        problem, makespan = self._problem, self._timing.makespan
        slack = self.until(makespan)
        if not (problem.project.late_join and (np.diff(self._plan.first) > 1).any()):
            return slack
        for job in np.flatnonzero(problem.unfinished & ~problem.milestone):
            if budget.spent:
                break
            slack[job] = self._searched(int(job), slack[job])
        return slack

    def _searched(self, job: int, least: float) -> float:
        makespan = self._timing.makespan
        kept = Ray.of_job(self._problem, job, 1).makespans(self._plan)

        def unmoved(change: float) -> bool:
            return kept(change) <= makespan * (1 + 1e-14)

        if not unmoved(least + 1e-6 * makespan):
            return least
        most = makespan * self._problem.times.shape[1]
        return last_true(unmoved, least, most, PRECISION * makespan / 10)

    def _harmless_delays(self) -> Floats:
        """How much later each job may end, if only jobs that wait for that end are delayed."""
        plan, timing = self._plan, self._timing
        given, waiting = self._problem.constraints_under(plan), self._problem.waiting
        first, members = plan.first.tolist(), plan.members.tolist()
        start, end, joined = timing.start.tolist(), timing.end.tolist(), timing.joined.tolist()
        links, preds, lags = given.pred_first.tolist(), given.pred.tolist(), given.lag.tolist()
        from_start, to_end = given.from_start.tolist(), given.to_end.tolist()
        latest_start, latest_end = [math.inf] * len(end), [timing.makespan] * len(end)
        needed_at = [math.inf] * self._problem.times.shape[1]
        for job in reversed(plan.order.tolist()):
            entries = range(first[job], first[job + 1])
            team = [(members[e], joined[e]) for e in entries if joined[e] < math.inf]
            latest_end[job] = min([latest_end[job], *(needed_at[member] for member, _ in team)])
            if not waiting[job]:
                continue
            room = min(latest_end[job] - end[job], latest_start[job] - start[job])
            for member, arrival in team:
                needed_at[member] = arrival + room if member != given.nobody else math.inf
            for link in range(links[job], links[job + 1]):
                latest = latest_start if from_start[link] else latest_end
                moment = (end if to_end[link] else start)[job] + room - lags[link]
                latest[preds[link]] = min(latest[preds[link]], moment)
        return np.asarray(np.maximum(np.array(latest_end) - timing.end, 0.0))

    def _soonest_arrivals(self) -> Floats:
        """When each member could begin. A job held by its end grows backward until then."""
        plan, timing, given = self._plan, self._timing, self._problem.constraints_under(self._plan)
        if not given.to_end.any():
            return timing.joined
        later = owners(given.pred_first)
        moments = np.where(given.from_start, timing.start[given.pred], timing.end[given.pred])
        ready = given.release.copy()
        np.maximum.at(ready, later[~given.to_end], (moments + given.lag)[~given.to_end])
        free, teams = given.available.tolist(), plan.teams()
        for job in plan.order.tolist():
            for member in set(teams[job]) - {given.nobody}:
                ready[job] = max(ready[job], free[member])
                free[member] = max(free[member], timing.end[job])
        held = (
            np.isin(plan.member_jobs, later[given.to_end]) & self._problem.waiting[plan.member_jobs]
        )
        return np.where(held, ready[plan.member_jobs], timing.joined)
