"""The base of the operators that can publish a plan."""

from typing import Any

from airflow_schedopt.compat import Asset, AssetAlias, Context
from airflow_schedopt.operators.base import ScheduleOperator, Summary, send_metrics
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Draft, Version

# A plain outlet would get an event whenever its task succeeds, new plan or not.
_NEW_PLANS = AssetAlias("schedopt-plans")


class PublishingOperator(ScheduleOperator):
    def __init__(self, *, publish: bool, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.publish = publish
        if publish and _NEW_PLANS not in self.outlets:
            self.outlets = [*self.outlets, _NEW_PLANS]

    def _publish(self, situation: Situation, draft: Draft, settings: object) -> Version | None:
        """None if the current plan stays."""
        self._require_not_stopped()
        publication = situation.store.publish(draft, settings)
        if publication.refusal is not None:
            self.log.warning("The plan is not published: %s.", publication.refusal)
            return None
        return publication.version

    def _announce(self, situation: Situation, context: Context, version: Version) -> Summary:
        schedule = version.schedule
        summary: Summary = {
            "project": situation.project.name,
            "version": version.number,
            "url": version.url,
            "makespan": schedule.makespan,
        }
        self.log.info("Published version %d: %s", version.number, version.url)
        send_metrics(situation, makespan=schedule.makespan, gap=schedule.gap)
        if (events := context.get("outlet_events")) is not None:
            events[_NEW_PLANS].add(Asset(f"schedopt-{situation.store.name}"), extra=dict(summary))
        return summary
