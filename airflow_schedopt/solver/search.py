"""The search for the shortest plan: first plans, then local search and proof side by side."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from math import inf

import numpy as np

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Link, Performer, Project
from airflow_schedopt.solver.board import Board, Task
from airflow_schedopt.solver.exact.choices import ChoiceSearch
from airflow_schedopt.solver.exact.timeline import TimelineSearch
from airflow_schedopt.solver.greedy import Greed, by_greed
from airflow_schedopt.solver.insertion import by_insertion
from airflow_schedopt.solver.instance import Frame, started_plan
from airflow_schedopt.solver.local.improve import Improver
from airflow_schedopt.solver.plan import Plan
from airflow_schedopt.solver.problem import Problem
from airflow_schedopt.solver.prove import Prover
from airflow_schedopt.solver.timing import time_plan

_GREEDS = (
    Greed(waste=4.5, delay=1.2, haste=2.5, shortlist=24),
    Greed(waste=2.0, delay=1.0, haste=1.0, shortlist=12),
    Greed(waste=1.0, delay=0.1, haste=0.0, shortlist=8),
)
_OPENING_SLICES = 20
_OPENING_JOBS = 300
"""Up to this size, a brief search comes before any early stop but a proved optimum."""


@dataclass(frozen=True, eq=False)
class Outcome:
    plan: Plan
    makespan: float
    bound: float
    """No plan is shorter. It equals `makespan` when the plan is proved optimal."""
    prices: Floats
    """For `quick_bound` under other durations."""

    @property
    def optimal(self) -> bool:
        return self.bound >= self.makespan


def search(
    problem: Problem,
    budget: Budget,
    *,
    starts: Sequence[Plan] = (),
    gap: float = 0.0,
    known_bound: float = 0.0,
    stop_below: float = -inf,
    stop_at_bound: float = inf,
) -> Outcome:
    """The shortest plan found. Of equally short ones, the earliest in `starts` is kept.

    The search ends with the budget, within `gap` of the bound, with a makespan under
    `stop_below`, or with a bound of at least `stop_at_bound`. A spent budget still gives a plan.
    """
    if not problem.waiting.any():
        plan = started_plan(problem)
        makespan = time_plan(problem, plan).makespan
        return Outcome(plan, makespan, makespan, np.ones(problem.times.shape[1]))
    frame = Frame.of(problem)
    board = Board(frame.instance, frame.inner(frame.settled))
    board.prove(frame.inner(known_bound))
    for start in starts:
        board.offer(frame.draft(start))
    _Run(frame, board, budget, gap, stop_below, stop_at_bound).run()

    plan, *others = (*starts, frame.plan(board.best))
    makespan = time_plan(problem, plan).makespan
    for candidate in others:
        length = time_plan(problem, candidate).makespan
        if length < makespan * (1 - PRECISION / 10):
            plan, makespan = candidate, length
    bound = frame.outer(board.bound)
    optimal = bound >= makespan * (1 - PRECISION) or board.optimal
    return Outcome(plan, makespan, makespan if optimal else bound, board.load_prices)


@cache
def warm_up(*, rare_too: bool = False) -> None:
    """Compile, or load, the kernels of `search`. Those that few projects need wait for them."""
    cells: dict[str | None, Cell] = {"a": Cell.of([Duration.fixed(2.0)])}
    cells["b"] = Cell.of([Duration.fixed(3.0)])
    jobs = (Job("1", cells), Job("2", cells), Job("3", cells, (Link("1"),), 2))
    problem = Problem.of(Project("", (Performer("a"), Performer("b")), jobs))
    frame, budget = Frame.of(problem), Budget.start(0, iterations=1)
    board = Board(frame.instance)
    board.offer(by_insertion(frame.instance))
    board.offer(by_greed(frame.instance, board.prices, _GREEDS[0]))
    time_plan(problem, frame.plan(board.best))
    next(Improver(board, budget, 0).first_round())
    for method in (ChoiceSearch, TimelineSearch) if rare_too else (ChoiceSearch,):
        exact = method(frame.instance, board.fastest)
        exact.restart(np.zeros(len(jobs)), np.zeros(len(jobs)), board.prices)
        exact.explore(0.0, 1, board.best)


@dataclass
class _Run:
    frame: Frame
    board: Board
    budget: Budget
    gap: float
    stop_below: float
    stop_at_bound: float

    def run(self) -> None:
        board, budget = self.board, self.budget
        prover, improver = Prover(board, budget, self._wanted), Improver(board, budget, 0)
        self._first_plans()
        brief = len(board.fastest) <= _OPENING_JOBS
        if brief:
            self._work([islice(prover.first_try(), _OPENING_SLICES)], self._closed)
        self._work([improver.first_round()], self._closed if brief else self._answered)
        if self._answered():
            return
        if budget.workers == 1:
            self._work([improver.rounds(), prover.steps()], self._answered)
            return

        over = threading.Event()

        def help_out(worker: int) -> None:
            tasks = [Improver(board, budget, worker).rounds()]
            if worker == 1:
                tasks.append(prover.steps())
            self._work(tasks, lambda: over.is_set() or self._answered(), leading=False)

        with ThreadPoolExecutor(budget.workers - 1, "schedopt") as pool:
            try:
                helpers = [pool.submit(help_out, worker) for worker in range(1, budget.workers)]
                self._work([improver.rounds()], self._answered)
            finally:
                # Also on a signal or a timeout, which Python raises in this thread alone.
                over.set()
        for helper in helpers:
            helper.result()

    def _first_plans(self) -> None:
        """One plan in any case, and more while there is time for them."""
        board, instance = self.board, self.board.instance
        began = stopwatch.seconds()
        board.offer(by_greed(instance, board.prices, _GREEDS[0]))
        took = stopwatch.seconds() - began
        more = [partial(by_greed, instance, board.prices, greed) for greed in _GREEDS[1:]]
        for turn, build in enumerate((partial(by_insertion, instance), *more)):
            # Local search makes better use of a short time than a third or fourth first plan.
            if self._closed() or (1 + 2 * turn) * took > self.budget.remaining:
                break
            board.offer(build())

    def _work(self, tasks: list[Task], stop: Callable[[], bool], leading: bool = True) -> None:
        """Run tasks in turns until the first ends. Alone they share alike; a helper proves."""
        spent = [0.0] * len(tasks)
        on_progress = self.budget.watcher.on_progress if leading else None
        while not stop():
            turn = spent.index(min(spent)) if leading or len(tasks) == 1 else 1
            began = stopwatch.seconds()
            try:
                next(tasks[turn])
            except StopIteration:
                if turn == 0:
                    return
                del tasks[turn], spent[turn]
                continue
            spent[turn] += stopwatch.seconds() - began if self.budget.iterations is None else 1
            if on_progress is not None:
                makespan = self.frame.outer(self.board.length)
                on_progress(makespan, min(makespan, self.frame.outer(self.board.bound)))

    def _wanted(self) -> float:
        """The bound that would end the search, with a hair to spare for rounding."""
        wanted = min(self.frame.outer(self.board.length) / (1 + self.gap), self.stop_at_bound)
        return min(self.board.length, self.frame.inner(wanted * (1 + PRECISION)))

    def _closed(self) -> bool:
        return self.budget.spent or self.board.optimal

    def _answered(self) -> bool:
        makespan, bound = self.frame.outer(self.board.length), self.frame.outer(self.board.bound)
        return (
            self._closed()
            or makespan < self.stop_below * (1 - PRECISION)
            or bound >= min(makespan / (1 + self.gap), self.stop_at_bound)
        )
