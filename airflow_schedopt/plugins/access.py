"""What a reader may see of a plan that several DAGs share."""

from collections.abc import Callable
from dataclasses import replace

from airflow_schedopt.model.project import Job, Project
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.tasks import dag_id_of, group_of

MayRead = Callable[[str], bool]
"""Takes a DAG's id."""


def readers_share(
    project: Project, schedule: Schedule, may_read: MayRead
) -> tuple[Project, Schedule]:
    """The pools of the reader's DAGs, with other DAGs' tasks in them as nameless bars.

    Both are built anew from the few fields that a chart needs, so nothing else can name a DAG.
    """
    own = {job.id for job in schedule.jobs if may_read(dag_id_of(job.id) or job.id)}
    pools = {group_of(member) for job in schedule.jobs if job.id in own for member in job.team}
    shown = [j for j in schedule.jobs if j.id in own or pools & set(map(group_of, j.team))]
    names = {job.id: job.id for job in shown if job.id in own}
    others = (job.id for job in shown if job.id not in own)
    names |= {name: f"other/task {number}" for number, name in enumerate(others, start=1)}
    jobs = tuple(
        Job(
            names[job.id],
            job.cells,
            tuple(replace(link, job=names[link.job]) for link in job.after if link.job in names),
            job.max_team,
            job.release,
        )
        for job in project.jobs
        if job.id in names
    )
    performers = tuple(p for p in project.performers if group_of(p.id) in pools)
    return (
        Project("The joint plan", performers, jobs, project.clock, dispatch=project.dispatch),
        Schedule(tuple(replace(job, id=names[job.id]) for job in shown), clock=schedule.clock),
    )
