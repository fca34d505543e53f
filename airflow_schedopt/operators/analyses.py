"""The operators that only describe the current plan."""

from collections.abc import Sequence
from typing import Any

from airflow_schedopt.compat import Context
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.situation import Situation


class StabilityRegionOperator(ScheduleOperator):
    """Find how far durations may move before the current plan should change.

    :param tolerance: how much longer than the best plan the current one may take, as a fraction.
    :param perturb: durations to grow together, each `JOB` or `JOB@PERFORMER`. Without any, the
        result is the table of all jobs.
    :param up_to: where the growth ends.
    """

    template_fields: Sequence[str] = (*ScheduleOperator.template_fields, "perturb")
    _kind = "stability"

    def __init__(
        self,
        *,
        tolerance: float = 0.05,
        perturb: str | Sequence[str] = (),
        up_to: float | str | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.tolerance = tolerance
        self.perturb = perturb
        self.up_to = up_to

    def _run(self, situation: Situation, context: Context) -> Summary:
        from airflow_schedopt.analysis.stability import stability

        document = stability(
            situation.project,
            situation.plan.schedule,
            tolerance=self.tolerance,
            perturb=[self.perturb] if isinstance(self.perturb, str) else self.perturb,
            up_to=self.up_to,
            solved_from=situation.plan.solved_from(),
            **self._search,
        ).to_dict()
        summary = self._keep(situation, context, document) | {"makespan": document["makespan"]}
        if "segments" in document:
            return summary | {"radius": document["radius"], "segments": len(document["segments"])}
        return summary | {"uniform": document["uniform"], "most_fragile": document["jobs"][0]["id"]}


class IntervalAnalysisOperator(ScheduleOperator):
    """Find the best and worst case over the durations' ranges, and the plans that may be best."""

    _kind = "intervals"

    def _run(self, situation: Situation, context: Context) -> Summary:
        from airflow_schedopt.analysis.intervals import intervals

        result = intervals(situation.project, situation.plan.schedule, **self._search)
        return self._keep(situation, context, result.to_dict()) | {
            "best_case": result.best_case,
            "worst_case": result.worst_case,
            "makespan_min": result.given.makespan_min,
            "makespan_max": result.given.makespan_max,
            "has_dominant": result.dominant is not None,
            "complete": result.complete,
            "candidates": len(result.schedules),
        }


class ScheduleReportOperator(ScheduleOperator):
    """Write the current plan's report, one self-contained HTML page, into the store.

    :param tolerance: how much longer than the best plan the current one may take, as a fraction.
    """

    _kind = "report"

    def __init__(self, *, tolerance: float = 0.05, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.tolerance = tolerance

    def _run(self, situation: Situation, context: Context) -> Summary:
        from airflow_schedopt.report import render_report

        plan = situation.plan
        previous = situation.store.before(plan)
        page = render_report(
            situation.project,
            plan.schedule,
            previous=previous.schedule if previous else None,
            solved_from=plan.solved_from(),
            tolerance=self.tolerance,
            **self._search,
        )
        return self._keep(situation, context, page)
