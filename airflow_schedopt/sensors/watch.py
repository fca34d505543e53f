"""`WatchDagsSensor`."""

import inspect
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Any

from airflow_schedopt.compat import BaseSensorOperator, Context, PokeReturnValue, stats
from airflow_schedopt.formats.airflow.tokens import TokenSource, import_path
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.operators.connections import api_from
from airflow_schedopt.operators.notifying import (
    Notifiers,
    alert_fields,
    checked_notifiers,
    deliver,
    notify,
)
from airflow_schedopt.operators.paths import PathArgument, locate
from airflow_schedopt.store import Origin
from airflow_schedopt.watching.settings import MAX_MISS, NAME, Deadlines, Settings

if TYPE_CHECKING:
    from airflow_schedopt.watching.journal import Journal
    from airflow_schedopt.watching.records import Unsent
    from airflow_schedopt.watching.watcher import Look

_TRIES_BEFORE_TELLING = 6
_TRIES_BEFORE_RENEWAL = 3
"""A run that recovers after so many ends, so that only failures in a row lead to an alert."""
_WORTH_SENDING = timedelta(days=1)


class WatchDagsSensor(BaseSensorOperator):
    """Look at the DAGs' runs until none is under way, and alert when one is likely to be late.

    It gives up its slot between looks, and forecasts from what `LearnDagsOperator` has stored
    under the same `name`. docs/watching.md describes the arguments.

    :param stay: keep looking for this long, runs or no runs, but end as soon as the DAGs need to
        be imported again. A run that was started by hand does not stay.
    """

    template_fields: Sequence[str] = ("api_conn_id", "store", "conn_id")

    def __init__(
        self,
        *,
        dags: Deadlines,
        api_conn_id: str,
        store: PathArgument,
        name: str = NAME,
        conn_id: str | None = None,
        token_source: TokenSource | None = None,
        max_miss: float = MAX_MISS,
        notifiers: Notifiers = None,
        look_every: timedelta | None = None,
        patience: timedelta | None = None,
        stay: timedelta | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**{"mode": "reschedule", **kwargs})
        Settings(dags, max_miss, look_every, patience)
        self.dags = dict(dags)
        self.api_conn_id = api_conn_id
        self.store = store
        self.name = name
        self.conn_id = conn_id
        self.token_source = import_path(token_source)
        self.max_miss = max_miss
        self.notifiers = checked_notifiers(notifiers)
        for notifier in self.notifiers:
            # Calling either would succeed and send nothing.
            if inspect.isclass(notifier) or inspect.iscoroutinefunction(notifier):
                raise InputError(
                    "a notifier must be an instance or a plain function, and "
                    f"{getattr(notifier, '__name__', notifier)} is a class or an async function"
                )
        self.look_every = look_every
        self.patience = patience
        self.stay = stay

    def poke(self, context: Context) -> PokeReturnValue:
        tries = getattr(context.get("ti"), "try_number", 1)
        try:
            look, unsent = self._look(context)
        except Exception as error:
            if tries == _TRIES_BEFORE_TELLING:
                self._tell_of_failure(error, context)
            raise
        run, outage = context.get("dag_run"), look.state.outage
        if self.stay and run and run.start_date and run.run_type != "manual":
            is_old = datetime.now(UTC) - run.start_date > self.stay
            done = is_old or tries >= _TRIES_BEFORE_RENEWAL or bool(look.reasons_to_learn)
        else:
            done = outage.alerted if outage else not look.under_way
            if done and unsent:
                raise RuntimeError("an alert is stored, and a retry will send it")
        for reason in look.reasons_to_learn:
            self.log.info("The DAGs need to be imported again: %s", reason)
        self.poke_interval = look.pause
        return PokeReturnValue(done, {"project": self.name, "learn": bool(look.reasons_to_learn)})

    def _look(self, context: Context) -> tuple["Look", tuple["Unsent", ...]]:
        from airflow_schedopt.watching.journal import Journal
        from airflow_schedopt.watching.seeing import see
        from airflow_schedopt.watching.watcher import Watcher

        journal = Journal(locate(self.store, self.conn_id), self.name, mend=True)
        settings = Settings(self.dags, self.max_miss, self.look_every, self.patience)
        origin = Origin(self.dag_id, self.task_id, str(context.get("run_id") or ""))
        connect = partial(api_from, self.api_conn_id, self.token_source)
        look = Watcher(journal, settings, origin).look(
            partial(see, connect, journal, settings), datetime.now(UTC)
        )
        unsent = tuple(u for u in look.state.unsent if not self._send(u, journal, origin, context))
        if unsent != look.state.unsent:
            journal.save(look.state.model_copy(update={"unsent": unsent}))
        stats.gauge("schedopt.watching", look.state.outage is None, tags={"project": self.name})
        return look, unsent

    def _send(self, owed: "Unsent", journal: "Journal", origin: Origin, context: Context) -> bool:
        """Tells whether the alert is dealt with."""
        alerts = journal.alert_log(owed.dag_id)
        recent = alerts.newest_first(lambda error: self.log.error("%s", error))
        alert = next((alert for alert in recent if alert.number <= owed.number), None)
        if alert is None or alert.number != owed.number:
            return True
        if datetime.now(UTC) - alert.raised_at > _WORTH_SENDING:
            self.log.error("Giving up on sending %s", alert.url)
            return True
        fields = alert_fields(alert, "\n".join([alert.summary, *alert.causes]))
        return not deliver(alerts, alert, fields, self.notifiers, origin, context)

    def _tell_of_failure(self, error: Exception, context: Context) -> None:
        """Most likely the store is out of reach, so this alert cannot go through it."""
        from airflow_schedopt.watching.watcher import FIGURES

        summary = "The watcher keeps failing, so no deadline is being watched."
        cause = f"{type(error).__name__}; the log of {self.dag_id} has the cause."
        fields = dict.fromkeys((*FIGURES, "version", "url", "result_url")) | {
            "topic": "watch",
            "reason": "blind",
            "project": self.name,
            "raised_at": datetime.now(UTC).isoformat(),
            "summary": summary,
            "causes": [cause],
            "message": f"{summary}\n{cause}",
        }
        for notifier in self.notifiers:
            try:
                notify(notifier, fields, context)
            except Exception:  # One broken channel must not silence the others.
                self.log.exception("A notifier has failed too")
