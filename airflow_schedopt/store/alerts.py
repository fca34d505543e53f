"""The alerts and recoveries of one rule, and which recipients have had them."""

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import Any, Literal

from airflow_schedopt.store.folders import Folder
from airflow_schedopt.store.records import OnError, Series, digest
from airflow_schedopt.store.versions import Origin, now

_SECONDS_TO_SEND = 60.0
"""How long to wait for another task that is sending the same alert, in case it has died."""
_RETRIES_LOOK_BACK = 10


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What a check or a risk analysis found. With no `reasons`, all is well."""

    topic: str
    project: str
    version: int
    plan_key: str
    reasons: tuple[str, ...]
    """Keys without figures, which tell a new alert from a repeated one."""
    undecided: tuple[str, ...] = ()
    """Reasons neither shown nor ruled out. They raise no alert, and end none."""
    summary: str
    causes: tuple[str, ...] = ()
    figures: Mapping[str, Any] = field(default_factory=dict)
    result: str | None = None
    """The full result's name in the project's folder."""
    origin: Origin


@dataclass(frozen=True, kw_only=True)
class Alert(Finding):
    """A finding on record. Its `reasons` include those of earlier alerts on the same plan."""

    number: int
    url: str
    raised_at: datetime

    @property
    def kind(self) -> Literal["alert", "recovery"]:
        return "alert" if self.reasons else "recovery"

    def to_dict(self) -> dict[str, Any]:
        return {**_document(self, self.reasons, self.raised_at), "url": self.url}


def _document(finding: Finding, reasons: tuple[str, ...], raised_at: datetime) -> dict[str, Any]:
    return {
        "kind": "alert" if reasons else "recovery",
        "topic": finding.topic,
        "project": finding.project,
        "version": finding.version,
        "raised_at": raised_at.isoformat(),
        "summary": finding.summary,
        "causes": list(finding.causes),
        "figures": dict(finding.figures),
        "reasons": list(reasons),
        "plan_key": finding.plan_key,
        "result": finding.result,
        "origin": finding.origin.to_dict(),
    }


def _read_alert(document: dict[str, Any], number: int, url: str) -> Alert:
    plain = ("topic", "project", "version", "plan_key", "summary", "figures", "result")
    return Alert(
        **{name: document[name] for name in plain},
        reasons=tuple(document["reasons"]),
        causes=tuple(document["causes"]),
        origin=Origin.from_dict(document["origin"]),
        number=number,
        url=url,
        raised_at=datetime.fromisoformat(document["raised_at"]),
    )


class AlertLog:
    """`replanned` tells whether another plan has taken over since an alert was raised."""

    def __init__(self, folder: Folder, name: str, replanned: Callable[[Alert], bool]) -> None:
        self._folder = folder
        self._name = name
        self._replanned = replanned
        self._series = Series(folder, name, _read_alert)

    def newest_first(self, on_error: OnError | None = None) -> Iterator[Alert]:
        return self._series.newest_first(on_error)

    def record(self, finding: Finding) -> Alert | None:
        """Write the finding if it is news. Returns the alert that stands for it, new or not."""
        while True:
            last = self._series.last()
            reasons = set(finding.reasons)
            if last is not None and finding.origin.read_before(last.origin):
                return None
            if not reasons and not (last and last.reasons):
                return None
            # A plan that was replaced and has come back starts afresh.
            same_plan = last and last.plan_key == finding.plan_key and not self._replanned(last)
            if last and same_plan and not reasons and set(finding.undecided) & set(last.reasons):
                return None
            if last and same_plan and reasons:
                if reasons <= set(last.reasons):
                    return last
                reasons.update(last.reasons)
            document = _document(finding, tuple(sorted(reasons)), now())
            if written := self._series.append(last.number + 1 if last else 1, document):
                return written if reasons else None

    def trim(self, kept: int) -> None:
        """Delete all but the latest records, with their receipts."""
        oldest = self._series.last_number() - kept + 1
        for folder in (self._name, f"{self._name}/sent") if oldest > 1 else ():
            for name in self._folder.names(folder):
                if name[:8].isdecimal() and int(name[:8]) < oldest:
                    self._folder.remove(f"{folder}/{name}")

    def raised_by(self, origin: Origin) -> list[Alert]:
        """Recent alerts of this task and its earlier tries, oldest first."""
        recent = islice(self.newest_first(lambda _: None), _RETRIES_LOOK_BACK)
        return [a for a in recent if a.reasons and a.origin.attempt == origin.attempt][::-1]

    def deliver(
        self, alert: Alert, recipient: str, sender: Origin, send: Callable[[], None]
    ) -> bool:
        """Call `send` unless the recipient has had the alert, and tell whether it was called.

        The receipt is written afterwards, so a kill in between repeats an alert and loses none.
        """
        # The time tells an alert from a deleted one that had its number.
        key = digest([recipient, alert.raised_at.isoformat()])[:16]
        receipt = f"{self._name}/sent/{alert.number:08}-{key}"
        turn, mine = f"{receipt}.sending", digest(sender.attempt).encode()
        give_up = time.monotonic() + _SECONDS_TO_SEND
        while not self._folder.exists(receipt):
            if (
                self._folder.create(turn, mine)
                or self._folder.read(turn) == mine
                or time.monotonic() > give_up
            ):
                try:
                    if self._folder.exists(receipt):
                        return False
                    send()
                    self._folder.replace(receipt, f"{now().isoformat()}\n".encode())
                    return True
                finally:
                    self._folder.remove(turn)
            time.sleep(0.25)
        return False
