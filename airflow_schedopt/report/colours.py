"""Which DAG each job belongs to, and the colour of each DAG."""

from collections import Counter

from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.tasks import dag_id_of

_COLOURS = 10


class Dags:
    """Those with the most work get a colour each, and the rest take turns at two greys."""

    def __init__(self, project: Project, schedule: Schedule) -> None:
        ids = {job.id: dag_id_of(job.id) for job in schedule.jobs}
        known = set(ids.values()) if project.dispatch == "priority" else set()
        self.of = {
            job: dag if dag and dag in known else job if job in known else ""
            for job, dag in ids.items()
        }
        """By job. It is empty for a job of no DAG."""
        work: Counter[str] = Counter()
        starts: dict[str, float] = {}
        for job in sorted(schedule.jobs, key=lambda job: job.start):
            if job.takes_time and not project.jobs[project.job_index[job.id]].is_wait:
                work[self.of[job.id]] += round(1000 * (job.end - job.start))
                starts.setdefault(self.of[job.id], job.start)
        self.names = list(dict.fromkeys([*starts, *self.of.values()]))
        """In the order in which they begin to work."""
        busiest = {name for name, _ in work.most_common(_COLOURS)}
        self.coloured = [name for name in self.names if name in busiest]
        self.colour = {name: f"grey{n % 2}" for n, name in enumerate(self.names)}
        self.colour |= {name: f"c{n}" for n, name in enumerate(self.coloured)}

    @property
    def several(self) -> bool:
        return len(self.names) > 1
