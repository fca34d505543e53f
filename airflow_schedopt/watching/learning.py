"""Imports the watched DAGs, and notes what the watcher and the tab need to know of that."""

from collections.abc import Collection, Iterator
from datetime import datetime
from typing import Any, NamedTuple

from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.formats.airflow.api import AirflowApi
from airflow_schedopt.formats.airflow.history import NoHistoryError
from airflow_schedopt.formats.airflow.importing import import_dags
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.project_document import read_project
from airflow_schedopt.model.tasks import group_of
from airflow_schedopt.watching.forecasts import usual_lengths
from airflow_schedopt.watching.records import Learned
from airflow_schedopt.watching.settings import Deadlines, fingerprint

_FEW_NIGHTS = 5


class Seat(NamedTuple):
    """Where the watcher's own task runs."""

    pool: str
    parallelism: int


def learn(
    api: AirflowApi,
    dags: Deadlines,
    *,
    name: str,
    runs: int,
    with_neighbours: bool,
    ignore: Collection[str],
    seat: Seat,
    now: datetime,
) -> tuple[Learned, dict[str, Any] | None]:
    """The project's document is None if no DAG can be imported yet."""

    def notes(left_out: dict[str, str]) -> dict[str, Any]:
        why = {dag_id: _sentence(left_out[dag_id]) for dag_id in dags if dag_id in left_out}
        return {"at": now, "settings": fingerprint(dags), "left_out": why}

    try:
        imported = import_dags(
            api,
            list(dags),
            deadlines=dags,
            runs=runs,
            with_neighbours=with_neighbours,
            ignore=ignore,
            joint=True,
            name=name,
        )
    except NoHistoryError as error:
        return Learned(dags=(), warnings=error.problems, **notes(dict(error.left_out))), None
    project = read_project(imported.document, None, "the imported project")
    assert project.origin is not None
    replays = {dag_id: replay_warning(project, dag_id) for dag_id in dags}
    learned = Learned(
        dags=tuple(project.origin.dags),
        nights=max(len(project.runs), 1),
        usual=usual_lengths(project),
        usual_seconds=_shortest_night(project),
        warnings=tuple(map(_sentence, (*imported.warnings, *_crowding(project, seat)))),
        replay_errors={dag_id: _sentence(text) for dag_id, text in replays.items() if text},
        is_short=len(project.runs) < min(runs, _FEW_NIGHTS),
        **notes(dict(imported.left_out)),
    )
    return learned, imported.document


def _shortest_night(project: Project) -> float | None:
    """Of the DAGs that have a deadline, or else of all."""
    assert project.origin is not None
    dags, ends = project.origin.dags, {job.id: job.end for job in run(project).jobs}
    own = [job for job in project.deliverables if job.id in dags and not dags[job.id].neighbour]
    timed = [job for job in own if job.deadline is not None] or own
    return min((max(ends[job.id] - dags[job.id].offset, 0.0) for job in timed), default=None)


def _crowding(project: Project, seat: Seat) -> Iterator[str]:
    assert project.origin is not None
    slots = project.origin.pools.get(seat.pool, -1)
    pools = {group_of(performer.id) for performer in project.performers}
    only = pools == {seat.pool}
    users = sum(seat.pool in job.cells or (only and job.max_team > 0) for job in project.jobs)
    if 0 <= slots <= min(users, seat.parallelism):
        yield (
            f"the watched DAGs can fill pool {show(seat.pool)}, and the watcher must then wait for "
            "one of their tasks to end; create a pool for it, and pass that as pool="
        )


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
