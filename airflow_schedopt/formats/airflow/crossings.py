"""Links between DAGs: sensors of other DAGs' tasks, triggered runs, and assets.

Airflow names the other DAG, but not which of its runs. A link is taken only if the recorded times
bear it out, so a sensor that looks at yesterday's run keeps its recorded wait.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from airflow_schedopt.formats.airflow.graph import Graph
from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.nights import Night, Turn
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import Task

_SKEW = 1.0
"""Seconds by which two machines may order the same events differently."""


@dataclass
class Crossings:
    awaited: dict[Place, list[Place]] = field(default_factory=dict)
    """What a sensor, or a task that waits for the run it triggers, ends after."""
    causes: dict[Turn, list[Place]] = field(default_factory=dict)
    """What starts a run."""
    any_cause: set[Turn] = field(default_factory=set)
    callers: set[Place] = field(default_factory=set)
    """Tasks that trigger a run as they start, and wait for it."""
    unlinked: dict[Place, str | None] = field(default_factory=dict)
    """Waits for a DAG that stay as recorded, and its id if that is known."""


def find_crossings(history: History, graphs: Mapping[str, Graph]) -> Crossings:
    found = Crossings()
    producers: dict[str, list[Place]] = defaultdict(list)
    for place, task, target in _targets(history, graphs):
        sensed, triggered = target.get("external_dag_id"), target.get("trigger_dag_id")
        if task.is_sensor and (sensed or "ExternalTask" in (task.operator_name or "")):
            if awaited := _awaited(history, graphs, place, str(sensed), target):
                found.awaited[place] = awaited
            else:
                found.unlinked[place] = str(sensed) if sensed else None
        elif triggered:
            producers[str(triggered)].append(place)
            if target.get("wait_for_completion") in (True, "True"):
                found.callers.add(place)
                found.unlinked[place] = str(triggered)
    for asset in history.assets:
        for consumer in asset.scheduled_dags:
            producers[consumer.dag_id] += [
                Place(source.dag_id, turn, *node)
                for source in asset.producing_tasks
                if source.dag_id in graphs and source.task_id in graphs[source.dag_id].widths
                for turn in range(1, history.turns[source.dag_id] + 1)
                for node in graphs[source.dag_id].nodes(source.task_id or "")
            ]
    for turn in history.all_turns():
        candidates = [place for place in producers[turn[0]] if place.dag != turn[0]]
        _link_start(history, turn, list(dict.fromkeys(candidates)), found)
    found.callers &= found.awaited.keys()
    return found


def _targets(
    history: History, graphs: Mapping[str, Graph]
) -> Iterator[tuple[Place, Task, Mapping[str, Any]]]:
    """Each instance with the DAG that it last named. Airflow keeps that for recent runs only."""
    for dag_id, turn in history.all_turns():
        graph = graphs[dag_id]
        for task_id, task in graph.dag.tasks.items():
            for _, index in graph.nodes(task_id):
                instances = (run.tasks.get(task_id, {}).get(index) for run in graph.runs)
                named = (i.rendered_fields for i in instances if i and i.rendered_fields)
                yield Place(dag_id, turn, task_id, index), task, next(named, {})


def _awaited(
    history: History,
    graphs: Mapping[str, Graph],
    sensor: Place,
    dag_id: str,
    target: Mapping[str, Any],
) -> list[Place]:
    if dag_id not in graphs or dag_id == sensor.dag:
        return []
    graph, group = graphs[dag_id], target.get("external_task_group_id")
    listed = target.get("external_task_ids")
    names = [target.get("external_task_id"), *(listed if isinstance(listed, list) else ())]
    tasks = [t for t in graph.widths if t in names or (group and t.startswith(f"{group}."))]
    if not tasks and (group or listed or any(names)):
        return []
    nodes = [node for task_id in tasks for node in graph.nodes(task_id)]
    by_turn = [
        [Place(dag_id, turn, *node) for node in nodes] or [Place(dag_id, turn)]
        for turn in range(1, history.turns[dag_id] + 1)
    ]
    votes: Counter[int] = Counter()
    for night in history.nights:
        instance = sensor.instance(night)
        if instance and instance.worked and instance.end_date and (dag_id, 1) in night.runs:
            ends = [max(_end(place, night) or 0.0 for place in places) for places in by_turn]
            passed = [n for n, end in enumerate(ends) if 0 < end <= instance.end_date + _SKEW]
            votes[max(passed, default=-1)] += 1
    turn = votes.most_common(1)[0][0] if votes else -1
    return by_turn[turn] if turn >= 0 else []


def _end(place: Place, night: Night) -> float | None:
    record = place.instance(night) if place.task else night.runs.get(place.run)
    return record.end_date if record else None


def _link_start(history: History, turn: Turn, candidates: list[Place], found: Crossings) -> None:
    """A run's causes are the candidates that fired since the DAG's previous run."""
    fired: list[list[Place]] = []
    for night in history.nights if candidates else ():
        if (run := night.runs.get(turn)) is None or run.scheduled:
            continue
        previous = night.runs.get((turn[0], turn[1] - 1))
        since, due = previous.due if previous else 0.0, run.due
        fired.append([])
        for place in candidates:
            instance = place.instance(night)
            if instance and instance.state == "success" and instance.start_date:
                end = instance.end_date or instance.start_date
                if instance.rendered_fields or place in found.callers:  # It triggers as it runs.
                    hit = instance.start_date - _SKEW <= due <= end + _SKEW
                else:
                    hit = since < end <= due + _SKEW
                fired[-1] += [place] * hit
    counts = Counter(place for places in fired for place in places)
    causes = [place for place, count in counts.items() if 2 * count > len(fired)]
    if not causes and 2 * sum(map(bool, fired)) > len(fired):
        causes = list(counts)
        found.any_cause.add(turn)
    if causes:
        found.causes[turn] = causes
    for place in causes:
        if place in found.callers:
            found.awaited[place] = [Place(*turn)]
            found.unlinked.pop(place, None)
