"""`replanning_group`: the whole loop of checking, re-solving and reporting, as one task group."""

import inspect
from collections.abc import Callable, Mapping
from datetime import datetime, timedelta
from typing import Any

from airflow_schedopt.compat import DAG, BaseOperator, TaskGroup, TriggerRule, approval_operator
from airflow_schedopt.model.problems import suggestion
from airflow_schedopt.operators import RiskAnalysisOperator, SolveScheduleOperator
from airflow_schedopt.operators.base import ScheduleOperator
from airflow_schedopt.operators.notifying import Notifiers
from airflow_schedopt.operators.paths import PathArgument
from airflow_schedopt.operators.situation import DocumentArgument
from airflow_schedopt.operators.steps import (
    CheckIfPlannedOperator,
    DecideOperator,
    GroupReportOperator,
    GroupRiskOperator,
    SolveIfUnstableOperator,
)

# The approval page shows Markdown. In an indented block, job names stay plain text.
_QUESTION = """\
Approve to solve again and publish the new plan. Reject to keep the current one.

{% set check = ti.xcom_pull(task_ids="CHECK", map_indexes=ti.map_index) -%}
{{ ([check.summary] + check.causes) | map("wordwrap", 90) | join("\\n") | indent(4, true) }}
"""


def replanning_group(
    group_id: str = "replanning",
    *,
    project: DocumentArgument,
    store: PathArgument,
    estimates: DocumentArgument | None = None,
    start: str | datetime | None = None,
    deadline: float | str | datetime | timedelta | None = None,
    conn_id: str | None = None,
    notifiers: Notifiers = None,
    tolerance: float = 0.05,
    min_gain: float | str = 0,
    max_miss: float | None = None,
    max_p95: float | str | datetime | None = None,
    max_variance: float | None = None,
    approval: bool | Mapping[str, Any] = False,
    **task_arguments: Any,
) -> TaskGroup:
    """Solve if there is no plan; else check, and solve again if unstable. Then risk and a report.

    :param deadline: replaces the project's. It may also be a time of day in the DAG's time zone.
    :param approval: ask a person before replacing a plan. A mapping gives the arguments of
        Airflow's `ApprovalOperator`, such as `assigned_users` or `response_timeout`.
    :param task_arguments: for the check, solve, risk and report tasks alike: any other argument
        that all operators take, such as `time_limit`, `performers`, `retries` or `queue`.
    """
    _require_known(task_arguments)
    shared: dict[str, Any] = {
        "project": project,
        "store": store,
        "estimates": estimates,
        "start": start,
        "conn_id": conn_id,
        "group_deadline": deadline,
        **task_arguments,
    }
    in_dag = {"dag": dag} if (dag := task_arguments.get("dag")) else {}
    with TaskGroup(group_id, **in_dag) as group:
        check = CheckIfPlannedOperator(
            task_id="check", tolerance=tolerance, min_gain=min_gain, notifiers=notifiers, **shared
        )
        # Skipping the approval, or the solving, must not skip what comes after it.
        later: dict[str, Any] = shared | {"trigger_rule": TriggerRule.NONE_FAILED_MIN_ONE_SUCCESS}
        solve = SolveIfUnstableOperator(task_id="solve", check=check.output, **later)
        asks = isinstance(approval, Mapping) or approval
        approve = _approval(check.task_id, approval, dag) if asks else None
        decide = DecideOperator(
            task_id="decide",
            check=check.output,
            first=solve.task_id,
            again=(approve or solve).task_id,
            dag=dag,
        )
        risk = GroupRiskOperator(
            task_id="risk",
            max_miss=max_miss,
            max_p95=max_p95,
            max_variance=max_variance,
            notifiers=notifiers,
            **later,
        )
        report = GroupReportOperator(task_id="report", tolerance=tolerance, **later)
        decide >> solve
        if approve is not None:
            decide >> approve >> solve
        [check, solve] >> risk >> report
    return group


def _require_known(arguments: Mapping[str, Any]) -> None:
    known = _parameters(replanning_group, ScheduleOperator.__init__, BaseOperator.__init__)
    for name in arguments.keys() - (known - {"task_id"}):
        if name == "task_id":
            advice = "; its tasks are named after `group_id`"
        elif name == "on_alert":
            advice = "; a check that failed on an alert would stop the new plan from being made"
        elif name in _parameters(SolveScheduleOperator.__init__, RiskAnalysisOperator.__init__):
            advice = ", which only one of its tasks takes; put it in the DAG's `default_args`"
        else:
            advice = suggestion(name, known)
        raise TypeError(f"replanning_group() has no argument {name!r}{advice}")


def _parameters(*functions: Callable[..., object]) -> set[str]:
    parameters = (p for f in functions for p in inspect.signature(f).parameters.values())
    return {p.name for p in parameters if p.kind is not p.VAR_KEYWORD and p.name != "self"}


def _approval(check_id: str, arguments: bool | Mapping[str, Any], dag: DAG | None) -> Any:
    body = _QUESTION.replace("CHECK", check_id)
    question = {"subject": "Replace the unstable plan?", "body": body}
    given = arguments if isinstance(arguments, Mapping) else {}
    return approval_operator(task_id="approve", dag=dag, **{**question, **given})
