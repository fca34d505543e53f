"""Small plans to publish, and a project whose best plan is plain to see."""

import json
from datetime import UTC, datetime, timedelta

from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.project import Inputs
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.store import Draft, Finding, Origin

NOON = datetime(2027, 3, 1, 12, tzinfo=UTC)

PAIR = {
    "name": "pair",
    "performers": ["x", "y"],
    "jobs": [
        {"id": "a", "durations": {"x": 10, "y": 14}},
        {"id": "b", "durations": {"x": 14, "y": 10}},
    ],
}
"""Best with a on x and b on y, in 10. Swapped, they take 14."""

A_SLOW = {"durations": {"a": {"x": 28}}}
B_SLOW = {"durations": {"b": {"y": 35}}}

GAMBLE = {
    "name": "pair",
    "deadline": 15,
    "performers": ["x", "y"],
    "jobs": [{"id": "a", "durations": {"x": 5, "y": 12}}],
    "scenarios": [
        {"probability": 0.75, "durations": {}},
        {"probability": 0.25, "durations": {"a": {"x": 25}}},
    ],
}
"""On x the job takes 10 on average and is late one time in four. On y it is never late."""


def origin(run="run", minute=0, **fields):
    moment = NOON + timedelta(minutes=minute)
    known = {"dag_id": "dag", "task_id": "task", "run_at": moment, "read_at": moment}
    return Origin(run_id=run, **{**known, **fields})


def draft(run="run", *, minute=0, makespan=10.0, estimate=None, start=None, now=0.0, **fields):
    """One job. `estimate` makes the inputs differ, and `now` puts the job under way."""
    job = ScheduledJob("a", ("x",), 0.0, makespan, state="running" if now else "planned")
    return Draft(
        schedule=Schedule((job,), project="pair", clock=Clock("minutes", start), now=now),
        inputs=Inputs(PAIR, {"estimate": estimate, "now": now}, start and start.isoformat()),
        origin=origin(run, minute, **fields),
    )


def finding(*reasons, plan="plan", run="run", minute=0):
    return Finding(
        topic="check",
        project="pair",
        version=1,
        plan_key=plan,
        reasons=reasons,
        summary="Something is up." if reasons else "All is well.",
        origin=origin(run, minute),
    )


def written(path, document):
    path.write_text(json.dumps(document))
    return str(path)
