"""Hands a stored alert to Airflow's notifiers, to each of them once."""

import copy
import logging
import os
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, MutableMapping, Sequence
from functools import partial
from typing import Any

from airflow_schedopt.compat import BaseNotifier, Context, call_notifier
from airflow_schedopt.store import Alert, AlertLog, Origin

log = logging.getLogger(__name__)

Notifier = BaseNotifier | Callable[[Context], object]
Notifiers = Notifier | Sequence[Notifier] | None


def checked_notifiers(notifiers: Notifiers) -> list[Notifier]:
    notifiers = notifiers or []
    listed = list(notifiers) if isinstance(notifiers, Sequence) else [notifiers]
    if not all(map(callable, listed)):
        raise ValueError(f"notifiers must be Airflow notifiers or functions, not {notifiers!r}")
    return listed


def alert_fields(alert: Alert, message: str, result_url: str | None = None) -> dict[str, Any]:
    """What a notifier's templates get as `alert`."""
    return {
        **alert.figures,
        "topic": alert.topic,
        "project": alert.project,
        "version": alert.version,
        "raised_at": alert.raised_at.isoformat(),
        "summary": alert.summary,
        "causes": list(alert.causes),
        "message": message,
        "url": alert.url,
        "result_url": result_url,
    }


def deliver(
    alerts: AlertLog,
    alert: Alert,
    fields: Mapping[str, Any],
    notifiers: Sequence[Notifier],
    sender: Origin,
    context: Context,
) -> list[Exception]:
    """Returns the errors of the notifiers that are still owed the alert."""
    failures = []
    for recipient, notifier in _recipients(notifiers, sender):
        try:
            sent = alerts.deliver(
                alert, recipient, sender, partial(notify, notifier, fields, context)
            )
        except Exception as error:  # One broken channel must not silence the others.
            log.exception("%s could not send %s", _name(notifier), alert.url)
            failures.append(error)
        else:
            outcome = "has sent" if sent else "had already sent"
            log.info("%s %s %s", _name(notifier), outcome, alert.url)
    return failures


def notify(notifier: Any, fields: Mapping[str, Any], context: Context) -> None:
    # Unpacking Airflow 2's context would warn of each of its outdated keys.
    own: Any = copy.copy(context) if isinstance(context, MutableMapping) else {}
    own["alert"] = copy.deepcopy(fields)
    if not isinstance(notifier, BaseNotifier):
        notifier(own)
        return
    # A notifier renders its fields in place. Used twice, it would take an alert's text, job
    # names included, for a template.
    own.setdefault("dag", None)
    call_notifier(copy.copy(notifier), own)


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
