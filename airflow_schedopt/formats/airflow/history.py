"""Some DAGs and their latest nights, with each run in its place."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import median, median_high

from airflow_schedopt.formats.airflow import nights as lining
from airflow_schedopt.formats.airflow.nights import Night, Turn
from airflow_schedopt.formats.airflow.records import (
    Asset,
    Dag,
    DagRun,
    Instance,
    Pool,
)
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.origin import Origin
from airflow_schedopt.model.problems import show

MOST_TURNS = 48
_LONGEST_LAG = 3600.0


class NoHistoryError(InputError):
    """None of the DAGs can be imported yet."""

    left_out: Mapping[str, str] = {}


@dataclass
class History:
    origin: Origin
    dags: dict[str, Dag]
    nights: list[Night]
    """Oldest first."""
    spare: list[Night] = field(default_factory=list)
    """Lone runs of DAGs that few of the nights have. They only give durations."""
    turns: dict[str, int] = field(default_factory=dict)
    """How many runs of each DAG a night has."""
    others: dict[float, list[Instance]] = field(default_factory=dict)
    """What other DAGs ran in these pools, by the start of each night that was surveyed."""
    pools: dict[str, Pool] = field(default_factory=dict)
    """Empty when the login may not read pools."""
    assets: list[Asset] = field(default_factory=list)
    parallelism: int | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    """Why, by DAG."""
    empty_nights: int = 0

    @property
    def longest_lag(self) -> float:
        """A run that began so much later than it was due says nothing of the next one's start."""
        return min(_LONGEST_LAG, (self.origin.period or lining.DAY) / 2)

    def all_turns(self) -> list[Turn]:
        return [(dag_id, n + 1) for dag_id in self.dags for n in range(self.turns[dag_id])]

    def runs_of(self, dag_id: str) -> Iterator[DagRun]:
        """Newest first."""
        for night in reversed(self.spare + self.nights):
            for turn in range(self.turns.get(dag_id, 1), 0, -1):
                if run := night.runs.get((dag_id, turn)):
                    yield run


def latest_nights(
    origin: Origin, dags: dict[str, Dag], runs: lining.Runs, count: int
) -> list[Night]:
    nightly = [dag_id for dag_id in dags if lining.is_nightly(origin, dag_id)]
    nights = [
        night
        for night in lining.open_nights(origin, runs)
        if night.scheduled or all((dag_id, 1) in night.runs for dag_id in nightly)
    ]
    lining.bound(nights, origin.period)

    def is_over(night: Night) -> bool:
        for dag_id, dag in dags.items():
            if (run := night.runs.get((dag_id, 1))) is not None:
                if not run.finished:
                    return False
            elif dag_id in nightly and not dag.is_paused and dag.next_dagrun_run_after:
                due = night.start + origin.dags[dag_id].offset
                if abs(dag.next_dagrun_run_after - due) < (origin.period or 0) / 2:
                    return False
        return True

    nights = ([night for night in nights if is_over(night)] or nights)[-count:]
    for night in nights:
        night.runs = {turn: run for turn, run in night.runs.items() if run.finished}
    return nights


def usual_length(nights: Sequence[Night]) -> float:
    """How long a night lasts, with room for a slow one."""
    return 1.25 * median(night.end - night.start for night in nights)


def place_follower(
    history: History, dag_id: str, runs: Sequence[DagRun], busy: float | None
) -> None:
    neighbour = history.origin.dags[dag_id].neighbour
    found = [
        [
            run
            for place, run in enumerate(lining.falling_in(night, runs, neighbour=neighbour))
            if busy is None or run.due < night.start + busy or not (place or neighbour)
        ]
        for night in history.nights
    ]
    turns = min(median_high([len(some) for some in found if some] or [1]), MOST_TURNS)
    history.turns[dag_id] = turns
    for night, some in zip(history.nights, found, strict=True):
        night.runs |= {(dag_id, turn): run for turn, run in enumerate(some[:turns], start=1)}


def drop_what_never_worked(history: History) -> None:
    def worked(dag_id: str, run: DagRun) -> bool:
        tasks = history.dags[dag_id].tasks
        return any(each.state == "success" and each.task_id in tasks for each in run.instances())

    for dag_id in history.dags:
        if not any(worked(dag_id, run) for run in history.runs_of(dag_id)):
            why = f"DAG {show(dag_id)} has no recent run in which a task succeeded"
            history.left_out.setdefault(dag_id, why)
    # One whose runs are all under way has not failed.
    history.nights = [night for night in history.nights if night.runs]
    for night in history.nights + history.spare:
        night.runs = {
            (dag_id, turn): run
            for (dag_id, turn), run in night.runs.items()
            if dag_id not in history.left_out and worked(dag_id, run)
        }
    history.empty_nights += sum(not night.runs for night in history.nights)
    history.nights = [night for night in history.nights if night.runs]
    history.dags = {name: dag for name, dag in history.dags.items() if name not in history.left_out}
    known = {dag_id: history.origin.dags[dag_id] for dag_id in history.dags}
    history.origin = replace(history.origin, dags=known)
    if not history.nights:
        history.nights, history.spare = [night for night in history.spare if night.runs], []
    for night in history.nights:
        # A DAG that is switched on catches up with a run that was due long before.
        late = min((run.began or run.due) - run.due for run in night.runs.values())
        if late > history.longest_lag:
            for run in night.runs.values():
                run.due = run.began or run.due
            night.start = min(run.due for run in night.runs.values())
