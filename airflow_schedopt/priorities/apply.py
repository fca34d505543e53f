"""The one line that a DAG file needs to follow a plan."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from airflow.sdk import DAG, get_parsing_context

from airflow_schedopt.analysis.arguments import require_non_negative
from airflow_schedopt.formats.load import load_schedule
from airflow_schedopt.model.clock import Clock, readable
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.operators.paths import PathArgument, locate
from airflow_schedopt.priorities.reading import next_runs_plan, within
from airflow_schedopt.priorities.settings import propose

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AppliedPlan:
    """What `apply_plan` did. The makespans are in `time_unit`, and None when unknown."""

    applied: bool
    notes: tuple[str, ...] = ()
    version: int | None = None
    time_unit: str | None = None
    planned_makespan: float | None = None
    expected_makespan: float | None = None
    """Of a simulated scheduler that follows the new priorities."""
    default_makespan: float | None = None
    """Of the same, in the same pools and queues, with the priorities that the DAG had."""

    def __str__(self) -> str:
        if not self.applied:
            return "No plan is applied, and the DAG runs as before."
        plan = "a plan" if self.version is None else f"version {self.version} of the plan"
        if self.expected_makespan is None or self.default_makespan is None:
            return f"Priorities follow {plan}."
        span = Clock(self.time_unit).span if self.time_unit else readable
        return (
            f"Priorities follow {plan}: expect {span(self.expected_makespan)}, against "
            f"{span(self.default_makespan)} in the default order. "
            f"The plan itself takes {span(self.planned_makespan or 0)}."
        )


def apply_plan(
    dag: DAG,
    store: PathArgument | None = None,
    *,
    schedule: PathArgument | None = None,
    project_name: str | None = None,
    conn_id: str | None = None,
    pools: Mapping[str, str] | None = None,
    queues: Mapping[str, str] | None = None,
    timeout: float = 5,
) -> AppliedPlan:
    """Give the DAG's tasks the priorities of the plan in `store`, or in the file `schedule`.

    Call it once the DAG has its tasks. `pools` and `queues` map performers, or groups of them, to
    Airflow's. If no plan can be read in `timeout` seconds, the DAG stays as it is: only a wrong
    argument raises. The expected makespan goes to the log and to the DAG's documentation.
    """
    places = _checked_places(pool=pools, queue=queues)
    require_non_negative(timeout=timeout)
    source = schedule if store is None else store
    if not isinstance(dag, DAG):
        raise InputError(f"apply_plan needs a DAG, not {type(dag).__name__}; call a @dag function")
    if source is None or (store is not None and schedule is not None):
        raise InputError("apply_plan needs either a store or a schedule")
    if get_parsing_context().task_id is not None:
        # Workers parse the file again for every task, after its priority has done its work.
        return AppliedPlan(False, ("the file is being parsed to run one task",))
    task_ids = set(dag.task_dict)

    def read() -> tuple[Schedule, int | None]:
        location = locate(source, conn_id)
        if store is None:
            return load_schedule(location), None
        version = next_runs_plan(location, project_name, dag.dag_id, task_ids)
        return version.schedule, version.number

    try:
        plan, number = within(timeout, read)
        result = _apply(dag, plan, number, places)
    except Exception as error:  # No trouble with a plan is worth a DAG that does not run.
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        result = AppliedPlan(False, (cause,))
    log.log(logging.INFO if result.applied else logging.WARNING, "%s: %s", dag.dag_id, result)
    for note in result.notes:
        log.warning("%s: %s", dag.dag_id, note)
    return result


def _apply(
    dag: DAG, plan: Schedule, version: int | None, places: Mapping[str, Mapping[str, str]]
) -> AppliedPlan:
    proposal = propose(dag, plan, places)
    if not proposal.settings:
        return AppliedPlan(False, ("the plan has none of the DAG's tasks", *proposal.notes))
    notes = proposal.notes
    expected, default = proposal.expected_makespan, proposal.default_makespan
    if expected and default and expected > default * 1.001:
        notes.append(
            "the default order is expected to be quicker: priorities cannot follow this plan"
        )
    for task_id, attributes in proposal.settings.items():
        for name, value in attributes.items():
            setattr(dag.task_dict[task_id], name, value)
    unit = plan.clock.time_unit if plan.clock else None
    result = AppliedPlan(True, tuple(notes), version, unit, plan.makespan, expected, default)
    dag.doc_md = "\n\n".join(filter(None, [dag.doc_md, str(result)]))
    return result


def _checked_places(**given: Mapping[str, str] | None) -> dict[str, Mapping[str, str]]:
    for attribute, names in given.items():
        if names is not None and not (
            isinstance(names, Mapping)
            and all(isinstance(text, str) and text for pair in names.items() for text in pair)
        ):
            raise InputError(f"{attribute}s must map performers to names, not {show(names)}")
    return {attribute: names for attribute, names in given.items() if names}
