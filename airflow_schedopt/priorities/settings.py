"""Works out what a plan means for each task, and what that is expected to give."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from airflow_schedopt.compat import DAG
from airflow_schedopt.dispatch.schedules import Scheduler
from airflow_schedopt.formats.airflow.weights import Weight, effective
from airflow_schedopt.model.problems import listed
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.tasks import START, JobName, group_of, task_id_of
from airflow_schedopt.priorities.forecast import PlannedTask, as_airflow_sees_it, jobs_by_task
from airflow_schedopt.priorities.weights import Weights

Jobs = Mapping[str, Sequence[ScheduledJob]]
Places = dict[str, dict[str, str]]
"""By task id, its new pool and queue."""


@dataclass
class Proposal:
    covered: bool
    """Whether the plan has any of the DAG's tasks."""
    places: Places
    notes: list[str]
    weights: dict[str, Weight] = field(default_factory=dict)
    before: Mapping[str, Weight] = field(default_factory=dict)
    expected_makespan: float | None = None
    """With `default_makespan`, of a fixed plan. A plan of priorities brings its own forecast."""
    default_makespan: float | None = None
    overruled: bool = False
    """Whether kept weights differ from those for which a plan of priorities made its forecast."""


def propose(
    dag: DAG, plan: Schedule, names: Mapping[str, Mapping[str, str]], override_weights: bool
) -> Proposal:
    """`names` maps performers to names, under the attribute that takes them: pool or queue."""
    part = _part_of(plan, dag.dag_id)
    jobs = jobs_by_task(part)
    order = [task_id for task_id in jobs if task_id in dag.task_dict]
    own = {
        task.task_id: Weight.of(task.priority_weight, task.weight_rule).unplanned(task.doc_md)
        for task in dag.tasks
    }
    downstream = {task.task_id: task.downstream_task_ids for task in dag.tasks}
    weights = Weights(own, downstream, override_weights)
    remarks = {
        "tasks that the plan lacks take after their followers, and are forecast to take no time": [
            task_id for task_id in dag.task_dict if task_id not in jobs
        ],
        "jobs that are no task of the DAG are passed over": [
            task_id for task_id in jobs if task_id not in dag.task_dict
        ],
    }
    proposal = Proposal(bool(order), _places(dag, plan, jobs, names, remarks), [], before=own)
    if plan.priorities:
        planned = {
            task_id_of(job.id): job.priority for job in part.jobs if job.priority is not None
        }
        proposal.weights = weights.changes(planned, set(plan.priorities.values()))
        kept = [task_id for task_id in order if weights.overrules(task_id, planned[task_id])]
        proposal.overruled = bool(kept)
        remarks[
            "weights that their authors set are kept, unless override_weights=True, "
            "although the plan has others"
        ] = kept
    elif order:
        teamed = [task_id for task_id in order if any(len(job.team) > 1 for job in jobs[task_id])]
        remarks["there is no forecast, since Airflow cannot give a task a team"] = teamed
        remarks["weights that their authors set are kept, unless override_weights=True"] = [
            task_id for task_id in order if task_id in weights.kept
        ]
        makespan = None if teamed else _simulation(dag, part, jobs, proposal.places)
        weights.keep_what_inherits()
        with_today = (lambda given: makespan({**weights.today, **given})) if makespan else None
        planned = weights.for_order(order, with_today)
        proposal.weights = weights.changes(planned, set(planned.values()))
        if makespan:
            proposal.expected_makespan = makespan(effective(own | proposal.weights, downstream))
            proposal.default_makespan = makespan(weights.today)
    proposal.notes = [f"{text}: {listed(names)}" for text, names in remarks.items() if names]
    return proposal


def _part_of(plan: Schedule, dag_id: str) -> Schedule:
    """The jobs of the DAG's first run, under the ids of its tasks."""
    prefix = f"{dag_id}/"
    dag_ids = {job.id.partition("/")[0] for job in plan.jobs if "/" in job.id}
    joint = dag_id in dag_ids
    jobs = []
    for job in plan.jobs:
        if job.id in dag_ids:  # A DAG's end, though a task that triggers it may have its name.
            continue
        if joint and (not job.id.startswith(prefix) or job.id.startswith(prefix + START)):
            continue
        name = JobName.of(job.id.removeprefix(prefix))
        if name.turn == 1 and name.part is None:
            jobs.append(replace(job, id=name.id))
    return replace(plan, jobs=tuple(jobs))


def _places(
    dag: DAG,
    plan: Schedule,
    jobs: Jobs,
    names: Mapping[str, Mapping[str, str]],
    remarks: dict[str, list[str]],
) -> Places:
    places: Places = defaultdict(dict)
    for attribute, given in names.items():
        performers = {*plan.performers, *(name for job in plan.jobs for name in job.team)}
        split = []
        for task_id in (task_id for task_id in jobs if task_id in dag.task_dict):
            loads = _loads(jobs[task_id], given, getattr(dag.task_dict[task_id], attribute))
            if loads:
                places[task_id][attribute] = max(loads, key=lambda name: loads[name])
            if len(loads) > 1:
                split.append(task_id)
        unknown = sorted(set(given) - performers - set(map(group_of, performers)))
        remarks[f"a task has one {attribute}, so these take that of most of their work"] = split
        remarks[f"{attribute}s names performers that the plan lacks"] = unknown
    return places


def _loads(jobs: Sequence[ScheduledJob], names: Mapping[str, str], own: str) -> dict[str, float]:
    """How much of a task's work each pool or queue is meant to get."""
    loads: dict[str, float] = defaultdict(float)
    for job in jobs:
        for performer in job.team:
            name = names.get(performer) or names.get(group_of(performer), own)
            loads[name] += job.end - job.joins.get(performer, job.start)
    return loads


def _simulation(
    dag: DAG, plan: Schedule, jobs: Jobs, places: Places
) -> Callable[[Mapping[str, int]], float]:
    """The makespan of a fixed plan's durations under a scheduler, by the tasks' priorities."""
    tasks = []
    for task in dag.tasks:
        changed = places.get(task.task_id, {})
        lane = repr((changed.get("pool", task.pool), changed.get("queue")))
        group = task.get_closest_mapped_task_group()
        upstream = sorted(task.upstream_task_ids)
        own = jobs.get(task.task_id, ())
        group_id = None if group is None else group.group_id
        tasks.append(PlannedTask(task.task_id, upstream, own, lane, group_id))
    scheduler = Scheduler(as_airflow_sees_it(tasks, plan, dag.max_active_tasks))

    def makespan(by_task: Mapping[str, int]) -> float:
        priorities = {job.id: by_task[task_id_of(job.id)] for job in scheduler.project.jobs}
        return max(scheduler.play(priorities).end)

    return makespan
