"""`import_airflow`: what the command does, as a function."""

import os
from collections.abc import Mapping, Sequence

from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from airflow_schedopt.formats.airflow.deadlines import Deadline
from airflow_schedopt.formats.airflow.estimates import estimates_from
from airflow_schedopt.formats.airflow.importing import AirflowImport, import_dags, study_of
from airflow_schedopt.formats.airflow.places import is_joint
from airflow_schedopt.formats.airflow.reader import Progress, Reader, check_dag_ids
from airflow_schedopt.formats.airflow.tonight import Tonight, read_tonight
from airflow_schedopt.formats.load import Source, load_project
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.words import listing

_PREFIX = "SCHEDOPT_AIRFLOW_"


def import_airflow(
    dag_ids: str | Sequence[str],
    *,
    url: str | None = None,
    runs: int = 10,
    with_neighbours: bool = False,
    deadlines: Mapping[str, Deadline] | None = None,
    override_weights: bool = False,
    estimates_for: Project | Source | None = None,
    progress_for: Project | Source | None = None,
    on_progress: Progress | None = None,
) -> AirflowImport:
    """A project from DAGs and their latest nights, in `document`, with `warnings` and `summary`.

    `deadlines` gives DAGs a time of day, or a time after a run is due. With `estimates_for` or
    `progress_for`, the document is estimates for that project: recent durations, or the runs
    under way. The login comes from the environment, as for `schedopt import airflow`.
    """
    names = check_dag_ids(dag_ids)
    given = [each for each in (estimates_for, progress_for) if each is not None]
    if len(given) > 1:
        raise InputError("ask for estimates or for progress, not both")
    if given and (with_neighbours or deadlines or override_weights):
        raise InputError("neighbours, deadlines and weights are the project's; import it with them")
    project = next((p if isinstance(p, Project) else load_project(p) for p in given), None)
    if project and len(names) > 1 and not is_joint(project):
        raise InputError("the project is of one DAG, so name only that")
    with _api(url) as api:
        if project is None:
            return import_dags(
                api,
                names,
                deadlines=deadlines,
                runs=runs,
                with_neighbours=with_neighbours,
                override_weights=override_weights,
                progress=on_progress,
            )
        if progress_for is None:
            return estimates_from(study_of(Reader(api, on_progress), names, runs), project)
        tonight = read_tonight(api, project.baseline or project, dag_ids=names)
    return AirflowImport(tonight.estimates, tonight.mismatches + tonight.warnings, _states(tonight))


def _states(tonight: Tonight) -> tuple[str, ...]:
    by_state: dict[str, list[str]] = {}
    for dag_id, run in tonight.runs.items():
        by_state.setdefault(run.state, []).append(dag_id)
    states = "; ".join(f"{state}: {listing(names)}" for state, names in by_state.items())
    which = (
        "Under way since" if tonight.under_way else "Nothing is under way. The latest runs are of"
    )
    return (f"{which} {tonight.start.isoformat(timespec='seconds')} ({states}).",)


def _api(url: str | None) -> AirflowApi:
    url = url or os.environ.get(f"{_PREFIX}URL")
    if not url:
        raise InputError(f"give Airflow's address with --url or {_PREFIX}URL")
    username, password, token, source = (
        os.environ.get(_PREFIX + name) or None
        for name in ("USERNAME", "PASSWORD", "TOKEN", "TOKEN_SOURCE")
    )
    if not (token or source or (username and password)):
        raise InputError(f"set {_PREFIX}USERNAME and {_PREFIX}PASSWORD, or {_PREFIX}TOKEN")
    return AirflowApi(url, Credentials(username, password, token, source))
