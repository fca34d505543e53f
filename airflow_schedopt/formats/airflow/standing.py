"""The priorities of a DAG's tasks, as its definition in the API gives them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from airflow_schedopt.formats.airflow.records import Dag, DagRun
from airflow_schedopt.formats.airflow.weights import Weight, authored, effective


@dataclass(frozen=True)
class Standing:
    today: dict[str, int]
    unplanned: dict[str, int]
    """Without what `apply_plan` has set."""
    kept: set[str]

    @classmethod
    def of(cls, dag: Dag, runs: Iterable[DagRun], *, override_weights: bool = False) -> Self:
        """`runs` are the newest first. Only they show what a custom rule comes to."""
        below = {name: task.downstream_task_ids or () for name, task in dag.tasks.items()}
        weights = {n: Weight.of(t.priority_weight, t.weight_rule) for n, t in dag.tasks.items()}
        own = {name: weight.unplanned(dag.tasks[name].doc_md) for name, weight in weights.items()}
        custom = {name for name, weight in weights.items() if weight.is_custom}
        seen: dict[str, int] = {}
        for run in runs if custom else ():
            for each in run.instances():
                if each.task_id in custom and each.priority_weight is not None:
                    seen.setdefault(each.task_id, each.priority_weight)
        kept = set() if override_weights else authored(own)
        return cls(effective(weights, below) | seen, effective(own, below) | seen, kept)
