"""`UpdatePlanOperator`."""

from typing import Any

from airflow_schedopt.compat import Context
from airflow_schedopt.operators.base import Summary
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.operators.solve import SolveScheduleOperator


class UpdatePlanOperator(SolveScheduleOperator):
    """Solve and publish only if there is no plan, tasks or pools changed, or it is unstable.

    :param tolerance: how much worse than the best plan the current one may be, as a fraction.
    """

    def __init__(self, *, tolerance: float = 0.05, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.tolerance = tolerance

    def _run(self, situation: Situation, context: Context) -> Summary:
        from airflow_schedopt.analysis.check import check

        plan, project = situation.stored_plan, situation.project
        if plan is None or plan.origin.attempt == situation.origin.attempt:
            return super()._run(situation, context)
        if reason := situation.outgrown():
            self.log.info("%s", reason)
            return super()._run(situation, context)
        result = check(
            project,
            plan.schedule,
            tolerance=self.tolerance,
            solved_from=plan.solved_from(),
            **self._search,
        )
        self.log.info("%s", " ".join([result.summary, *result.causes]))
        if result.verdict == "unstable":
            return super()._run(situation, context)
        self._require_not_stopped()
        self._point_at(situation, context, plan.number, None)
        return {
            "project": project.name,
            "version": plan.number,
            "url": plan.url,
            "published": False,
        }
