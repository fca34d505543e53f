"""The time, threads and seed that one command may spend, and who watches it."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from pathlib import Path
from typing import Self, TypedDict

from airflow_schedopt.compute import stopwatch
from airflow_schedopt.model.errors import InputError

OnProgress = Callable[[float, float], None]
"""Takes the best makespan and the best lower bound so far."""


class SearchOptions(TypedDict):
    time_limit: float
    seed: int
    workers: int | None


@dataclass(frozen=True)
class _Watcher:
    on_progress: OnProgress | None = None
    stop: threading.Event = field(default_factory=threading.Event)


_watcher: ContextVar[_Watcher | None] = ContextVar("watcher", default=None)


@contextmanager
def watched(on_progress: OnProgress | None, stop: threading.Event) -> Iterator[None]:
    """Report the progress of searches in this block. Setting `stop` ends their time at once."""
    token = _watcher.set(_Watcher(on_progress, stop))
    try:
        yield
    finally:
        _watcher.reset(token)


@dataclass(frozen=True)
class Budget:
    ends_at: float
    seed: int
    workers: int
    iterations: int | None
    """Local-search moves for each worker. They pace the search in place of the clock."""
    watcher: _Watcher
    seconds: float = 0.0
    """The command's whole time limit. Sizing samples by it, and not the clock, lets runs repeat."""

    @classmethod
    def start(
        cls,
        time_limit: float,
        *,
        seed: int = 0,
        workers: int | None = None,
        iterations: int | None = None,
        warm_up: Callable[[], object] | None = None,
    ) -> Self:
        """Start the clock, after `warm_up` has compiled or loaded the kernels to be used."""
        _require_sensible(time_limit, seed, workers, iterations)
        if warm_up is not None:
            warm_up()
        watcher = _watcher.get() or _Watcher()
        ends_at = stopwatch.seconds() + float(time_limit)
        workers = int(workers or usable_cores())
        return cls(ends_at, int(seed), workers, iterations, watcher, float(time_limit))

    @property
    def remaining(self) -> float:
        return 0.0 if self.watcher.stop.is_set() else max(0.0, self.ends_at - stopwatch.seconds())

    @property
    def spent(self) -> bool:
        return self.remaining <= 0

    def part(self, seconds: float) -> Self:
        """A budget that ends after `seconds`, or with this one."""
        return replace(self, ends_at=min(self.ends_at, stopwatch.seconds() + float(seconds)))

    def extended(self, seconds: float) -> Self:
        """With overtime, for the least without which there would be no answer."""
        return replace(self, ends_at=self.ends_at + seconds)

    def sparing(self, seconds: float) -> Self:
        """Less the time for writing up a result, which in a large project takes seconds."""
        return self.part(max(self.remaining - seconds, self.remaining / 4))


def usable_cores() -> int:
    """The cores this process may run on, less any that a container's CPU quota withholds."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    quota = cpu_quota(Path("/sys/fs/cgroup"))
    return max(1, math.ceil(min(cores or 1, quota)))


def cpu_quota(cgroup: Path) -> float:
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((cgroup / n).read_text() for n in names).split())
            if quota > 0:
                return quota / period
    return math.inf


def _require_sensible(
    time_limit: object, seed: object, workers: object, iterations: object
) -> None:
    problems = []
    if not isinstance(time_limit, Real) or not 0 <= float(time_limit) < math.inf:
        problems.append(f"the time limit must be 0 or more seconds, not {time_limit!r}")
    for name, value, least in (
        ("seed", seed, 0),
        ("workers", 1 if workers is None else workers, 1),
        ("iterations", 0 if iterations is None else iterations, 0),
    ):
        if not isinstance(value, Integral) or int(value) < least:
            problems.append(f"{name} must be a whole number of {least} or more, not {value!r}")
    if problems:
        raise InputError(*problems)
