"""Turns task instances into jobs: one each, or several where only part of it holds a slot."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from airflow_schedopt.formats.airflow.crossings import Crossings
from airflow_schedopt.formats.airflow.delays import Pace
from airflow_schedopt.formats.airflow.graph import Graph
from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.limits import Limits
from airflow_schedopt.formats.airflow.nights import Turn
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import Instance, Task
from airflow_schedopt.formats.airflow.starts import Start
from airflow_schedopt.formats.airflow.trace import Step, pause_of
from airflow_schedopt.model.tasks import START, Part

_WAITS: tuple[Part, ...] = ("wait", "retry")


@dataclass
class Stages:
    history: History
    graphs: Mapping[str, Graph]
    crossings: Crossings
    starts: Mapping[Turn, Start]
    pace: Pace
    limits: Limits
    steps: dict[Place, Step] = field(default_factory=dict)
    pokers: set[Place] = field(default_factory=set)
    """They hold a scarce slot for as long as another DAG takes, which the model cannot vary."""
    _chains: dict[Place, list[Place]] = field(default_factory=dict)
    _empty: set[Place] = field(default_factory=set)

    def build(self) -> dict[Place, Step]:
        for turn in self.history.all_turns():
            graph = self.graphs[turn[0]]
            for node in graph.after:
                self._add_task(Place(*turn, *node), graph)
        for turn in self.history.all_turns():
            self._link_run(turn, self.graphs[turn[0]])
        return self.steps

    def _add_task(self, place: Place, graph: Graph) -> None:
        task = graph.dag.tasks[place.task or ""]
        if graph.is_join((task.task_id, place.map_index)):
            self.steps[place] = Step(kind="milestone")
            return
        nights = self.history.spare + self.history.nights
        seen = [each for night in nights if (each := place.instance(night)) and each.worked]
        if task.operator_name == "EmptyOperator" and not any(each.seconds for each in seen):
            self._empty.add(place)
        deferred, rescheduled = self._gives_up_slot(task, seen)
        parts: list[Part | None]
        if deferred or rescheduled or place in self.crossings.awaited:
            # It needs a slot to begin and to end, which matters only where slots run short.
            scarce = self._runs_short(task)
            submits = place in self.crossings.callers or (scarce and not rescheduled)
            parts = ["submit", None] if submits else [None]
            if deferred or rescheduled:
                parts += ["resume"] if scarce else []
            elif any(each.seconds > self.pace.patience for each in seen):
                self.steps[place.stage("hold")] = Step(kind="work")
            if scarce and not (deferred or rescheduled):
                self.pokers.add(place)
            waits: Iterable[Part | None] = [None]
        else:
            parts, waits = [None], _WAITS
            if any(pause_of(each, task) > self.pace.patience for each in seen):
                parts = ["failed", "retry", None]
            if _mostly(self._was_held(each) for each in seen):
                parts.insert(0, "wait")
        self._chains[place] = chain = [place.stage(part) for part in parts]
        for stage in chain:
            self.steps[stage] = Step(kind="wait" if stage.part in waits else "work")
        for earlier, later in pairwise(chain):
            self.steps[later].after[earlier] = 0.0

    def _gives_up_slot(self, task: Task, seen: list[Instance]) -> tuple[bool, bool]:
        """The API shows neither `deferrable` nor `mode`, but the times do."""
        pool = self.history.pools.get(task.pool_name)
        resumed = any(each.resumed for each in seen)
        if resumed or (task.operator_name or "").endswith("Async"):
            return not (pool and pool.include_deferred), False
        rescheduled = any(
            self._was_held(each) and each.seconds < _held(each) and each.try_number == 1
            for each in seen
        )
        return False, task.is_sensor and rescheduled

    def _was_held(self, instance: Instance) -> bool:
        return _held(instance) > self.pace.patience

    def _runs_short(self, task: Task) -> bool:
        pool = self.history.pools.get(task.pool_name)
        return pool is not None and 0 <= pool.slots <= self.limits.pool_peaks.get(pool.name, 0)

    def _link_run(self, turn: Turn, graph: Graph) -> None:
        start, opening = self.starts[turn], Place(*turn, START)
        if start.is_job:
            causes = [
                place.stage("submit") if place in self.crossings.callers else self._last(place)
                for place in self.crossings.causes.get(turn, ())
            ]
            eager = turn in self.crossings.any_cause
            self.steps[opening] = Step("wait", dict.fromkeys(causes, 0.0), eager, start.release)
        for node, earlier in graph.after.items():
            place = Place(*turn, *node)
            first = self.steps[self._chains.get(place, [place])[0]]
            first.after |= self._links(Place(*turn, *each) for each in earlier)
            awaited = self.crossings.awaited.get(place)
            first.eager = node[0] in graph.eager and not graph.is_join(node) and not awaited
            if not earlier and start.is_job:
                first.after[opening] = 0.0
            elif not earlier:
                first.release = start.release
            if hold := self.steps.get(place.stage("hold")):
                main = self.steps[place]
                hold.after, hold.release = dict(main.after), main.release
            self.steps[place].after |= dict.fromkeys(map(self._last, awaited or ()), 0.0)
        if self.history.origin.joint:
            last = self._links(Place(*turn, *node) for node in graph.last())
            self.steps[Place(*turn)] = Step("milestone", last)

    def _links(self, places: Iterable[Place]) -> dict[Place, float]:
        lag = self.pace.empty if self.pace.empty >= 0.1 else 0.0
        return {self._last(place): lag * (place in self._empty) for place in places}

    def _last(self, place: Place) -> Place:
        return self._chains.get(place, [place])[-1]


def _held(instance: Instance) -> float:
    """From when its upstream tasks were done until the scheduler took it up."""
    scheduled = instance.first.scheduled_when
    cleared = instance.try_number > 1 + len(instance.failures)
    return scheduled - instance.ready if scheduled and instance.ready and not cleared else 0.0


def _mostly(facts: Iterable[bool]) -> bool:
    votes = list(facts)
    return 2 * sum(votes) > len(votes)
