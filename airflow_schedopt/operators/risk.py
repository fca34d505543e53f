"""`RiskAnalysisOperator`."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

from airflow_schedopt.compat import Context
from airflow_schedopt.model.moments import is_timestamp
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.words import percent
from airflow_schedopt.operators.alerting import AlertingOperator
from airflow_schedopt.operators.base import Summary, send_metrics
from airflow_schedopt.operators.publishing import PublishingOperator
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Draft, Finding, Version

if TYPE_CHECKING:
    from airflow_schedopt.analysis.risk import RiskResult

_FIGURES = (
    "method",
    "mean",
    "variance",
    "p50",
    "p80",
    "p95",
    "cvar95",
    "miss_probability",
    "deadline",
    "time_unit",
    "deliverables",
)
_DRIVERS_NAMED = 3


class RiskAnalysisOperator(AlertingOperator, PublishingOperator):
    """Find when the current plan may end, and alert past `max_miss`, `max_p95` or `max_variance`.

    The arguments are those of `airflow_schedopt.risk`, and:

    :param publish: make the chosen plan the current one, if it is shown to be better. The
        figures and any alert are then those of the new plan.
    :param notifiers: Airflow notifiers, whose templates get the alert as `alert`.
    :param on_alert: `"fail"` also fails the task, for as long as the alert stands.
    """

    template_fields: Sequence[str] = (*AlertingOperator.template_fields, "deadline", "max_p95")
    _kind = "risk"

    def __init__(
        self,
        *,
        samples: int | None = None,
        deadline: float | str | datetime | None = None,
        correlation: float = 0,
        max_miss: float | None = None,
        max_p95: float | str | datetime | None = None,
        max_variance: float | None = None,
        front: bool = False,
        risk_aversion: float | None = None,
        variance_cap: float | None = None,
        least_miss: bool = False,
        publish: bool = False,
        **kwargs: Any,
    ) -> None:
        super().__init__(publish=publish, **kwargs)
        self.samples = samples
        self.deadline = deadline
        self.correlation = correlation
        self.max_miss = max_miss
        self.max_p95 = max_p95
        self.max_variance = max_variance
        self.front = front
        self.risk_aversion = risk_aversion
        self.variance_cap = variance_cap
        self.least_miss = least_miss

    def _run(self, situation: Situation, context: Context) -> Summary:
        choosing = {
            "front": self.front or self.publish,
            "risk_aversion": self.risk_aversion,
            "variance_cap": self.variance_cap,
            "least_miss": self.least_miss,
        }
        result = self._risk(situation, situation.plan.schedule, **choosing)
        document = result.to_dict()
        version = self._publish_choice(situation, result, choosing) if self.publish else None
        if version is not None:
            self._announce(situation, context, version)
            if version.number != situation.plan.number:
                situation = replace(situation, stored_plan=version)
                result = self._risk(situation, version.schedule)
                document |= result.to_dict()
        figures = {name: document[name] for name in _FIGURES}
        summary = self._keep(situation, context, document) | figures
        for warning in result.warnings:
            self.log.warning("%s", warning)
        send_metrics(situation, miss_probability=result.miss_probability, p95=result.p95)
        for item in result.deliverables:
            send_metrics(situation, item.id, miss_probability=item.miss_probability, p95=item.p95)

        alert = None
        limits = [self.max_miss, self.max_p95, self.max_variance]
        if any(limit is not None for limit in limits):
            # Clock times move with every run, while the rule stays the same.
            rule = [_fixed(value) for value in [*limits, self.deadline, self.correlation]]
            finding = self._finding(situation, result, figures, summary["result"])
            alert = self._alert(situation, context, rule, finding)
        breaches = [breach.text for breach in result.breaches]
        summary |= {"breaches": breaches, "published": version is not None}
        return self._conclude(context, summary, alert)

    def _risk(self, situation: Situation, schedule: Schedule, **choosing: Any) -> "RiskResult":
        from airflow_schedopt.analysis.risk import risk

        return risk(
            situation.project,
            schedule,
            samples=self.samples,
            deadline=None if self.deadline == "" else self.deadline,
            correlation=self.correlation,
            max_miss=self.max_miss,
            max_p95=None if self.max_p95 == "" else self.max_p95,
            max_variance=self.max_variance,
            **choosing,
            **self._search,
        )

    def _publish_choice(
        self, situation: Situation, result: "RiskResult", settings: object
    ) -> Version | None:
        origin = situation.origin
        if earlier := situation.store.published_by(origin, situation.inputs, settings):
            return earlier
        if result.chosen is None or result.choice is None or not result.choice.improves:
            self.log.info("No plan is shown to be better than the current one.")
            return None
        if situation.inputs == situation.plan.inputs:
            # Inputs taken over from a plan are as old as that plan's.
            origin = replace(origin, read_at=situation.plan.origin.read_at)
        draft = Draft(
            schedule=result.chosen,
            inputs=situation.inputs,
            origin=origin,
            chosen_for=result.choice.rule,
        )
        return self._publish(situation, draft, settings)

    def _finding(
        self, situation: Situation, result: "RiskResult", figures: Summary, name: str
    ) -> Finding:
        drivers = result.drivers[:_DRIVERS_NAMED] if result.breaches else ()
        texts = [breach.text for breach in result.breaches]
        return Finding(
            topic=self._kind,
            project=situation.project.name,
            version=situation.plan.number,
            plan_key=situation.plan.plan_key,
            reasons=tuple(":".join(filter(None, (b.key, b.deliverable))) for b in result.breaches),
            summary=" ".join(texts) or "The risk is within its limits.",
            causes=tuple(
                f"{job.id} moves the end, and is critical "
                f"in {percent(job.criticality)} of outcomes."
                for job in drivers
            ),
            figures=figures,
            result=name,
            origin=situation.origin,
        )


def _fixed(value: object) -> object:
    if isinstance(value, datetime) or is_timestamp(value):
        return "a clock time"
    return float(value) if isinstance(value, int) else value
