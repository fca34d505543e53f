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
from airflow_schedopt.operators.base import Summary
from airflow_schedopt.operators.check import CheckStabilityOperator
from airflow_schedopt.operators.situation import Situation
from airflow_schedopt.operators.solve import SolveScheduleOperator
from airflow_schedopt.store import Draft
from airflow_schedopt.store.versions import SHORTEST

_ROUNDING = 1e-9


class CheckIfPlannedOperator(CheckStabilityOperator):
    """A check to which an empty store is no error, and which tells whether to solve."""

    def _run(self, situation: Situation, context: Context) -> Summary:
        if situation.stored_plan is None:
            self.log.info("There is no plan to check yet.")
            return {"version": None, "verdict": None, "regret": None, "url": None, "solve": True}
        summary = super()._run(situation, context)
        # A plan chosen for its risk was known not to be the shortest.
        deliberate = situation.plan.chosen_for != SHORTEST and not summary["changed"]
        return summary | {"solve": summary["verdict"] == "unstable" and not deliberate}


class SolveIfUnstableOperator(SolveScheduleOperator):
    """Solves for the estimates that the check judged: given none, those of the current plan."""

    template_fields: Sequence[str] = (*SolveScheduleOperator.template_fields, "check")
    _inherits_estimates = True

    def __init__(self, *, check: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.check = check

    def _draft(self, situation: Situation) -> Draft:
        """The search may miss the plan that the check found, and the alert has promised that."""
        draft = super()._draft(situation)
        solved, found = draft.schedule, self._better_schedule(situation)
        if found is None or found.makespan >= solved.makespan * (1 - _ROUNDING):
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
