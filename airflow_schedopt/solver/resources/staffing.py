"""Chooses teams by the annealing that plain projects get, which is far better at that.

With its handovers fixed, and its links tightened to finish-to-start, a project is a plain one.
"""

from dataclasses import replace

import numpy as np

from airflow_schedopt.compute.arrays import owners
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.teams.greedy import GREEDS, by_greed
from airflow_schedopt.solver.teams.incumbent import Incumbent
from airflow_schedopt.solver.teams.instance import Encoding
from airflow_schedopt.solver.teams.local.improve import Improver
from airflow_schedopt.solver.turns import Task


class Staffing:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._handovers = plan.handovers
        self._encoding = Encoding.of(_tightened(problem, plan))
        self._best = Incumbent(self._encoding.instance)
        self._best.offer(self._encoding.solution(plan))

    def anneal(self, budget: Budget, worker: int) -> Task:
        self._best.offer(by_greed(self._best.instance, self._best.prices, GREEDS[0]))
        return Improver(self._best, budget, worker).one_round()

    def plan(self) -> Plan:
        return replace(self._encoding.plan(self._best.best), handovers=self._handovers)


def _tightened(problem: Problem, plan: Plan) -> Problem:
    given = problem.constraints_under(plan)
    shortest = np.where(problem.waiting, problem.times.min(axis=1) / problem.max_team, 0.0)
    overlap = (
        given.from_start * shortest[given.pred] + given.to_end * shortest[owners(given.pred_first)]
    )
    neither = np.zeros(len(given.pred), np.bool_)
    given = given._replace(
        lag=np.maximum(given.lag - overlap, 0.0), from_start=neither, to_end=neither
    )
    return replace(problem, constraints=given, topological=plan.order, is_plain=True)
