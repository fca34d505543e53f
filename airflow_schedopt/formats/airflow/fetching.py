"""Fetches some DAGs, their latest nights, and what else ran in their pools."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import replace

from airflow_schedopt.formats.airflow import nights as lining
from airflow_schedopt.formats.airflow.api import ForbiddenError, NotFoundError
from airflow_schedopt.formats.airflow.history import (
    History,
    NoHistoryError,
    drop_what_never_worked,
    latest_nights,
    place_follower,
    usual_length,
)
from airflow_schedopt.formats.airflow.marked import find_marked
from airflow_schedopt.formats.airflow.nights import Night
from airflow_schedopt.formats.airflow.reader import Reader
from airflow_schedopt.formats.airflow.records import (
    DEFAULT_POOL,
    Dag,
    DagRun,
    Instance,
)
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show
from airflow_schedopt.model.project import MAX_JOBS

_SURVEYED_NIGHTS = 3
_NEIGHBOUR_NIGHTS = 7
_FEW_RUNS = 3


def fetch_history(
    reader: Reader,
    dag_ids: Sequence[str],
    count: int,
    *,
    all_day: Collection[str] = (),
    with_neighbours: bool = False,
    ignore: Collection[str] = (),
    may_be_missing: bool = False,
) -> History:
    """The latest `count` nights. Of the DAGs in `all_day`, every run counts, however frequent."""
    left_out: dict[str, str] = {}
    # Runs under way, or started by hand, may not make nights.
    dags, runs = _read_dags(reader, dag_ids, 2 * count + 2, left_out, may_be_missing)
    if not dags:
        raise _nothing_left(left_out, reader)
    origin = lining.rhythm(dags.values(), runs)
    history = History(origin, dags, latest_nights(origin, dags, runs, count), left_out=left_out)
    _add_followers(reader, history, runs, count, all_day)
    _fill(reader, history, list(dags))
    drop_what_never_worked(history)
    if not history.dags:
        raise _nothing_left(left_out, reader)
    _survey(reader, history, _NEIGHBOUR_NIGHTS if with_neighbours else _SURVEYED_NIGHTS)
    if with_neighbours:
        _add_neighbours(reader, history, {*ignore, *left_out})
    history.pools, history.parallelism = reader.pools(), reader.parallelism()
    if len(history.dags) > 1:
        history.assets = reader.assets()
    return history


def _read_dags(
    reader: Reader, dag_ids: Sequence[str], least: int, left_out: dict[str, str], lenient: bool
) -> tuple[dict[str, Dag], dict[str, list[DagRun]]]:
    def read(dag_id: str) -> tuple[Dag, list[DagRun]] | None:
        try:
            dag, runs = reader.dag(dag_id), reader.runs(dag_id, least)
        except ForbiddenError as error:
            left_out[dag_id] = f"DAG {show(dag_id)} cannot be read: {error.problems[0]}"
        except NotFoundError:
            left_out[dag_id] = f"Airflow has no DAG {show(dag_id)} here"
            missing.append(left_out[dag_id])
        else:
            if any(run.finished for run in runs):
                return dag, runs
            left_out[dag_id] = f"DAG {show(dag_id)} has no finished run, so run it first"
        return None

    missing: list[str] = []
    found = [pair for pair in reader.each("DAGs", read, dag_ids) if pair]
    if missing and not lenient:
        raise InputError(*sorted(missing), source=reader.api.url)
    return {dag.dag_id: dag for dag, _ in found}, {dag.dag_id: runs for dag, runs in found}


def _nothing_left(left_out: dict[str, str], reader: Reader) -> NoHistoryError:
    error = NoHistoryError(*sorted(left_out.values()), source=reader.api.url)
    error.left_out = left_out
    return error


def _add_followers(
    reader: Reader,
    history: History,
    runs: dict[str, list[DagRun]],
    count: int,
    all_day: Collection[str],
) -> None:
    """Place the runs that open no night."""
    origin, nights = history.origin, history.nights
    leaders = lining.leaders(origin)
    followers = [dag_id for dag_id in history.dags if dag_id not in leaders]
    since = nights[0].start
    short = [dag_id for dag_id in followers if runs[dag_id][0].due > since]
    lists = reader.each("runs", lambda dag_id: reader.runs(dag_id, 1, since), short)
    runs |= dict(zip(short, lists, strict=True))
    placed = {id(run) for night in nights for run in night.runs.values()}
    loose = {
        dag_id: [run for run in runs[dag_id] if run.finished and id(run) not in placed]
        for dag_id in history.dags
    }
    for dag_id, each in origin.dags.items():
        history.turns[dag_id] = 1
        for night in nights if dag_id in followers or each.started_by == "hand" else ():
            for run in lining.falling_in(night, loose[dag_id], neighbour=False)[:1]:
                night.runs.setdefault((dag_id, 1), run)
    busy = usual_length(nights)
    for dag_id in followers:
        place_follower(history, dag_id, loose[dag_id], None if dag_id in all_day else busy)
    for dag_id in history.dags:
        placed = {id(run) for run in history.runs_of(dag_id)}
        wanted = min(count, _FEW_RUNS) - len(placed)
        if wanted > 0 and (len(history.dags) > 1 or not placed):
            unplaced = [run for run in loose[dag_id] if id(run) not in placed][-wanted:]
            history.spare += [Night(run.due, {(dag_id, 1): run}) for run in unplaced]


def _fill(reader: Reader, history: History, dag_ids: list[str]) -> None:
    def read(dag_id: str) -> None:
        runs = list({id(run): run for run in history.runs_of(dag_id)}.values())
        every = history.origin.dags[dag_id].every
        passed = (runs[0].due - runs[-1].due) / every if runs and every else len(runs)
        # One request then serves several runs, unless most of those between them are not wanted.
        together = len(history.dags) > 1 and passed < 3 * len(runs)
        try:
            reader.fill(history.dags[dag_id], runs, together=together)
        except ForbiddenError as error:
            history.left_out[dag_id] = f"DAG {show(dag_id)} cannot be read: {error.problems[0]}"
        else:
            find_marked(reader, dag_id, runs)

    reader.each("task instances of DAGs", read, dag_ids)


def _survey(reader: Reader, history: History, count: int) -> None:
    pools = {task.pool_name for dag in history.dags.values() for task in dag.tasks.values()}

    def read(night: Night) -> list[Instance]:
        # The default pool is asked apart, since its many tasks could crowd the others' out.
        parts = (pools - {DEFAULT_POOL}, pools & {DEFAULT_POOL})
        found = (e for part in parts if part for e in reader.in_pools(part, night.start, night.end))
        return [each for each in found if each.dag_id not in history.dags]

    nights = [night for night in history.nights if night.end > night.start][-count:]
    found = reader.each("nights of the pools", read, nights)
    history.others = {night.start: some for night, some in zip(nights, found, strict=True)}


def _add_neighbours(reader: Reader, history: History, ignore: Collection[str]) -> None:
    work: dict[str, float] = defaultdict(float)
    for others in history.others.values():
        for each in others:
            if each.dag_id not in ignore:
                work[each.dag_id] += each.seconds
    busiest = sorted(work, key=lambda dag_id: (-work[dag_id], dag_id))
    dags, _ = _read_dags(reader, busiest, _FEW_RUNS, history.left_out, lenient=True)
    since = history.nights[0].start - lining.DAY
    lists = reader.each("runs", lambda dag_id: reader.runs(dag_id, _FEW_RUNS, since), dags)
    busy, added = usual_length(history.nights), []
    # Half of the room is left for the instances of mapped tasks.
    room = MAX_JOBS // 2 - sum(len(history.dags[dag_id].tasks) for dag_id, _ in history.all_turns())
    for (dag_id, dag), runs in zip(dags.items(), lists, strict=True):
        if room < len(dag.tasks):
            history.left_out[dag_id] = f"the project has no room for the neighbour {show(dag_id)}"
            continue
        about = replace(lining.about(dag, runs, history.origin.period), neighbour=True)
        history.origin = replace(history.origin, dags={**history.origin.dags, dag_id: about})
        history.dags[dag_id] = dag
        place_follower(history, dag_id, [run for run in runs if run.finished], busy)
        room -= len(dag.tasks) * history.turns[dag_id]
        added.append(dag_id)
    _fill(reader, history, added)
    drop_what_never_worked(history)
    for others in history.others.values():
        others[:] = [each for each in others if each.dag_id not in history.dags]
