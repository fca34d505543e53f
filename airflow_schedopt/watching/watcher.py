"""One look: read tonight's runs, forecast them, and record what people must be told."""

import gc
import logging
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from airflow_schedopt.store import Finding, Origin
from airflow_schedopt.store.records import digest
from airflow_schedopt.watching import rules
from airflow_schedopt.watching.accuracy import Accuracy
from airflow_schedopt.watching.blind_spots import BlindSpots
from airflow_schedopt.watching.journal import TOPIC, Journal
from airflow_schedopt.watching.records import Learned, Night, Status, Unsent, WatchState
from airflow_schedopt.watching.settings import Settings, fingerprint
from airflow_schedopt.watching.wording import Wording, caveats

log = logging.getLogger(__name__)

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class View:
    """What one look has seen."""

    start: datetime | None = None
    statuses: tuple[Status, ...] = ()
    news: tuple[str, ...] = ()
    """What Airflow has that the last import lacks."""
    absent: tuple[str, ...] = ()
    """The DAGs that are to be watched, and that Airflow lacks or hides from the login."""


@dataclass(frozen=True)
class Look:
    state: WatchState
    pause: float
    """Seconds until the next one."""
    under_way: bool
    night_ended: bool = False
    reasons_to_learn: tuple[str, ...] = ()


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """A large project is a million objects, which the collector would go through too often."""
    thresholds = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


@dataclass
class Watcher:
    """Everything is in the journal, so any process can take the next look."""

    journal: Journal
    settings: Settings
    origin: Origin
    _unsent: list[Unsent] = field(default_factory=list, init=False)

    @_seldom_collecting()
    def look(self, see: Callable[[WatchState], View], now: datetime) -> Look:
        state, learned = self.journal.state(), self.journal.learned()
        self._unsent = list(state.unsent)
        pause = self.settings.pause(learned.usual_seconds if learned else None)
        limits = rules.Limits(self.settings.max_miss, self.settings.seconds_of_patience(pause))
        was_under_way, outage = _under_way(state.nights), state.outage
        blind = BlindSpots(self._record, now)
        changes: dict[str, object]
        try:
            view = see(state)
        except Exception as error:  # Whatever blinds the watcher, people must hear of it.
            log.exception("The look has failed")
            view, changes = View(), {"outage": blind.failed_look(outage, error, limits.patience)}
            if state.unlearned and not state.unlearned.alerted:
                changes["unlearned"] = None  # No import can succeed in an outage.
        else:
            blind.end(None, outage, "The watcher sees Airflow again.")
            absent = blind.absent_dags(state, view.absent)
            nights = self._nights(state, view, limits, learned)
            changes = {"outage": None, "looked_at": now, "start": view.start, "nights": nights}
            is_current = self._is_current(learned, view, now)
            changes |= {"absent": absent, "unlearned": blind.imports(state.unlearned, is_current)}
        state = state.model_copy(update=changes)
        under_way = _under_way(state.nights)
        night_ended = was_under_way and not under_way
        reasons = self._reasons_to_learn(learned, view, night_ended=night_ended)
        if outage and not state.outage and (learned is None or now - learned.at > _DAY):
            reasons = (f"an import may have failed in the outage of {outage.since}",)
        if not reasons or digest(reasons) == state.asked_to_learn:
            reasons = ()
        state = state.model_copy(
            update={
                "unsent": tuple(dict.fromkeys(self._unsent)),
                "max_miss": self.settings.max_miss,
                "next_look_at": now + timedelta(seconds=pause),
                "asked_to_learn": digest(reasons) if reasons else state.asked_to_learn,
            }
        )
        self.journal.save(state)
        return Look(state, pause, under_way, night_ended, reasons)

    def _nights(
        self, state: WatchState, view: View, limits: rules.Limits, learned: Learned | None
    ) -> dict[str, Night]:
        nights = {dag: night for dag, night in state.nights.items() if dag in self.settings.dags}
        seen = {s.dag_id: s for s in view.statuses if not self._is_bygone(s, nights.get(s.dag_id))}
        for dag_id, night in list(nights.items()):
            status = seen.get(dag_id)
            if learned and dag_id in learned.left_out:
                lines = [f"{dag_id} is no longer watched.", learned.left_out[dag_id]]
                self._record(
                    dag_id, night.key, ("blind",), lines, {"reason": "blind", "dag_id": dag_id}
                )
                del nights[dag_id]
                continue
            if status and rules.continues(night, status, same_start=state.start == view.start):
                continue
            if not night.status.is_over:  # Its run was deleted, or left behind by the next.
                if night.status.run_id or night.notices:
                    self.journal.archive(night)
                del nights[dag_id]
            elif status:
                del nights[dag_id]
        for dag_id, status in seen.items():
            known = nights.get(dag_id) or rules.on_record(status, self.journal.past(dag_id))
            if known and (
                known.status.state == "success" or known.status.state == status.state == "failed"
            ):
                nights[dag_id] = known
                continue  # A rerun of what has been delivered misses no deadline.
            if not known and status.is_over and not _ended_since(status, state.looked_at):
                nights[dag_id] = rules.begin(status)  # It was over before anybody watched.
                continue
            step = rules.advance(known or rules.begin(status), status, limits)
            self._tell(step, learned)
            nights[dag_id] = step.night
            if status.is_over:
                self.journal.archive(step.night)
                if doubt := Accuracy.of(self.journal.past(dag_id)).doubt:
                    log.warning("%s: %s", dag_id, doubt)
        return nights

    def _is_bygone(self, status: Status, latest: Night | None) -> bool:
        if status.run_id is None or (latest and latest.status.run_id == status.run_id):
            return False
        return rules.is_bygone(status, [*self.journal.past(status.dag_id), *filter(None, [latest])])

    def _tell(self, step: rules.Step, learned: Learned | None) -> None:
        night, status = step.night, step.night.status
        wording = Wording(status)
        log.info("%s", wording.outlook())
        if step.raised:
            record = Accuracy.of(self.journal.past(status.dag_id))
            lines = [
                *wording.lines(step.raised),
                *caveats(learned, status.dag_id, record, status.at),
            ]
            reasons = tuple(notice.reason for notice in night.standing)
            figures = {"reason": step.raised, **_figures(status)}
            self._record(status.dag_id, night.key, reasons, lines, figures)
        elif step.recovered:
            self._record(status.dag_id, night.key, (), [wording.outlook()], _figures(status))

    def _is_current(self, learned: Learned | None, view: View, now: datetime) -> bool:
        if learned is None or learned.settings != fingerprint(self.settings.dags):
            return False
        # News that outlasts a fresh import is of something that no import mends.
        return not view.news or now - learned.at <= _DAY

    def _record(
        self,
        dag_id: str | None,
        key: str,
        reasons: tuple[str, ...],
        lines: list[str],
        figures: Mapping[str, Any] | None = None,
    ) -> None:
        """A look that is repeated after a crash finds its alert in the log, and adds none."""
        finding = Finding(
            topic=TOPIC,
            project=self.journal.name,
            version=self.journal.plans.current_number(),
            plan_key=key,
            reasons=reasons,
            summary=lines[0],
            causes=tuple(lines[1:]),
            figures=dict.fromkeys(FIGURES) | dict(figures or {}),
            origin=self.origin,
        )
        log.log(logging.WARNING if reasons else logging.INFO, "%s", "\n".join(lines))
        if alert := self.journal.record(dag_id, finding):
            self._unsent.append(Unsent(dag_id=dag_id, number=alert.number))

    def _reasons_to_learn(
        self, learned: Learned | None, view: View, *, night_ended: bool
    ) -> tuple[str, ...]:
        if learned is None:
            return ()  # The daily import has its first run as soon as it is defined.
        if learned.settings != (wanted := fingerprint(self.settings.dags)):
            return (f"the DAGs or their deadlines have changed ({wanted})",)
        if night_ended and learned.is_short:
            return (*view.news, f"the night of {view.start} adds to a short history")
        return view.news


FIGURES = ("reason", "dag_id", "run_id", "deadline", "p50", "p95", "miss_probability", "culprit")


def _figures(status: Status) -> dict[str, Any]:
    facts = status.model_dump(mode="json")
    facts |= facts["forecast"] or {}
    facts["culprit"] = status.cause and status.cause.culprit
    return {name: facts[name] for name in FIGURES if name in facts}


def _under_way(nights: Mapping[str, Night]) -> bool:
    return any(not night.status.is_over for night in nights.values())


def _ended_since(status: Status, moment: datetime | None) -> bool:
    return moment is not None and (status.ended or status.at) > moment
