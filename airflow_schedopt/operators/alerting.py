"""The base of the operators that raise alerts."""

import copy
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal, cast

from airflow_schedopt.compat import AirflowFailException, BaseNotifier, Context
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Alert, Finding, Origin

Notifier = BaseNotifier | Callable[[Context], object]
Notifiers = Notifier | Sequence[Notifier] | None


class AlertingOperator(ScheduleOperator):
    def __init__(
        self,
        *,
        notifiers: Notifiers = None,
        on_alert: Literal["notify", "fail"] = "notify",
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        if on_alert not in ("notify", "fail"):
            raise ValueError(f"on_alert must be 'notify' or 'fail', not {on_alert!r}")
        notifiers = notifiers or []
        self.notifiers = list(notifiers) if isinstance(notifiers, Sequence) else [notifiers]
        if not all(map(callable, self.notifiers)):
            raise ValueError(f"notifiers must be Airflow notifiers or functions, not {notifiers!r}")
        self.on_alert = on_alert

    def _alert(
        self, situation: Situation, context: Context, rule: object, finding: Finding
    ) -> Alert | None:
        """Record the finding, then send all that this task owes."""
        log = situation.store.alert_log(self._kind, rule)
        alert = log.record(finding)
        # A retry owes the alert of its failed try, even if things have changed since.
        owed = {a.number: a for a in [*log.raised_by(situation.origin), alert] if a is not None}
        failures = []
        for due in owed.values():
            for recipient, notifier in _recipients(self.notifiers, situation.origin):
                send = partial(_notify, notifier, due, situation, context)
                try:
                    sent = log.deliver(due, recipient, situation.origin, send)
                except Exception as error:  # One broken channel must not silence the others.
                    self.log.exception("%s could not send %s", _name(notifier), due.url)
                    failures.append(error)
                else:
                    outcome = "has sent" if sent else "had already sent"
                    self.log.info("%s %s %s", _name(notifier), outcome, due.url)
        if failures:
            problem = f"the alert is stored, and a retry will send it: {failures[0]!r}"
            raise RuntimeError(problem) from failures[0]
        return alert

    def _conclude(self, context: Context, summary: Summary, alert: Alert | None) -> Summary:
        summary = summary | {"alert_url": alert.url if alert else None}
        if alert is not None and self.on_alert == "fail":
            if self.do_xcom_push and (instance := context.get("ti")) is not None:
                instance.xcom_push("return_value", summary)
            raise AirflowFailException(_message(alert))
        return summary


def _message(alert: Alert) -> str:
    headline = f"{alert.project}, plan {alert.version}: {alert.summary}"
    return "\n".join([headline, *(f"- {cause}" for cause in alert.causes)])


def _notify(notifier: Any, alert: Alert, situation: Situation, context: Context) -> None:
    fields = {
        **alert.figures,
        "topic": alert.topic,
        "project": alert.project,
        "version": alert.version,
        "raised_at": alert.raised_at.isoformat(),
        "summary": alert.summary,
        "causes": list(alert.causes),
        "message": _message(alert),
        "url": alert.url,
        "result_url": alert.result and situation.store.url(alert.result),
    }
    # A notifier renders its fields in place. Used twice, it would take an alert's text, job
    # names included, for a template.
    fresh = copy.copy(notifier) if isinstance(notifier, BaseNotifier) else notifier
    fresh(cast(Context, {**context, "alert": fields}))


def _name(notifier: object) -> str:
    return str(getattr(notifier, "__qualname__", type(notifier).__qualname__))


def _recipients(notifiers: Sequence[Any], origin: Origin) -> Iterator[tuple[str, Any]]:
    """A name for each notifier that holds from run to run: its type and its plain settings."""
    seen: Counter[str] = Counter()
    for notifier in notifiers:
        if isinstance(notifier, BaseNotifier):
            texts = sorted(
                (key, text)
                for key, value in vars(notifier).items()
                if not key.startswith("_")
                if (text := _text(value, listed=key in notifier.template_fields))
            )
            identity = f"{_name(notifier)}{texts}"
        else:
            # Two tasks' functions may differ in ways that do not show, and a callable object's
            # attributes may change with each call.
            identity = f"{_name(notifier)}{origin.task}"
        seen[identity] += 1
        yield f"{identity}#{seen[identity]}", notifier


def _text(value: object, *, listed: bool) -> str:
    # A number may be an address, such as a chat's id.
    if isinstance(value, str | os.PathLike) or type(value) is int:
        return str(value)
    if listed and isinstance(value, Mapping):
        value = list(value.values())
    if listed and isinstance(value, list | tuple):
        return ",".join(_text(item, listed=True) for item in value)
    return ""
