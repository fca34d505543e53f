"""The tasks that only `replanning_group` uses."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from airflow_schedopt.compat import BaseBranchOperator, Context
from airflow_schedopt.model.errors import MissingFileError
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.model.schedule_document import schedule_from_document
from airflow_schedopt.operators.analyses import ScheduleReportOperator
from airflow_schedopt.operators.base import ScheduleOperator, Summary
from airflow_schedopt.operators.check import CheckStabilityOperator
from airflow_schedopt.operators.risk import RiskAnalysisOperator
from airflow_schedopt.operators.situation import Situation, read_situation
from airflow_schedopt.operators.solve import SolveScheduleOperator
from airflow_schedopt.store import Draft, Origin
from airflow_schedopt.store.versions import merit

_ROUNDING = 1e-9


class _InGroup(ScheduleOperator):
    """Takes the group's `deadline`, under a name that a DAG's `default_args` do not use."""

    template_fields: Sequence[str] = (*ScheduleOperator.template_fields, "group_deadline")

    def __init__(self, *, group_deadline: object = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.group_deadline = group_deadline

    def _situation(self, origin: Origin) -> Situation:
        dag = self.get_dag()
        return read_situation(
            self,
            self.estimates,
            origin,
            inherits=True,
            deadline=self.group_deadline,
            zone="UTC" if dag is None else dag.timezone.name,
        )


class CheckIfPlannedOperator(_InGroup, CheckStabilityOperator):
    """A check to which an empty store is no error, and which tells whether to solve."""

    def _run(self, situation: Situation, context: Context) -> Summary:
        if situation.stored_plan is None:
            self.log.info("There is no plan to check yet.")
            return {"version": None, "verdict": None, "regret": None, "url": None, "solve": True}
        summary = super()._run(situation, context)
        # A plan chosen for its risk was known not to be the shortest.
        deliberate = situation.plan.chosen_for_risk and not summary["changed"]
        if outgrown := situation.outgrown():
            self.log.info("%s", outgrown)
            return summary | {"solve": True, "causes": [*summary["causes"], outgrown]}
        return summary | {"solve": summary["verdict"] == "unstable" and not deliberate}


class SolveIfUnstableOperator(_InGroup, SolveScheduleOperator):
    """Solves for the estimates that the check judged: given none, those of the current plan."""

    template_fields: Sequence[str] = (
        *SolveScheduleOperator.template_fields,
        "group_deadline",
        "check",
    )

    def __init__(self, *, check: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.check = check

    def _draft(self, situation: Situation) -> Draft:
        """The search may miss the plan that the check found, and the alert has promised that."""
        draft = super()._draft(situation)
        solved, found = draft.schedule, self._better_schedule(situation)
        if found is None or not _is_better(found, solved):
            return draft
        if violations(situation.project, found):
            return draft  # The estimates have changed since the check.
        bound = min(solved.lower_bound or 0.0, found.makespan)
        return replace(draft, schedule=replace(found, status="feasible", lower_bound=bound))

    def _better_schedule(self, situation: Situation) -> Schedule | None:
        if situation.stored_plan is None or situation.plan.number != self.check["version"]:
            return None
        try:
            result = json.loads(situation.store.read_result(self.check["result"]))
        except MissingFileError:
            return None
        better = result["better_schedule"]
        return None if better is None else schedule_from_document(better, self.check["url"])


def _is_better(found: Schedule, solved: Schedule) -> bool:
    if found.priorities:
        return found.priorities != solved.priorities and merit(found) > merit(solved)
    return found.makespan < solved.makespan * (1 - _ROUNDING)


class GroupRiskOperator(_InGroup, RiskAnalysisOperator):
    template_fields: Sequence[str] = (*RiskAnalysisOperator.template_fields, "group_deadline")


class GroupReportOperator(_InGroup, ScheduleReportOperator):
    pass


class DecideOperator(BaseBranchOperator):
    template_fields: Sequence[str] = ("check",)

    def __init__(self, *, check: Any, first: str, again: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.check = check
        self.first = first
        self.again = again

    def choose_branch(self, context: Context) -> str | None:
        if not self.check["solve"]:
            return None
        return self.first if self.check["version"] is None else self.again
