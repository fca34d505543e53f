"""`LearnDagsOperator`."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime
from typing import Any

from airflow_schedopt.compat import (
    AirflowFailException,
    AirflowSkipException,
    BaseOperator,
    Context,
    conf,
)
from airflow_schedopt.formats.airflow.tokens import TokenSource, import_path
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.connections import api_from
from airflow_schedopt.operators.paths import PathArgument, locate
from airflow_schedopt.watching.settings import NAME, RUNS, Deadlines, checked_dags

WATCH_XCOM_KEY = "schedopt_watch"
"""Of the XCom that tells the UI which DAGs are watched, and in which store."""


class LearnDagsOperator(BaseOperator):
    """Import the DAGs and their recent runs into the store, as one project called `name`.

    It is skipped while none of the DAGs has a finished run.

    :param dags: each DAG's deadline: a time of day, a timedelta after the run is due, or None.
    :param runs: how many nights to learn from.
    :param with_neighbours: also simulate the other DAGs that use the same pools.
    :param ignore: DAGs that are never taken for neighbours. This task's own is one of them.
    """

    template_fields: Sequence[str] = ("api_conn_id", "store", "conn_id")
    ui_color = ScheduleOperator.ui_color

    def __init__(
        self,
        *,
        dags: Deadlines,
        api_conn_id: str,
        store: PathArgument,
        name: str = NAME,
        conn_id: str | None = None,
        token_source: TokenSource | None = None,
        runs: int = RUNS,
        with_neighbours: bool = True,
        ignore: Collection[str] = (),
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if type(runs) is not int or runs < 1:
            raise InputError(f"runs must be a whole number, 1 or more, not {runs!r}")
        self.dags = checked_dags(dags)
        self.api_conn_id = api_conn_id
        self.store = store
        self.name = name
        self.conn_id = conn_id
        self.token_source = import_path(token_source)
        self.runs = runs
        self.with_neighbours = with_neighbours
        self.ignore = tuple(ignore)

    def execute(self, context: Context) -> Summary:
        try:
            return self._run(context)
        except InputError as error:
            raise AirflowFailException(str(error)) from None

    def _run(self, context: Context) -> Summary:
        from airflow_schedopt.watching.journal import PROJECT_FILE, Journal
        from airflow_schedopt.watching.learning import Seat, learn

        journal = Journal(locate(self.store, self.conn_id), self.name, mend=True)
        store = str(self.store) if "://" in str(self.store) else journal.plans.root
        if (instance := context.get("ti")) is not None:
            pointer = {"store": store, "conn_id": self.conn_id or None, "project": self.name}
            instance.xcom_push(
                WATCH_XCOM_KEY, pointer | {"dags": list(self.dags), "own": self._own}
            )
        with api_from(self.api_conn_id, self.token_source) as api:
            learned, document = learn(
                api,
                self.dags,
                name=self.name,
                runs=self.runs,
                with_neighbours=self.with_neighbours,
                ignore=self._own,
                seat=Seat(self.pool, conf.getint("core", "parallelism")),
                now=datetime.now(UTC),
            )
        journal.save_learned(learned, document)
        for warning in learned.warnings:
            self.log.warning("%s", warning)
        if document is None:
            raise AirflowSkipException("None of the DAGs has a finished run to learn from yet.")
        return {
            "project": self.name,
            "url": f"{store.rstrip('/')}/{journal.plans.name}/{PROJECT_FILE}",
            "jobs": len(document["jobs"]),
            "runs": learned.nights,
            "left_out": list(learned.left_out),
            "warnings": list(learned.warnings),
        }

    @property
    def _own(self) -> list[str]:
        return [self.dag_id, *self.ignore]
