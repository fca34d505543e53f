"""How Airflow differs tonight from the project that was imported from it."""

from collections import Counter
from collections.abc import Iterable, Mapping

from airflow_schedopt.formats.airflow.capacity import capacity_of
from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.notes import about
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.progress import Layout
from airflow_schedopt.formats.airflow.records import Dag
from airflow_schedopt.formats.airflow.standing import Standing
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.model.origin import Origin
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.tasks import START, task_id_of


def mismatches(
    layout: Layout, origin: Origin, dags: Mapping[str, Dag], pools: Mapping[str, int]
) -> list[str]:
    """What a new import would mend."""
    planned = {
        (p.dag, p.task) for p in layout.jobs if p.task not in (None, START) and p.dag in dags
    }
    real = {(dag_id, task_id) for dag_id, dag in dags.items() for task_id in dag.tasks}
    groups = {performer.group for performer in layout.project.performers}
    moved = {
        (place.dag, place.task)
        for place, job in layout.jobs.items()
        if (place.dag, place.task) in real and origin.pools and job.max_team
        if (pool := dags[place.dag].tasks[place.task or ""].pool_name)
        if pool not in (groups if None in job.cells else job.cells)
        if not layout.project.is_milestone(job)
    }

    def ids(tasks: Iterable[tuple[str, str | None]]) -> list[str]:
        return sorted(Place(dag_id, task=task).job_id(origin.joint) for dag_id, task in tasks)

    return [
        *about("tasks that the project lacks are left out", ids(real - planned)),
        *about("jobs whose tasks have been removed take no time", ids(planned - real)),
        *about("tasks have moved to another pool", ids(moved)),
        *(
            f"pool {show(name)} has {pools[name]} slots, and had {size} at the import"
            for name, size in origin.pools.items()
            if pools.get(name, size) != size
        ),
        *about(
            "DAGs have another schedule",
            (
                dag_id
                for dag_id, dag in dags.items()
                if layout.project.origin and dag.timetable_summary != origin.dags[dag_id].schedule
            ),
        ),
    ]


def has_outgrown(study: Study, project: Project) -> bool:
    """Whether the first release imported the project, from a DAG that has changed since."""
    history, written = study.history, project.inputs.project if project.inputs else {}
    if "format_version" not in written or project.clock.time_unit != "seconds":
        return False
    sizes = Counter(performer.group for performer in project.performers)
    pools = capacity_of(study).performers
    if project.name not in history.dags or None in sizes:
        return False
    tasks = {task_id_of(job.id) for job in project.jobs}
    resized = pools.keys() <= history.pools.keys() and pools != sizes
    return resized or tasks != history.dags[project.name].tasks.keys()


def priorities(layout: Layout, dags: Mapping[str, Dag], night: Night) -> dict[str, int]:
    """Those that differ from the project's. A run keeps the ones that it was made with."""
    today = {dag_id: Standing.of(dag, ()).today for dag_id, dag in dags.items()}
    found = {}
    for place, job in layout.jobs.items():
        run = night.runs.get(place.run)
        instance = next(iter(run.tasks.get(place.task or "", {}).values()), None) if run else None
        priority = instance.priority_weight if instance else None
        if priority is None and not job.keep_priority:
            priority = today.get(place.dag, {}).get(place.task or "")
        if priority not in (None, job.priority):
            found[job.id] = priority or 0
    return found


def unavailable(project: Project, pools: Mapping[str, int]) -> list[str]:
    """The slots that pools have lost, short of those without which a job could never start."""
    lost: list[str] = []
    for name, size in project.origin.pools.items() if project.origin else ():
        if 0 <= pools.get(name, size) != size:
            least = max([1, pools[name], *(job.uses.get(name, 0) for job in project.jobs)])
            lost += [each.id for each in project.performers if each.group == name][least:]
    return lost
