"""Which of `whatif`'s findings are worth a reader's time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from airflow_schedopt.analysis.whatif.result import Capacity, Speedup, WhatIfResult

_POOLS = 4
_SPEEDUPS = 8
_NOTICEABLE = 0.005
"""Of an end, or in a chance."""


@dataclass(frozen=True)
class Remedies:
    pools: "list[Capacity]"
    """Those that matter most."""
    more_pools: int
    no_help: list[str]
    """Pools and resources of which more would change nothing."""
    speedups: "list[Speedup]"
    less_late: bool
    """Whether any of those cuts the lateness."""


def remedies(result: "WhatIfResult") -> Remedies:
    tried = sorted((pool for pool in result.capacity if pool.sizes), key=lambda p: -_help(p))
    # A pool with room to spare is worth its table too, for how far it may shrink.
    shown = [pool for pool in tried if _help(pool) or (pool.enough and pool.kind == "pool")]
    names = {pool.id for pool in shown}
    speedups = worth_showing(result.speedups, _SPEEDUPS)[:_SPEEDUPS]
    return Remedies(
        shown[:_POOLS],
        len(shown[_POOLS:]),
        [pool.id for pool in tried if pool.id not in names],
        [j for j in speedups if max(j.saved, j.lateness_saved) > _NOTICEABLE * speedups[0].saved],
        any(job.lateness_saved > 0 for job in speedups),
    )


def worth_showing(speedups: Sequence["Speedup"], room: int) -> "list[Speedup]":
    """Those that save anything. The first `room` include the few that cut the most lateness.

    A job on the way to a missed deadline may do nothing for the end of the whole.
    """
    trace = _NOTICEABLE * max((job.saved for job in speedups), default=0.0)
    rescuers = [job for job in speedups if job.lateness_saved > trace]
    rescuers.sort(key=lambda job: -job.lateness_saved)
    useful = [job for job in speedups if job.saved > 0 or job.lateness_saved > trace]
    first = set(list(dict.fromkeys([*rescuers[: room // 2], *useful]))[:room])
    return sorted(useful, key=lambda job: job not in first)


def _help(pool: "Capacity") -> float:
    """The most that a larger size takes off a chance of a miss or, as a share, off an end."""
    today, *larger = [size for size in pool.sizes if size.size >= pool.size] or pool.sizes[-1:]
    gains = [0.0]
    for size in larger:
        before, after = (today, *today.deliverables), (size, *size.deliverables)
        for was, will in zip(before, after, strict=True):
            gains.append(1 - will.mean / was.mean if was.mean else 0.0)
            gains.append((was.miss_probability or 0.0) - (will.miss_probability or 0.0))
    return max(gains) if max(gains) > _NOTICEABLE else 0.0
