"""Finds what held tasks back: pools, neighbours, and the limits that the API does not show.

It looks at moments when a task was waiting for a slot, and asks what was running.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple, TypeVar

from airflow_schedopt.formats.airflow.delays import Pace
from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.records import DEFAULT_POOL, Attempt, Instance

K = TypeVar("K", bound=Hashable)
TaskKey = tuple[str, str]

_DEFAULT_POOL_SLOTS = 128
_NIGHTS = 7
_LOOKS = 150
"""At each night."""
_MATTERS = 0.1
"""A share of the looks."""


class Hold(NamedTuple):
    """One try's wait for a slot, and its time in it."""

    task: TaskKey
    run: int
    """Identifies the run. 0 for a DAG that is not imported."""
    pool: str
    slots: int
    priority: int
    since: float
    queued: float
    end: float


@dataclass
class Limits:
    parallelism: int | None = None
    per_task: dict[TaskKey, int] = field(default_factory=dict)
    """`max_active_tis_per_dag`."""
    pool_peaks: Mapping[str, int] = field(default_factory=dict)
    rivals: list[str] = field(default_factory=list)
    """DAGs that are not imported and often held a slot that a task waited for, the worst first."""
    unexplained: list[str] = field(default_factory=list)
    """Pools in which tasks often waited although, as far as is known, there was room."""


class _Blocked(NamedTuple):
    """A task that neither its pool nor its DAG held back."""

    hold: Hold
    siblings: int
    everyone: int
    in_pool: int
    """The slots in use in its pool."""


def find_limits(history: History, pace: Pace) -> Limits:
    surveyed = [night for night in history.nights if night.start in history.others]
    nights = [list(_holds(history, night)) for night in (surveyed or history.nights)[-_NIGHTS:]]
    holds = [hold for night in nights for hold in night]
    task_peaks = _peaks((hold.task, 1, hold) for hold in holds)
    peak = _peaks((None, 1, hold) for hold in holds).get(None, 0)
    limits = Limits(pool_peaks=_peaks((hold.pool, hold.slots, hold) for hold in holds))
    rivals: Counter[str] = Counter()
    looks = [look for night in nights for look in _looks(history, night, pace, rivals)]
    limits.rivals = [name for name, seen in rivals.most_common() if seen >= _MATTERS * len(looks)]

    def may_have_limit(each: _Blocked) -> bool:
        dag = history.dags[each.hold.task[0]]
        at_peak = each.siblings >= task_peaks[each.hold.task]
        return at_peak and dag.has_task_concurrency_limits is not False

    crowded = any(each.everyone >= peak and not may_have_limit(each) for s in looks for each in s)
    for each in (each for look in looks for each in look if may_have_limit(each)):
        stated = history.dags[each.hold.task[0]].has_task_concurrency_limits
        if each.everyone < (history.parallelism or peak) or (stated and not crowded):
            limits.per_task[each.hold.task] = task_peaks[each.hold.task]
    for dag in history.dags.values():
        shared = (dag.default_args or {}).get("max_active_tis_per_dag")
        for key in ((dag.dag_id, task_id) for task_id in dag.tasks):
            if isinstance(shared, int) and 0 < task_peaks.get(key, 0) <= shared:
                limits.per_task.setdefault(key, shared)
    rest = [
        blocked
        for look in looks
        for blocked in [e for e in look if e.siblings < limits.per_task.get(e.hold.task, 1e9)][:1]
    ]
    if history.parallelism:
        limits.parallelism = max(history.parallelism, peak)  # Each scheduler has its own.
    elif sum(each.everyone >= peak for each in rest) >= 0.7 * len(rest):
        # A pool that has been enlarged since looks the same, unless it was fuller at other times.
        pools_then = all(_was_full(each, history, limits) for each in rest)
        limits.parallelism = None if pools_then else peak
    pools = Counter(e.hold.pool for e in rest if e.everyone < (limits.parallelism or 1e9))
    limits.unexplained = [pool for pool, seen in pools.items() if seen >= _MATTERS * len(looks)]
    return limits


def _was_full(blocked: _Blocked, history: History, limits: Limits) -> bool:
    name, pool = blocked.hold.pool, history.pools.get(blocked.hold.pool)
    untouched = name == DEFAULT_POOL and pool is not None and pool.slots == _DEFAULT_POOL_SLOTS
    return not untouched and blocked.in_pool + blocked.hold.slots > limits.pool_peaks[name]


def _holds(history: History, night: Night) -> Iterator[Hold]:
    def held(key: TaskKey, run: int, each: Instance, pool: str) -> Iterator[Hold]:
        tries: list[Attempt] = [*each.failures, each]
        for attempt in tries:
            queued = attempt.queued_when or attempt.start_date
            if queued and attempt.end_date and attempt.seconds:
                plain = len(tries) == 1 and not each.resumed
                since = attempt.scheduled_when or (each.ready if plain else None) or queued
                slots, priority = each.pool_slots or 1, each.priority_weight or 0
                yield Hold(key, run, pool, slots, priority, since, queued, attempt.end_date)

    for (dag_id, _), run in night.runs.items():
        for each in run.instances():
            if task := history.dags[dag_id].tasks.get(each.task_id):
                yield from held((dag_id, each.task_id), id(run), each, each.pool or task.pool_name)
    for each in history.others.get(night.start, ()):
        yield from held((each.dag_id, each.task_id), 0, each, each.pool or "")


def _peaks(uses: Iterable[tuple[K, int, Hold]]) -> dict[K, int]:
    changes: dict[K, list[tuple[float, int]]] = defaultdict(list)
    for key, amount, hold in uses:
        changes[key] += [(hold.queued, amount), (hold.end, -amount)]
    return {
        key: max(accumulate(change for _, change in sorted(moments)))
        for key, moments in changes.items()
    }


def _looks(
    history: History, holds: list[Hold], pace: Pace, rivals: Counter[str]
) -> Iterator[list[_Blocked]]:
    patience = pace.patience
    slow = [hold for hold in holds if hold.run and hold.queued - hold.since > patience]
    # Halfway through a wait, and just before the scheduler could have ended it.
    moments = sorted(
        {(hold.since + hold.queued) / 2 for hold in slow} | {h.queued - patience for h in slow}
    )
    for now in moments[:: len(moments) // _LOOKS + 1]:
        # The scheduler may not yet have seen that a task has ended.
        running = [hold for hold in holds if hold.queued <= now < hold.end + patience / 2]
        by_pool: dict[str, list[Hold]] = defaultdict(list)
        for hold in running:
            by_pool[hold.pool].append(hold)
        by_run, by_task = Counter(h.run for h in running), Counter(h.task for h in running)
        waiting = {hold.task: hold for hold in slow if hold.since <= now < hold.queued}
        blocked, in_the_way = [], set()
        for hold in waiting.values():
            pool, sharing = history.pools.get(hold.pool), by_pool[hold.pool]
            if by_run[hold.run] >= (history.dags[hold.task[0]].max_active_tasks or 1e9):
                continue
            taken = sum(other.slots for other in sharing)
            if pool is None or 0 <= pool.slots < taken + hold.slots:
                in_the_way |= {other.task[0] for other in sharing if not other.run}
                if not (by_task[hold.task] and _passed_over(hold, sharing)):
                    continue
            blocked.append(_Blocked(hold, by_task[hold.task], len(running), taken))
        rivals.update(in_the_way)
        yield blocked


def _passed_over(hold: Hold, sharing: list[Hold]) -> bool:
    """Whether a lesser task got a slot while this one waited and its siblings ran."""
    since = max([hold.since, *(other.queued for other in sharing if other.task == hold.task)])
    return any(
        other.queued >= since and other.priority < hold.priority and other.slots >= hold.slots
        for other in sharing
    )
