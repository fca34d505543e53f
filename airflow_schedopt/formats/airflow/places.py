"""Where in Airflow a job is."""

from typing import NamedTuple

from airflow_schedopt.formats.airflow.nights import Night, Turn
from airflow_schedopt.formats.airflow.records import UNMAPPED, Instance
from airflow_schedopt.model.origin import Origin
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.tasks import JobName, Part


class Place(NamedTuple):
    dag: str
    turn: int = 1
    task: str | None = None
    """None for the end of the run."""
    map_index: int = UNMAPPED
    part: Part | None = None

    @classmethod
    def of(cls, job_id: str, origin: Origin) -> "Place | None":
        """None for a job of none of the DAGs."""
        name = JobName.of(job_id)
        dag, _, task = name.task.partition("/")
        if not origin.joint:
            dag, task = next(iter(origin.dags)), name.task
        index = UNMAPPED if name.map_index is None else name.map_index
        return cls(dag, name.turn, task or None, index, name.part) if dag in origin.dags else None

    @property
    def run(self) -> Turn:
        return self.dag, self.turn

    def job_id(self, joint: bool) -> str:
        task = "/".join(filter(None, (self.dag if joint else None, self.task)))
        index = None if self.map_index == UNMAPPED else self.map_index
        return JobName(task, index, self.turn, self.part).id

    def stage(self, part: Part | None) -> "Place":
        return self._replace(part=part)

    def instance(self, night: Night) -> Instance | None:
        run = night.runs.get(self.run)
        return run.tasks.get(self.task or "", {}).get(self.map_index) if run else None


def is_joint(project: Project) -> bool:
    return project.origin.joint if project.origin else any("/" in job.id for job in project.jobs)
