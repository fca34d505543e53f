"""The plan that an analysis is about, and what all questions about it share."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Performer, Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.solver import search
from airflow_schedopt.solver.carried_bound import carried_bound
from airflow_schedopt.solver.given import given_plan
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem, is_plain
from airflow_schedopt.solver.proofs.choices import Choices
from airflow_schedopt.solver.proofs.stretch import aim, first_short, fit_spans, new_stretch
from airflow_schedopt.solver.proofs.tree import Tree
from airflow_schedopt.solver.schedules import plan_of, proved_schedule
from airflow_schedopt.solver.timing import time_plan


@dataclass(frozen=True, eq=False)
class Nominal:
    problem: Problem
    plan: Plan
    schedule: Schedule
    """Reads back as `plan`."""
    makespan: float
    best: search.Outcome
    """At the mean durations."""
    tree: Tree | None
    """None if the project is too large to go through every plan."""

    @classmethod
    def of(
        cls,
        problem: Problem,
        choices: Choices | None,
        given: Schedule | None,
        budget: Budget,
        solved_from: Project | None = None,
    ) -> Self:
        plan, best = given_plan(problem, given, budget)
        if best is None:
            bound = 0.0
            if solved_from is not None and given is not None and given.lower_bound is not None:
                bound = carried_bound(Problem.of(solved_from), given.lower_bound, problem)
            best = search.search(problem, budget, starts=[plan], known_bound=bound)
        schedule = proved_schedule(problem, plan, best.bound)
        read_back = plan_of(problem, schedule)
        if given is None:
            plan = read_back
        elif read_back.teams() != plan.teams():
            # Timed afresh it would lose a member who now comes too late, but may not always.
            schedule = replace(
                given,
                status="feasible",
                lower_bound=None,
                project=schedule.project,
                clock=schedule.clock,
            )
        tree = None if choices is None else Tree(choices)
        return cls(problem, plan, schedule, time_plan(problem, plan).makespan, best, tree)


def smallest_problem() -> Problem:
    job = Job("1", {None: Cell.of([Duration.fixed(1.0)])})
    return Problem.of(Project("", (Performer("a"),), (job,)))


def warm_up(project: Project | None = None, *, with_proofs: bool) -> None:
    """Compile, or load, the search, and the proofs that only small projects use."""
    search.warm_up(project)
    if not with_proofs or (project and not is_plain(project)):
        return
    choices = Choices.of(smallest_problem())
    assert choices is not None
    stretch, steps = new_stretch(choices.layout), np.zeros((1, 1), np.int64)
    stretch.low[:] = stretch.high[:] = 1.0
    fit_spans(choices.layout, stretch, 1.0)
    aim(choices.layout, stretch, steps[0], 0.0, 1.0)
    first_short(choices.layout, stretch, steps)
    Tree(choices).find_short(stretch, steps[0], np.ones(1), Budget.start(1))
