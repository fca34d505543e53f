"""Runs a DAG file under `dag.test()`, and gathers what the run left in Airflow's database."""

from dataclasses import dataclass
from pathlib import Path
from textwrap import dedent

from airflow import settings
from airflow.utils.db import initdb
from airflow.utils.session import create_session
from sqlalchemy import select

from airflow_schedopt.compat import AIRFLOW

if AIRFLOW >= (3, 2):
    from airflow.dag_processing.dagbag import DagBag
    from airflow.sdk.exceptions import AirflowTaskTimeout
else:
    from airflow.exceptions import AirflowTaskTimeout
    from airflow.models.dagbag import DagBag
if AIRFLOW >= (3, 0):
    from airflow.models.asset import AssetEvent
    from airflow.models.xcom import XComModel
else:
    from airflow.models.dataset import DatasetEvent as AssetEvent
    from airflow.models.xcom import BaseXCom as XComModel

_IMPORTS = """\
from datetime import timedelta
from airflow_schedopt import replanning_group
from airflow_schedopt.operators import *
from airflow_schedopt.sensors import *
from devtools.airflow_names import DAG
"""


@dataclass
class Run:
    """Tasks go by their id, and mapped ones by `(id, index)`."""

    state: str
    states: dict
    tries: dict
    returned: dict
    asset_events: list


class DagRunner:
    def __init__(self):
        initdb()
        if AIRFLOW == (3, 0):
            from airflow.dag_processing.bundles.manager import DagBundlesManager

            DagBundlesManager().sync_bundles_to_db()
        self._folder = Path(settings.DAGS_FOLDER)
        self._folder.mkdir(exist_ok=True)

    def run(self, source, **options):
        """`source` is a DAG file, or the text of one without the usual imports."""
        text = source.read_text() if isinstance(source, Path) else _IMPORTS + dedent(source)
        if isinstance(source, Path):
            text = text.replace("__file__", repr(str(source)))
        file = self._folder / "under_test.py"
        file.write_text(text)
        bag = DagBag(self._folder)
        assert not bag.import_errors
        (dag,) = bag.dags.values()
        if AIRFLOW < (3, 1):
            bag.sync_to_db(*([] if AIRFLOW < (3, 0) else ["dags-folder", None]))
        if AIRFLOW < (3, 0) and "logical_date" in options:
            options["execution_date"] = options.pop("logical_date")
        try:
            return _outcome(dag.test(**options))
        except AirflowTaskTimeout:  # Airflow 2 lets it through, once it has failed the task.
            return _outcome(dag.get_last_dagrun(include_externally_triggered=True))


def _outcome(run):
    def name(row):
        return row.task_id if row.map_index < 0 else (row.task_id, row.map_index)

    with create_session() as session:
        tasks = run.get_task_instances(session=session)
        xcoms = select(XComModel).filter_by(dag_run_id=run.id, key="return_value")
        events = select(AssetEvent).filter_by(source_dag_id=run.dag_id, source_run_id=run.run_id)
        return Run(
            state=run.state,
            states={name(task): task.state for task in tasks},
            tries={name(task): task.try_number for task in tasks},
            returned={name(xcom): xcom.value for xcom in session.scalars(xcoms)},
            asset_events=[(_asset_of(event), event.extra) for event in session.scalars(events)],
        )


def _asset_of(event):
    return event.asset.name if AIRFLOW >= (3, 0) else event.dataset.uri
