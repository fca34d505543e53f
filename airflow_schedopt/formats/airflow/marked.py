"""Finds the tasks that failed and were then marked as successes. They keep the failure's dates."""

from collections import defaultdict
from collections.abc import Sequence
from statistics import median

from airflow_schedopt.formats.airflow.reader import Reader
from airflow_schedopt.formats.airflow.records import UNMAPPED, DagRun, Instance

_FAR_SHORTER = 0.2
_LEAST_SECONDS = 2.0


def find_marked(reader: Reader, dag_id: str, runs: Sequence[DagRun]) -> None:
    """The audit log tells. Where the login may not read it, the times must."""
    began = [run.began for run in runs if run.began]
    events = reader.failures_logged(dag_id, min(began)) if began else None
    if events is None:
        _by_times(runs)
        return
    by_id = {run.dag_run_id: run for run in runs}
    for event in events:
        if run := by_id.get(event.run_id or ""):
            index = UNMAPPED if event.map_index is None else event.map_index
            instance = run.tasks.get(event.task_id or "", {}).get(index)
            if instance and instance.state == "success":
                instance.marked |= event.try_number == instance.try_number


def _by_times(runs: Sequence[DagRun]) -> None:
    alike: dict[tuple[str, int], list[Instance]] = defaultdict(list)
    for run in runs:
        for each in run.instances():
            if each.worked and each.end_date:
                alike[each.task_id, each.map_index].append(each)
            # Marking a task sets its run going again, for the tasks that its failure had stopped.
            earlier, restart = each.follows, run.start_date or 0.0
            stopped = each.try_number == 1 and (each.ready or 0.0) < restart <= (each.offered or 0)
            if stopped and isinstance(earlier, Instance) and earlier.state == "success":
                earlier.marked = True
    for instances in alike.values():
        if len(instances) > 1:
            shortest, *others = sorted(instances, key=lambda each: each.seconds)
            usual = median(each.seconds for each in others)
            alone = shortest.seconds < _FAR_SHORTER * others[0].seconds
            shortest.marked |= alone and usual > _LEAST_SECONDS
