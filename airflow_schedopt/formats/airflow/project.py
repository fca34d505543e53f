"""Writes the project: pools are its performers, and nights its scenarios."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from statistics import median
from typing import Any

from airflow_schedopt.formats.airflow import nights as lining
from airflow_schedopt.formats.airflow.capacity import Capacity
from airflow_schedopt.formats.airflow.deadlines import deadline_of
from airflow_schedopt.formats.airflow.nights import Night, Turn
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.records import iso
from airflow_schedopt.formats.airflow.standing import Standing
from airflow_schedopt.formats.airflow.starts import is_on_time
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.model.origin import DagOrigin
from airflow_schedopt.model.schedule import FORMAT_VERSION

Document = dict[str, Any]


def project_document(
    study: Study,
    capacity: Capacity,
    standings: Mapping[str, Standing],
    deadlines: Mapping[str, str | float],
    name: str,
) -> Document:
    history, delays = study.history, study.pace.delays
    offsets = _deadline_offsets(study, deadlines)
    ids = {place: study.job_id(place) for place in _in_order_of_ties(study)}

    poking = {(place.dag, place.task) for place in study.pokers}

    def timed(place: Place, seconds: float) -> float | dict[str, float]:
        # With one pool, `duration` lets a user change the performers without touching the jobs.
        by_pool = place in capacity.pool and len(capacity.performers) > 1
        return {capacity.pool[place]: rounded(seconds)} if by_pool else rounded(seconds)

    def entry(place: Place) -> Document:
        step, standing, task = study.steps[place], standings[place.dag], place.task or ""
        after = [
            {"job": ids[job], "lag": lag} if lag else ids[job] for job, lag in step.after.items()
        ]
        usual = timed(place, study.jobs[place].usual if place in study.jobs else 0)
        takes_none = step.kind == "wait" or (place in capacity.uses and place not in capacity.pool)
        # A poking sensor that is raised above its target may take the slot that the target needs.
        kept = task in standing.kept or (place.dag, task) in poking
        kept = kept or history.origin.dags[place.dag].neighbour
        optional = {
            "after": after,
            "wait_for": "any" if step.eager and len(after) > 1 else None,
            "release": step.release,
            "uses": capacity.uses.get(place),
            "keep_priority": kept,
            "deliverable": place.task is None and place.turn == 1,
            "deadline": offsets.get(place.run) if place.task is None else None,
        }
        return {
            "id": ids[place],
            "durations" if isinstance(usual, dict) else "duration": usual,
            **({"max_team": 0} if takes_none else {}),
            **({"priority": standing.today[task]} if task in standing.today else {}),
            **{key: value for key, value in optional.items() if value},
        }

    def scenario(number: int, night: Night) -> Document:
        durations = {
            ids[place]: timed(place, seconds)
            for place in timed_places
            if (seconds := study.jobs[place].nights[number]) is not None
        }
        ends = {turn: end for turn in night.runs if (end := _actual(study, night, turn))}
        if history.origin.joint:
            actual: object = {ids[Place(*turn)]: end for turn, end in ends.items() if turn[1] == 1}
            title = iso(round(night.start))
        else:
            actual, title = (
                max(ends.values(), default=None),
                next(iter(night.runs.values())).dag_run_id,
            )
        return {"name": title, **({"actual": actual} if actual else {}), "durations": durations}

    timed_places = [
        p for p in ids if p in study.jobs and (study.jobs[p].usual or study.jobs[p].mean)
    ]
    optional = {
        "deadline": None if history.origin.joint else max(offsets.values(), default=None),
        "delays": {key: value for key, value in asdict(delays).items() if value},
        "performers": [{"id": pool, "count": size} for pool, size in capacity.performers.items()],
        "resources": capacity.resources,
    }
    return {
        "format_version": FORMAT_VERSION,
        "name": name,
        "time_unit": "seconds",
        "dispatch": "priority",
        **{key: value for key, value in optional.items() if value},
        "jobs": [entry(place) for place in ids],
        "recorded": True,
        "scenarios": [scenario(number, night) for number, night in enumerate(history.nights)],
        "airflow": _origin(study, standings, deadlines, offsets),
    }


def rounded(seconds: float) -> float:
    return round(seconds, 3)


def _in_order_of_ties(study: Study) -> list[Place]:
    """Airflow breaks ties by logical date and map index, and then as it has been seen to."""
    nights = study.history.nights
    dates = {
        turn: median(
            [(run.logical_date or run.due) - n.start for n in nights if (run := n.runs.get(turn))]
            or [0.0]
        )
        for turn in study.history.all_turns()
    }

    def key(place: Place) -> tuple[float, int, float]:
        queued = [
            each.first.queued_when - night.start
            for night in nights[-5:]
            if (each := place.instance(night)) and each.first.queued_when
        ]
        return round(dates[place.run], 3), place.map_index, median(queued or [float("inf")])

    return sorted(study.steps, key=key)


def _actual(study: Study, night: Night, turn: Turn) -> float | None:
    """When a run ended, unless a failure or a person had a hand in that."""
    run, start = night.runs[turn], study.starts[turn]
    if run.state != "success" or not (run.began and run.start_date and run.end_date):
        return None
    if run.start_date - run.began > start.tolerance or any(i.marked for i in run.instances()):
        return None
    late = run.began - night.start - start.release
    if not study.history.origin.joint:
        return rounded(max(run.end_date - night.start - late, 0.0))
    if not is_on_time(study.history, night, turn) or (
        abs(late) > start.tolerance and not start.is_job
    ):
        return None
    return rounded(max(run.end_date - night.start, 0.0))


def _deadline_offsets(study: Study, deadlines: Mapping[str, str | float]) -> dict[Turn, float]:
    history, origin = study.history, study.history.origin
    coming = [
        dag.next_dagrun_run_after - origin.dags[dag_id].offset
        for dag_id, dag in history.dags.items()
        if dag.next_dagrun_run_after and not origin.dags[dag_id].neighbour
        if lining.is_nightly(origin, dag_id)
    ]
    past = [night.start for night in history.nights if night.scheduled]
    next_night = max(coming or past, default=history.nights[-1].start)

    def offset(turn: Turn) -> float:
        dag_id, due, start = turn[0], study.starts[turn].due, next_night
        about = replace(origin.dags[dag_id], deadline=deadlines[dag_id])
        if about.started_by == "timetable" and not lining.is_nightly(origin, dag_id):
            # Beside hourly DAGs, a weekly one is not due at the next night's time of day.
            dues = (run.due for run in history.runs_of(dag_id) if run.scheduled)
            if own := history.dags[dag_id].next_dagrun_run_after or max(dues, default=None):
                start = own - due
        return rounded(deadline_of(about, start, start + due) - start)

    return {turn: offset(turn) for turn in history.all_turns() if turn[0] in deadlines}


def _origin(
    study: Study,
    standings: Mapping[str, Standing],
    deadlines: Mapping[str, str | float],
    offsets: Mapping[Turn, float],
) -> Document:
    history, plain = study.history, asdict(DagOrigin())
    dags = {}
    for dag_id, about in history.origin.dags.items():
        about = replace(
            about,
            offset=study.starts[dag_id, 1].due,
            deadline=deadlines.get(dag_id),
            deadline_offset=offsets.get((dag_id, 1)),
        )
        dags[dag_id] = {key: value for key, value in asdict(about).items() if value != plain[key]}
    used = {task.pool_name for dag in history.dags.values() for task in dag.tasks.values()}
    optional = {
        "joint": history.origin.joint,
        "period": history.origin.period,
        "pools": {name: pool.slots for name, pool in history.pools.items() if name in used},
        "unplanned": {
            study.task_id(Place(dag_id, task=task)): priority
            for dag_id, standing in standings.items()
            for task, priority in standing.unplanned.items()
            if priority != standing.today[task]
        },
    }
    return {"dags": dags, **{key: value for key, value in optional.items() if value}}
