"""The base of the operators that raise alerts."""

from dataclasses import replace
from typing import Any, Literal

from airflow_schedopt.compat import AirflowFailException, Context
from airflow_schedopt.model.origin import replay_warning
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.notifying import Notifiers, alert_fields, checked_notifiers, deliver
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Alert, Finding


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
        self.notifiers = checked_notifiers(notifiers)
        self.on_alert = on_alert

    def _alert(
        self, situation: Situation, context: Context, rule: object, finding: Finding
    ) -> Alert | None:
        """Record the finding, then send all that this task owes."""
        if finding.reasons and (doubt := replay_warning(situation.project)):
            finding = replace(finding, causes=(*finding.causes, f"{doubt[0].upper()}{doubt[1:]}."))
        log = situation.store.alert_log(self._kind, rule)
        alert = log.record(finding)
        # A retry owes the alert of its failed try, even if things have changed since.
        owed = {a.number: a for a in [*log.raised_by(situation.origin), alert] if a is not None}
        failures = []
        for due in owed.values():
            fields = alert_fields(
                due, _message(due), due.result and situation.store.url(due.result)
            )
            failures += deliver(log, due, fields, self.notifiers, situation.origin, context)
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
