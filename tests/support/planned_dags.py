"""Small DAGs and plans for them, and what a scheduler makes of the DAGs."""

from airflow.serialization import serialized_objects

from devtools.airflow_names import BashOperator

_Serialiser = (
    getattr(serialized_objects, "DagSerialization", None) or serialized_objects.SerializedDAG
)


def serialised(dag):
    return _Serialiser.to_dict(dag)


def bash(task_id, **settings):
    return BashOperator(task_id=task_id, bash_command="true", **settings)


def document(rows, **fields):
    jobs = [
        {"id": job, "team": team.split(), "start": start, "end": end}
        for job, team, start, end in rows
    ]
    return {"time_unit": "minutes", "jobs": jobs, **fields}


def as_scheduled(dag):
    """The priority, pool and queue of each task, as the scheduler works them out."""
    stored = _Serialiser.from_dict(serialised(dag))
    instance = type("Instance", (), {})()
    found = {}
    for instance.task in stored.tasks:
        weight = instance.task.weight_rule.get_weight(instance)
        found[instance.task.task_id] = (weight, instance.task.pool, instance.task.queue)
    return found
