"""Learns from the history how long the scheduler and the workers take over each task."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.records import Instance
from airflow_schedopt.model.project import Delays

_AT_ONCE = 0.5
"""Seconds within which a task that finds a free slot is queued."""
_WITHOUT_WAITING = 10.0
"""The same from when it is ready, where Airflow does not record when it was scheduled."""


@dataclass(frozen=True, slots=True)
class Pace:
    delays: Delays
    empty: float
    """How long an `EmptyOperator` holds up its followers: one loop of the scheduler."""
    uneven: bool
    """Whether some tasks waited far longer for a worker than is usual."""

    @property
    def patience(self) -> float:
        """A longer wait has another cause than the scheduler's own time."""
        return 1.5 + 2 * self.delays.end


def learn_pace(history: History) -> Pace:
    starts: list[float] = []
    ends: list[float] = []
    empties: list[float] = []
    sensing = {
        (dag_id, task_id)
        for dag_id, dag in history.dags.items()
        for task_id, task in dag.tasks.items()
        if task.is_sensor
    }
    for night in history.nights:
        instances = [each for run in night.runs.values() for each in run.instances()]
        ends += _handovers(instances)
        for each in instances:
            if each.state != "success" or each.resumed or each.marked:
                continue
            if each.start_date and each.queued_when:
                starts.append(each.start_date - each.queued_when)
            # A sensor that reschedules, like a later try, is taken up long after it was ready.
            prompt = each.try_number <= 1 and (each.dag_id, each.task_id) not in sensing
            if each.follows and each.ready and prompt and not _waited(each):
                gap = (each.queued_when or each.start_date or each.ready) - each.ready
                (ends if each.follows.seconds else empties).append(gap)
    # A long wait for a worker has no other cause, so only a freak is left out.
    start = _typical(starts, spread=20)
    uneven = start > 1.5 * _typical(starts) + 0.2
    return Pace(Delays(start, _typical(ends)), _typical(empties), uneven)


def _waited(each: Instance) -> bool:
    if each.queued_when is None:
        return False
    if each.scheduled_when is None:
        return each.queued_when - (each.ready or each.queued_when) > _WITHOUT_WAITING
    return each.queued_when - each.scheduled_when > _AT_ONCE


def _handovers(instances: list[Instance]) -> Iterator[float]:
    """From the end of a task until its slot went to one that was waiting."""
    freed: dict[str | None, list[float]] = defaultdict(list)
    for each in instances:
        if each.seconds and each.end_date:
            freed[each.pool].append(each.end_date)
    for moments in freed.values():
        moments.sort()
    for each in instances:
        if each.queued_when and _waited(each):
            last = bisect(freed[each.pool], each.queued_when) - 1
            if last >= 0 and freed[each.pool][last] > (each.scheduled_when or each.ready or 0.0):
                yield each.queued_when - freed[each.pool][last]


def _typical(gaps: list[float], spread: float = 4) -> float:
    """The mean, without the gaps that something else must explain."""
    gaps = sorted(gap for gap in gaps if gap >= 0)
    if not gaps:
        return 0.0
    longest = spread * (gaps[len(gaps) // 3] + 0.5)
    return round(fmean(gap for gap in gaps if gap <= longest), 2)
