"""Runs the parts of a search in turns and on threads, until its question is answered."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import inf

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.compute.arrays import PRECISION, Floats
from airflow_schedopt.compute.budget import Budget
from airflow_schedopt.solver.plan import Plan

Task = Iterator[None]
"""Work that yields every few milliseconds, so that it can share a thread and stop promptly."""


MOST_JOBS = 62
"""For branch and bound, where a set of jobs is the bits of one integer."""

PAUSED, FOUND, EXHAUSTED, TOO_WIDE = 0, 1, 2, 3
"""What a slice of branch and bound ends in."""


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


@dataclass(frozen=True)
class Goal:
    """A search ends within `gap` of the bound, under `stop_below`, or at `stop_at_bound`."""

    gap: float = 0.0
    stop_below: float = -inf
    stop_at_bound: float = inf

    def bound_wanted(self, makespan: float) -> float:
        return min(makespan / (1 + self.gap), self.stop_at_bound)

    def is_met(self, makespan: float, bound: float) -> bool:
        return makespan < self.stop_below * (1 - PRECISION) or bound >= self.bound_wanted(makespan)


@dataclass(frozen=True)
class Turns:
    budget: Budget
    standing: Callable[[], tuple[float, float]]
    """The best makespan and the best bound so far."""

    def side_by_side(
        self, own: Task, improve: Callable[[int], Task], prove: Task, stop: Callable[[], bool]
    ) -> None:
        """Every worker improves, and one first proves for as long as it can."""
        workers = self.budget.workers
        if workers == 1:
            self.work([own, prove], stop)
            return
        over = threading.Event()

        def help_out(worker: int) -> None:
            tasks = [improve(worker), *([prove] if worker == 1 else [])]
            self.work(tasks, lambda: over.is_set() or stop(), leading=False)

        with ThreadPoolExecutor(workers - 1, "schedopt") as pool:
            try:
                helpers = [pool.submit(help_out, worker) for worker in range(1, workers)]
                self.work([own], stop)
            finally:
                # Also on a signal or a timeout, which Python raises in this thread alone.
                over.set()
        for helper in helpers:
            helper.result()

    def work(self, tasks: list[Task], stop: Callable[[], bool], leading: bool = True) -> None:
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
                makespan, bound = self.standing()
                on_progress(makespan, min(makespan, bound))


def climb(bound: Callable[[], float], refute: Callable[[float], Task]) -> Task:
    """Refute ever higher makespans, in strides that each take a few times the last's work."""
    stride, last_work = bound() * 0.005, 1
    while True:
        before, work = bound(), 0
        for _ in refute(before + stride):
            work += 1
            yield
        if bound() <= before:
            return
        stride *= 2.0 if work < 3 * last_work else 0.7 if work > 8 * last_work else 1.0
        last_work = max(work, 1)
        yield
