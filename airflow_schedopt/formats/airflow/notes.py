"""Says what an import found, in a short summary, and warns of what needs a person."""

from collections.abc import Iterable, Mapping

from airflow_schedopt.formats.airflow.capacity import Capacity
from airflow_schedopt.formats.airflow.history import MOST_TURNS
from airflow_schedopt.formats.airflow.nights import is_nightly
from airflow_schedopt.formats.airflow.places import Place
from airflow_schedopt.formats.airflow.standing import Standing
from airflow_schedopt.formats.airflow.study import Study
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.model.origin import Replay
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.tasks import START
from airflow_schedopt.model.words import count, listing, percent

_span = Clock("seconds").span


def warnings_about(study: Study, replay: Replay | None) -> list[str]:
    history = study.history
    guesses = (
        f"{study.job_id(place)} = {job.usual:.1f}s"
        for place, job in study.jobs.items()
        if job.guessed and not history.origin.dags[place.dag].neighbour
    )
    unread = (study.task_id(place) for place, dag in study.crossings.unlinked.items() if not dag)
    seen = {dag_id for night in history.nights for dag_id, _ in night.runs}
    unseen = (d for d in history.dags if d not in seen and not history.origin.dags[d].neighbour)
    return [
        *(f"left out: {why}" for why in sorted(history.left_out.values())),
        *about(
            "a DAG that ran on none of these nights has a forecast that no replay has checked, "
            "and an assumed spread; import it alone to give it nights of its own",
            unseen,
        ),
        *about(
            "other DAGs often held slots that these tasks waited for; import them too, with "
            "--with-neighbours",
            () if replay and "--with-neighbours" in (replay.cause or "") else study.limits.rivals,
        ),
        *about(
            "a task that holds a slot of a full pool while it waits for another DAG keeps its "
            "priority and its recorded time in the slot; let it defer or reschedule",
            sorted(map(study.task_id, study.pokers)),
        ),
        *about(
            "a task that never succeeded in these runs has a guessed duration, the median of tasks "
            "like it, which you should correct",
            guesses,
        ),
        *about(
            "the DAG that a sensor waits for cannot be read, so its wait is as recorded", unread
        ),
    ]


def summary(
    study: Study, capacity: Capacity, standings: Mapping[str, Standing], replay: Replay | None
) -> list[str]:
    history = study.history
    neighbours = [dag_id for dag_id, each in history.origin.dags.items() if each.neighbour]
    read = count(len(history.nights), "night" if history.origin.joint else "run")
    read += f" of {count(len(history.dags) - len(neighbours), 'DAG')}" * history.origin.joint
    if neighbours:
        read += f" and {count(len(neighbours), 'neighbour')} ({listed(neighbours, 4)})"
    if replay is None:
        verdict = "None ran undisturbed to its end, so the model is not checked against them."
    else:
        verdict = f"A replay is off from the real ends by {percent(replay.error)} on average."
    lines = [f"Read {read}. {verdict}"]
    for title, facts in (
        ("Nights", _nights(study)),
        ("Modelled", _modelled(study, capacity)),
        ("Assumed", _assumed(study, standings)),
    ):
        lines += [f"{title}: {'; '.join(facts)}."] if facts else []
    return lines


def about(text: str, names: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(names)
    return [f"{text}: {listed(distinct)}"] if distinct else []


def _for(text: str, names: Iterable[str]) -> list[str]:
    distinct = dict.fromkeys(names)
    return [f"{text} ({listed(distinct, 3)})"] if distinct else []


def _nights(study: Study) -> list[str]:
    history, origin = study.history, study.history.origin
    if not origin.joint:
        return []
    rare = [
        dag_id
        for dag_id, each in origin.dags.items()
        if each.started_by == "timetable" and not each.neighbour and not is_nightly(origin, dag_id)
    ]
    often = [
        f"{show(dag_id)} {turns}{' (the limit)' * (turns == MOST_TURNS)}"
        for dag_id, turns in history.turns.items()
        if turns > 1 and dag_id in history.dags
    ]
    paused = [
        dag_id
        for dag_id, dag in history.dags.items()
        if dag.is_paused and origin.dags[dag_id].every and not origin.dags[dag_id].neighbour
    ]
    first = min(history.dags, key=lambda d: (origin.dags[d].neighbour, study.starts[d, 1].due))
    every = f", every {_span(origin.period)}" if origin.period else ""
    return [
        f"times count from when {show(first)} is due{every}",
        *[f"a DAG that runs more often is there once for each run ({listing(often)})"]
        * bool(often),
        *_for("a DAG that runs less often is planned as if it ran every night", rare),
        *_for("a paused DAG is planned as if it ran", paused),
    ]


def _modelled(study: Study, capacity: Capacity) -> list[str]:
    delays, crossings = study.pace.delays, study.crossings
    links = len(crossings.awaited.keys() - crossings.callers) + len(crossings.causes)
    waits = [p for p, step in study.steps.items() if step.kind == "wait" and p.task != START]
    inferred = {"max_active_tis_per_dag"} | (
        set() if study.history.parallelism else {"parallelism"}
    )
    limits = [
        f"{name} = {size}{' (inferred)' * (name.split()[0] in inferred)}"
        for name, size in capacity.resources.items()
        if name.split()[0] in (*inferred, "parallelism", "max_active_tasks")
    ]
    delay = f"delays of {_span(delays.start)} before each task and {_span(delays.end)} after it"
    return [
        *[delay] * bool(delays.start or delays.end),
        *[f"{count(links, 'link')} between DAGs"] * bool(links),
        *_for("waits", (study.task_id(place) for place in waits if place.part != "retry")),
        *_for("retries", (study.task_id(place) for place in waits if place.part == "retry")),
        *[listing(limits)] * bool(limits),
    ]


def _assumed(study: Study, standings: Mapping[str, Standing]) -> list[str]:
    history = study.history
    asked = [dag_id for dag_id, each in history.origin.dags.items() if not each.neighbour]
    failed = [
        study.task_id(Place(dag_id, task=each.task_id))
        for dag_id in asked
        for run in history.runs_of(dag_id)
        for each in run.instances()
        if each.state == "failed" or each.marked
    ]
    kept = [study.task_id(Place(d, task=task)) for d in asked for task in sorted(standings[d].kept)]
    limited = {dag_id for dag_id, _ in study.limits.per_task}
    unseen = [
        dag_id
        for dag_id in asked
        if history.dags[dag_id].has_task_concurrency_limits and dag_id not in limited
        if any(place.dag == dag_id and place.map_index > 0 for place in study.steps)
    ]
    awaited = (dag_id for dag_id in study.crossings.unlinked.values() if dag_id)
    empty = f"{count(history.empty_nights, 'run')} in which no task succeeded left out"
    return [
        *_for("the usual time where a task failed or was marked a success", failed),
        *_for("the recorded wait for a DAG that is not imported, or not for that night", awaited),
        *_for("no max_active_tis_per_dag where none was seen to hold a task back", unseen),
        *_for("weights that authors set are kept", kept),
        *[empty] * bool(history.empty_nights),
    ]
