"""What the watcher cannot see. Each gap is told once it has lasted, and its end is recorded."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.watching.records import Outage, WatchState
from airflow_schedopt.watching.wording import absent_lines, outage_lines, unlearned_lines

_SECONDS_TO_DEPLOY = 3600.0
"""Time for a new DAG file to be parsed, and for the import that follows."""


@dataclass(frozen=True)
class BlindSpots:
    record: Callable[[str | None, str, tuple[str, ...], list[str], Mapping[str, Any] | None], None]
    now: datetime

    def failed_look(self, known: Outage | None, error: Exception, patience: float) -> Outage:
        # Other errors come from libraries and from users' code, and may quote a secret.
        is_safe = isinstance(error, InputError | ConnectionError)
        text = (
            str(error) if is_safe else f"{type(error).__name__}; the watcher's log has the cause."
        )
        gap = (known or Outage(since=self.now, error="")).model_copy(update={"error": text})
        return self._tell(None, gap, patience, outage_lines(gap, self.now))

    def imports(self, known: Outage | None, are_current: bool) -> Outage | None:
        """Looks succeed even while the import keeps failing, with old deadlines or none."""
        if are_current:
            self.end(None, known, "The DAGs have been imported.")
            return None
        hint = "The log of the task that learns has the cause."
        gap = known or Outage(since=self.now, error=hint)
        return self._tell(None, gap, _SECONDS_TO_DEPLOY, unlearned_lines(gap, self.now))

    def absent_dags(self, state: WatchState, dag_ids: Collection[str]) -> dict[str, Outage]:
        """A misspelt id would otherwise leave its deadline unwatched, and everything green."""
        for dag_id in state.absent.keys() - dag_ids:
            self.end(dag_id, state.absent[dag_id], f"{dag_id} is no longer missing.")
        gaps, hint = {}, "Check its id in watch_dags, and that the watcher's login may read it."
        for dag_id in dag_ids:
            # One that had a night is told of at once, as no longer watched.
            new = Outage(since=self.now, error=hint, alerted=dag_id in state.nights)
            gap = state.absent.get(dag_id, new)
            lines = absent_lines(dag_id, gap, self.now)
            gaps[dag_id] = self._tell(dag_id, gap, _SECONDS_TO_DEPLOY, lines)
        return gaps

    def end(self, dag_id: str | None, gap: Outage | None, sentence: str) -> None:
        if gap and gap.alerted:
            self.record(dag_id, str(gap.since), (), [sentence], None)

    def _tell(self, dag_id: str | None, gap: Outage, patience: float, lines: list[str]) -> Outage:
        if gap.alerted or (self.now - gap.since).total_seconds() < patience:
            return gap
        figures = {"reason": "blind", "dag_id": dag_id}
        self.record(dag_id, str(gap.since), ("blind",), lines, figures)
        return gap.model_copy(update={"alerted": True})
