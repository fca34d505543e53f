"""All that a history shows, worked out once."""

from dataclasses import dataclass
from typing import Self

from airflow_schedopt.formats.airflow.crossings import Crossings, find_crossings
from airflow_schedopt.formats.airflow.delays import Pace, learn_pace
from airflow_schedopt.formats.airflow.graph import Graph
from airflow_schedopt.formats.airflow.history import History
from airflow_schedopt.formats.airflow.limits import Limits, find_limits
from airflow_schedopt.formats.airflow.measurements import Measured, measure
from airflow_schedopt.formats.airflow.nights import Turn
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import Task
from airflow_schedopt.formats.airflow.stages import Stages
from airflow_schedopt.formats.airflow.starts import Start, find_starts
from airflow_schedopt.formats.airflow.trace import Step, Tracer
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import MAX_JOBS


@dataclass(frozen=True)
class Study:
    history: History
    pace: Pace
    limits: Limits
    crossings: Crossings
    starts: dict[Turn, Start]
    steps: dict[Place, Step]
    jobs: dict[Place, Measured]
    """All but the milestones."""
    pokers: set[Place]

    @classmethod
    def of(cls, history: History) -> Self:
        graphs = {
            dag_id: Graph(dag, list(history.runs_of(dag_id)))
            for dag_id, dag in history.dags.items()
        }
        if sum(len(graphs[dag_id].after) for dag_id, _ in history.all_turns()) > MAX_JOBS:
            raise InputError(f"a night has over {MAX_JOBS:,} task instances; import fewer DAGs")
        pace = learn_pace(history)
        limits = find_limits(history, pace)
        crossings = find_crossings(history, graphs)
        starts = find_starts(history, crossings.causes)
        stages = Stages(history, graphs, crossings, starts, pace, limits)
        steps = stages.build()
        jobs = measure(history, Tracer(steps, history.dags, pace.delays))
        return cls(history, pace, limits, crossings, starts, steps, jobs, stages.pokers)

    def task(self, place: Place) -> Task | None:
        return self.history.dags[place.dag].tasks.get(place.task or "")

    def job_id(self, place: Place) -> str:
        return place.job_id(self.history.origin.joint)

    def task_id(self, place: Place) -> str:
        return self.job_id(Place(place.dag, task=place.task))

    def holds_slot(self, place: Place) -> bool:
        job = self.jobs.get(place)
        return self.steps[place].kind == "work" and bool(job and (job.usual or job.mean))
