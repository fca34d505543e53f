"""`SolveScheduleOperator`."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from airflow_schedopt.compat import Context, XComArg
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.operators.base import Summary
from airflow_schedopt.operators.publishing import PublishingOperator
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.store import Draft
from airflow_schedopt.store.versions import EARLIEST, SHORTEST, merit


class SolveScheduleOperator(PublishingOperator):
    """Solve, from the current plan if there is one, and publish the plan as a new version.

    :param gap: stop once the plan is proved within this fraction of the best.
    :param iterations: limit the search by steps, so that one worker and one seed repeat exactly.
    :param publish: False keeps the plan as a result only, for another task's `best_of`.
    :param best_of: the output of such tasks. This one then takes their best and does not search.
    """

    template_fields: Sequence[str] = (*PublishingOperator.template_fields, "best_of")
    _kind = "solve"
    _inherits_estimates = False

    def __init__(
        self,
        *,
        gap: float = 0,
        iterations: int | None = None,
        publish: bool = True,
        best_of: XComArg | Iterable[Any] | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(publish=publish, **kwargs)
        self.gap = gap
        self.iterations = iterations
        self.best_of = best_of

    def _run(self, situation: Situation, context: Context) -> Summary:
        settings = [self.time_limit, self.seed, self.gap, self.iterations]
        version = situation.store.published_by(situation.origin, situation.inputs, settings)
        draft = version or self._draft(situation)
        if version is None and self.publish:
            version = self._publish(situation, draft, settings)
        if version is not None:
            draft = version
            summary = self._announce(situation, context, version)
            self._point_at(situation, context, version.number, None)
        else:
            summary = self._keep(situation, context, draft.to_dict()) | {"version": None}
        if self.publish:
            situation.mark_estimates_seen()
        schedule = draft.schedule
        clock, gain = situation.project.clock, schedule.gain
        self.log.info("The plan takes %s.", clock.span(schedule.makespan))
        if gain is not None:
            self.log.info("%s", gain.summary(clock))
            summary |= {"gain": gain.to_dict()}
        return summary | {
            "published": version is not None,
            "status": schedule.status,
            "makespan": schedule.makespan,
            "lower_bound": schedule.lower_bound,
            "gap": schedule.gap,
            "changes": None if schedule.changes is None else len(schedule.changes),
        }

    def _draft(self, situation: Situation) -> Draft:
        if self.best_of is not None:
            return _best(situation, self.best_of)
        from airflow_schedopt.analysis.solve import solve

        schedule = solve(
            situation.project,
            gap=self.gap,
            iterations=self.iterations,
            previous=situation.stored_plan.schedule if situation.stored_plan else None,
            **self._search,
        )
        aim = EARLIEST if schedule.priorities else SHORTEST
        origin = situation.origin
        return Draft(schedule=schedule, inputs=situation.inputs, origin=origin, chosen_for=aim)


def _best(situation: Situation, summaries: Any) -> Draft:
    """The best of the plans that were solved from the newest inputs."""
    name = situation.project.name
    drafts = [
        Draft.from_dict(json.loads(situation.store.read_result(result)), result)
        for summary in ([summaries] if isinstance(summaries, Mapping) else summaries)
        if isinstance(summary, Mapping) and summary.get("project") == name
        if (result := summary.get("result"))
    ]
    if not drafts:
        raise InputError(f"best_of has no plan for {name!r}; give it tasks with publish=False")
    newest = max(drafts, key=lambda draft: draft.origin.read_at)
    schedules = [draft.schedule for draft in drafts if draft.inputs == newest.inputs]
    read = newest.origin
    origin = replace(situation.origin, read_at=read.read_at, estimates_file=read.estimates_file)
    return replace(newest, schedule=_with_best_bound(schedules), origin=origin)


def _with_best_bound(schedules: Sequence[Schedule]) -> Schedule:
    best = max(schedules, key=merit)
    if best.priorities:
        return best  # A bound on the makespan proves nothing about their aim.
    bound = max(schedule.lower_bound or 0.0 for schedule in schedules)
    if bound >= best.makespan:
        return replace(best, status="optimal", lower_bound=best.makespan)
    return replace(best, lower_bound=bound)
