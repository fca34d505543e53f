"""The one line that a DAG file needs to follow a plan."""

import logging
from collections.abc import Mapping
from typing import Any

from airflow_schedopt.analysis.arguments import require_non_negative
from airflow_schedopt.compat import DAG, WORKERS_RESET_TASKS, get_parsing_context, weight_rule
from airflow_schedopt.formats.airflow.weights import Weight
from airflow_schedopt.formats.load import load_schedule
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.schedule import Schedule
from airflow_schedopt.operators.paths import PathArgument, locate
from airflow_schedopt.priorities.reading import next_runs_plan, role_in, within
from airflow_schedopt.priorities.result import AppliedPlan
from airflow_schedopt.priorities.settings import Proposal, propose

log = logging.getLogger(__name__)

_OVERRULED = "Some tasks keep their author's weights against the plan, so this may not hold."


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
    override_weights: bool = False,
) -> AppliedPlan:
    """Give the DAG's tasks the priorities of the plan in `store`, or in the file `schedule`.

    Call it once the DAG has its tasks. `pools` and `queues` map performers, or groups of them, to
    Airflow's. If no plan can be read in `timeout` seconds, the DAG stays as it is: only a wrong
    argument raises. Weights that the DAG's author set are kept, unless `override_weights`. What to
    expect goes to the log and to the DAG's documentation.
    """
    places = _checked_places(pool=pools, queue=queues)
    require_non_negative(timeout=timeout)
    source = schedule if store is None else store
    if not isinstance(dag, DAG):
        raise InputError(f"apply_plan needs a DAG, not {type(dag).__name__}; call a @dag function")
    if source is None or (store is not None and schedule is not None):
        raise InputError("apply_plan needs either a store or a schedule")
    if get_parsing_context().task_id is not None and not WORKERS_RESET_TASKS:
        # Workers parse the file again for every task, after its priority has done its work.
        return AppliedPlan(False, ("the file is being parsed to run one task",))
    task_ids = set(dag.task_dict)

    def read() -> tuple[Schedule, int | None]:
        location = locate(source, conn_id)
        if store is None:
            return load_schedule(location), None
        version = next_runs_plan(location, project_name, dag.dag_id, task_ids)
        if role_in(version, dag.dag_id) == "neighbour":
            raise InputError("the plan only simulates this DAG, as a neighbour")
        return version.schedule, version.number

    try:
        plan, number = within(timeout, read)
        result = _apply(dag, plan, number, propose(dag, plan, places, override_weights))
    except Exception as error:  # No trouble with a plan is worth a DAG that does not run.
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        result = AppliedPlan(False, (cause,))
    log.log(logging.INFO if result.applied else logging.WARNING, "%s: %s", dag.dag_id, result)
    for note in result.notes:
        log.warning("%s: %s", dag.dag_id, note)
    return result


def _apply(dag: DAG, plan: Schedule, version: int | None, proposal: Proposal) -> AppliedPlan:
    notes = proposal.notes
    if not proposal.covered:
        return AppliedPlan(False, ("the plan has none of the DAG's tasks", *notes))
    expected, default = proposal.expected_makespan, proposal.default_makespan
    if expected and default and expected > default * 1.001:
        notes.append(
            "the default order is expected to be quicker: priorities cannot follow this plan"
        )
    ends = plan.gain.deliverables if plan.gain else ()
    if plan.gain:
        end = next((end for end in ends if end.id == dag.dag_id), plan.gain.end)
        expected, default = end.planned.mean, end.current.mean
    for task_id, weight in proposal.weights.items():
        _set_weight(dag.task_dict[task_id], weight, proposal.before[task_id])
    for task_id, attributes in proposal.places.items():
        for name, value in attributes.items():
            setattr(dag.task_dict[task_id], name, value)
    unit = plan.clock.time_unit if plan.clock else None
    makespans = (plan.makespan, expected, default)
    result = AppliedPlan(
        True, tuple(notes), version, unit, *makespans, ends, dag.dag_id, not plan.priorities
    )
    text = result.documentation + f" {_OVERRULED}" * proposal.overruled
    if text not in (dag.doc_md or ""):
        dag.doc_md = "\n\n".join(filter(None, [dag.doc_md, text]))
    return result


def _set_weight(task: Any, weight: Weight, before: Weight) -> None:
    text = task.doc_md or ""
    if before.mark not in text:
        text = f"{text}\n\n{before.mark}".lstrip("\n")
    if hasattr(task, "partial_kwargs"):  # A mapped task lacks some of the setters.
        settings = {"priority_weight": weight.number, "weight_rule": weight.rule, "doc_md": text}
        task.partial_kwargs.update(settings)
    else:
        task.priority_weight, task.weight_rule = weight.number, weight_rule(weight.rule)
        task.doc_md = text


def _checked_places(**given: Mapping[str, str] | None) -> dict[str, Mapping[str, str]]:
    for attribute, names in given.items():
        if names is not None and not (
            isinstance(names, Mapping)
            and all(isinstance(text, str) and text for pair in names.items() for text in pair)
        ):
            raise InputError(f"{attribute}s must map performers to names, not {show(names)}")
    return {attribute: names for attribute, names in given.items() if names}
