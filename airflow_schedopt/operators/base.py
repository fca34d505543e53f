"""What the operators share: their inputs, their errors, being stopped, and their results."""

import threading
import uuid
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, ClassVar, cast

from airflow_schedopt.compat import AirflowFailException, BaseOperator, Context, run_date, stats
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.project import Inputs
from airflow_schedopt.operators.links import ResultLink
from airflow_schedopt.operators.paths import PathArgument
from airflow_schedopt.operators.situation import DocumentArgument, Situation, read_situation
from airflow_schedopt.routes import without_tab
from airflow_schedopt.store import Origin

if TYPE_CHECKING:
    from airflow_schedopt.compute.budget import SearchOptions

Summary = dict[str, Any]

XCOM_KEY = "schedopt"
"""Of the XCom that tells the UI what a task wrote, and where."""


class ScheduleOperator(BaseOperator):
    """The base of the operators; docs/operators.md describes the arguments.

    Subclasses import their analysis inside `_run`, so that parsing a DAG loads no numba.
    """

    template_fields: Sequence[str] = ("project", "store", "estimates", "start", "conn_id")
    ui_color = "#d7e8f7"
    operator_extra_links = (ResultLink(),)

    _kind: ClassVar[str]
    _inherits_estimates: ClassVar[bool] = True
    _stop: threading.Event | None = None

    def __init__(
        self,
        *,
        project: DocumentArgument,
        store: PathArgument,
        estimates: DocumentArgument | None = None,
        start: str | datetime | None = None,
        conn_id: str | None = None,
        performers: int | None = None,
        columns: Mapping[str, str] | None = None,
        calendar: DocumentArgument | None = None,
        sheet: str | None = None,
        capacities: Mapping[str, int] | None = None,
        time_limit: float = 10,
        seed: int = 0,
        workers: int | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.project = project
        self.store = store
        self.estimates = estimates
        self.start = start
        self.conn_id = conn_id
        self.performers = performers
        self.columns = columns
        self.calendar = calendar
        self.sheet = sheet
        self.capacities = capacities
        self.time_limit = time_limit
        self.seed = seed
        self.workers = workers

    def execute(self, context: Context | None) -> Summary:
        context = context or cast(Context, {})
        self._stop = stop = threading.Event()
        from airflow_schedopt.compute.budget import watched

        try:
            situation = self._situation(self._origin(context))
            reading = situation.project.reading
            for line in (*(reading.lines if reading else ()), *situation.reasons):
                self.log.info("%s", line)
            for warning in situation.project.warnings:
                self.log.warning("%s", warning)
            with watched(None, stop):
                return self._run(situation, context)
        except InputError as error:
            raise AirflowFailException(str(error)) from None
        finally:
            stop.set()
            self._stop = None

    def on_kill(self) -> None:
        if self._stop is not None:
            self._stop.set()

    def _situation(self, origin: Origin) -> Situation:
        return read_situation(self, self.estimates, origin, inherits=self._inherits_estimates)

    def _run(self, situation: Situation, context: Context) -> Summary:
        raise NotImplementedError

    @property
    def _search(self) -> "SearchOptions":
        return {"time_limit": self.time_limit, "seed": self.seed, "workers": self.workers}

    def _origin(self, context: Context) -> Origin:
        """Unit tests pass contexts with parts missing or mocked, which count as unknown."""
        run_id = context.get("run_id")
        map_index = getattr(context.get("ti"), "map_index", None)
        return Origin(
            dag_id=self.dag_id,
            task_id=self.task_id,
            run_id=run_id if run_id and isinstance(run_id, str) else str(uuid.uuid4()),
            map_index=map_index if isinstance(map_index, int) else -1,
            run_at=run_date(context.get("dag_run")) or datetime.now(UTC),
        )

    def _require_not_stopped(self) -> None:
        """A search that is stopped returns what it has, which must not pass for a result."""
        if self._stop is not None and self._stop.is_set():
            raise InterruptedError("the task was stopped, and its unfinished result is dropped")

    def _keep(
        self, situation: Situation, context: Context, content: Mapping[str, Any] | str
    ) -> Summary:
        """Write a result to the store, and begin the task's summary."""
        self._require_not_stopped()
        result = situation.store.write_result(self._kind, content)
        version = situation.stored_plan.number if situation.stored_plan else None
        url = situation.store.url(result)
        self._point_at(situation, context, version, result)
        self.log.info("The full result is %s", url)
        return {"project": situation.project.name, "version": version, "result": result, "url": url}

    def _point_at(
        self, situation: Situation, context: Context, version: int | None, result: str | None
    ) -> None:
        if (instance := context.get("ti")) is not None:
            pointer = {
                "store": str(self.store) if "://" in str(self.store) else situation.store.root,
                "conn_id": self.conn_id or None,
                "project": situation.store.name,
                "version": version,
                "kind": self._kind,
                "result": result,
                "dags": joint_dags(situation.inputs),
            }
            instance.xcom_push(XCOM_KEY, pointer)
            if notice := without_tab(self.dag_id):
                self.log.info("%s", notice)


def joint_dags(inputs: Inputs) -> list[str]:
    """The DAGs of a project that was imported from several. The UI asks who may read them."""
    origin = inputs.project.get("airflow") or {}
    return sorted(origin.get("dags") or ()) if origin.get("joint") else []


def send_metrics(
    situation: Situation, deliverable: str | None = None, **gauges: float | None
) -> None:
    prefix, tags = "schedopt", {"project": situation.store.name}
    if deliverable is not None:
        prefix, tags = "schedopt.deliverable", tags | {"deliverable": deliverable}
    for name, value in gauges.items():
        if value is not None:
            stats.gauge(f"{prefix}.{name}", value, tags=tags)
