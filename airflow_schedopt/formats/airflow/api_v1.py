"""Asks Airflow 2's `/api/v1` the questions of `/api/v2`, and gives its answers v2's names.

A filter that v1 lacks becomes a wider one, or none, so callers must filter again.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import timedelta
from typing import Any

Document = dict[str, Any]

_PAGING = {"limit", "offset"}
_DATES = {
    f"{name}_{side}"
    for name in ("execution_date", "start_date", "end_date", "updated_at")
    for side in ("gte", "lte")
}
# v1 refuses a parameter that it does not know.
_PARAMETERS = {
    "dags": _PAGING | {"order_by", "paused", "dag_id_pattern"},
    "dagRuns": _PAGING | _DATES | {"order_by", "state"},
    "taskInstances": _PAGING | _DATES | {"state", "pool", "queue"},
    "pools": _PAGING | {"order_by"},
    "eventLogs": _PAGING | {"dag_id", "event", "after"},
    "datasets": _PAGING | {"order_by", "dag_ids"},
}
_RENAMED = {
    "logical_date_gte": "execution_date_gte",
    "logical_date_lte": "execution_date_lte",
    # A run is written after it is due, and is due no earlier than its logical date.
    "run_after_gte": "updated_at_gte",
    "run_after_lte": "execution_date_lte",
}
_TIMETABLED = ("scheduled", "backfill")


def request(parts: Sequence[str], query: Mapping[str, Any]) -> tuple[list[str], Document]:
    """The path and the query that v1 takes for those of v2."""
    path = ["datasets" if parts[0] == "assets" else parts[0], *parts[1:]]
    renamed = {_RENAMED.get(name, name): value for name, value in query.items()}
    if order := renamed.get("order_by"):
        renamed["order_by"] = re.sub("run_after|logical_date", "execution_date", order)
    known = _PARAMETERS.get(_resource(path), set())
    return path, {name: value for name, value in renamed.items() if name in known}


def reply(parts: Sequence[str], document: Document) -> Document:
    """Adds v2's fields to a collection or to one of its members."""
    if _resource(parts) not in _TRANSLATIONS:
        return document
    theirs, ours, translate = _TRANSLATIONS[_resource(parts)]
    if "total_entries" not in document:
        return translate(document)
    return document | {ours: [translate(item) for item in document[theirs]]}


def is_unordered(parts: Sequence[str]) -> bool:
    """Whether pages may skip or repeat rows that change between two requests."""
    return _resource(parts) == "taskInstances"


def _resource(parts: Sequence[str]) -> str:
    """Paths alternate between kinds and ids, except below a task instance."""
    return "tries" if len(parts) > 6 else parts[::2][-1]


def _dag(dag: Document) -> Document:
    added = {
        "timetable_summary": _summary(dag.get("schedule_interval")),
        "next_dagrun_run_after": dag.get("next_dagrun_create_after"),
        "asset_expression": _expression(dag.get("dataset_expression")),
    }
    if zone := re.fullmatch(r"Timezone\('(.+)'\)", dag.get("timezone") or ""):
        added["timezone"] = zone[1]
    return dag | added


def _summary(schedule: Document | None) -> str | None:
    if not schedule:
        return None
    if schedule["__type"] == "TimeDelta":
        return str(timedelta(schedule["days"], schedule["seconds"], schedule["microseconds"]))
    value = schedule.get("value")
    return "Asset" if value == "Dataset" else value


def _expression(value: Any) -> Any:
    if isinstance(value, str):
        return {"asset": {"uri": value, "name": value}}
    if isinstance(value, dict) and value.keys() & {"any", "all"}:
        return {rule: [_expression(item) for item in items] for rule, items in value.items()}
    return value


def _run(run: Document) -> Document:
    kind = run.get("run_type")
    due = run.get("data_interval_end") if kind in _TIMETABLED else None
    return run | {
        "run_type": "asset_triggered" if kind == "dataset_triggered" else kind,
        "run_after": due or run.get("logical_date"),
    }


def _instance(instance: Document) -> Document:
    return instance | {"logical_date": instance.get("execution_date")}


def _asset(asset: Document) -> Document:
    return asset | {"name": asset["uri"], "scheduled_dags": asset.get("consuming_dags", [])}


_TRANSLATIONS: dict[str, tuple[str, str, Callable[[Document], Document]]] = {
    "dags": ("dags", "dags", _dag),
    "details": ("dags", "dags", _dag),
    "dagRuns": ("dag_runs", "dag_runs", _run),
    "taskInstances": ("task_instances", "task_instances", _instance),
    "assets": ("datasets", "assets", _asset),
}
