"""`EstimatesChangedSensor`."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import Any

from airflow_schedopt.compat import (
    AirflowFailException,
    BaseSensorOperator,
    Context,
    PokeReturnValue,
    conf,
)
from airflow_schedopt.formats.files import describe
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.operators.paths import PathArgument, identify, locate, open_store
from airflow_schedopt.operators.situation import DocumentArgument, parse, read_document
from airflow_schedopt.triggers.estimates import EstimatesDifferTrigger
from airflow_schedopt.triggers.watch import Watch


class EstimatesChangedSensor(BaseSensorOperator):
    """Wait until the estimates file differs from what was last solved or checked for the project.

    A change made between two runs therefore counts. The arguments are those of the operators, and:

    :param deferrable: wait in the triggerer. The default is Airflow's `default_deferrable`.
    """

    template_fields: Sequence[str] = ("project", "store", "estimates", "start", "conn_id")

    def __init__(
        self,
        *,
        project: DocumentArgument,
        store: PathArgument,
        estimates: PathArgument,
        start: str | None = None,
        conn_id: str | None = None,
        performers: int | None = None,
        columns: Mapping[str, str] | None = None,
        calendar: DocumentArgument | None = None,
        sheet: str | None = None,
        capacities: Mapping[str, int] | None = None,
        deferrable: bool = conf.getboolean("operators", "default_deferrable", fallback=False),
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
        self.deferrable = deferrable

    def poke(self, context: Context) -> PokeReturnValue:
        return self._look(self._last_seen())

    def execute(self, context: Context) -> Any:
        if not self.deferrable:
            return super().execute(context)
        known = self._last_seen()
        found = self._look(known)
        if not found:
            self._defer_until_other_than(known)
        return found.xcom_value

    def _defer_until_other_than(self, known: str | None) -> None:
        trigger = EstimatesDifferTrigger(
            estimates=str(self.estimates),
            conn_id=self.conn_id,
            columns=None if self.columns is None else dict(self.columns),
            poke_interval=self.poke_interval,
            known=known,
        )
        timeout = timedelta(seconds=self.timeout)
        self.defer(trigger=trigger, method_name="execute_complete", timeout=timeout)

    def execute_complete(self, context: Context, event: dict[str, Any]) -> dict[str, Any]:
        return event

    def _look(self, known: str | None) -> PokeReturnValue:
        path = str(self.estimates)
        watch = Watch(path, self.conn_id, self.columns, self.poke_interval)
        digest = asyncio.run(watch.change(known))
        return PokeReturnValue(digest is not None, {"estimates": describe(path), "digest": digest})

    def _last_seen(self) -> str | None:
        try:
            parsed = parse(self, read_document(self.project, self.conn_id))
            # A table of estimates may be the only workbook, and the name does not depend on it.
            name = replace(parsed, sheet=None).build(start=self.start or None).name
            store = open_store(self.store, self.conn_id, name)
            return store.noted(
                "estimates", identify(describe(locate(self.estimates, self.conn_id)))
            )
        except InputError as error:
            raise AirflowFailException(str(error)) from None
