"""The runs under way: estimates for a project, and the plain facts that a watcher acts on."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, cast

from airflow_schedopt.formats.airflow import expected
from airflow_schedopt.formats.airflow import nights as lining
from airflow_schedopt.formats.airflow.api import AirflowApi, ForbiddenError, NotFoundError
from airflow_schedopt.formats.airflow.deadlines import deadline_of, zone_named
from airflow_schedopt.formats.airflow.drift import mismatches, priorities, unavailable
from airflow_schedopt.formats.airflow.fixed import as_fixed_plan
from airflow_schedopt.formats.airflow.nights import Night, Turn
from airflow_schedopt.formats.airflow.notes import about
from airflow_schedopt.formats.airflow.places import Place, is_joint
from airflow_schedopt.formats.airflow.progress import Layout, Progress
from airflow_schedopt.formats.airflow.reader import Reader
from airflow_schedopt.formats.airflow.records import Dag, DagRun
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.estimates import NO_DEADLINE
from airflow_schedopt.model.origin import DagOrigin, Origin
from airflow_schedopt.model.problems import listed, show
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.schedule import FORMAT_VERSION
from airflow_schedopt.model.tasks import START

RunState = Literal["expected", "queued", "running", "success", "failed", "absent"]


@dataclass(frozen=True, slots=True)
class DagRunFacts:
    dag_id: str
    deliverable: str | None
    """The job that is its end. None in a project of one DAG."""
    run_id: str | None
    state: RunState
    """`absent` when no run is due this night."""
    due: datetime | None
    started: datetime | None
    ended: datetime | None
    deadline: datetime | None
    overdue: float
    """Seconds for which it has been due without starting."""
    paused: bool


@dataclass(frozen=True, slots=True)
class Failure:
    dag_id: str
    task_id: str
    job_id: str
    at: datetime | None


@dataclass(frozen=True)
class Tonight:
    start: datetime
    now: datetime
    estimates: dict[str, Any]
    runs: dict[str, DagRunFacts]
    """Of a DAG with several runs in the night, the first that is not over, or else the last."""
    failed: tuple[Failure, ...] = ()
    mismatches: tuple[str, ...] = ()
    """How Airflow has changed since the import."""
    warnings: tuple[str, ...] = ()
    pools: dict[str, int] = field(default_factory=dict)

    @property
    def under_way(self) -> bool:
        return any(run.state in ("expected", "queued", "running") for run in self.runs.values())


def read_tonight(
    api: AirflowApi, project: Project, now: datetime | None = None, dag_ids: Sequence[str] = ()
) -> Tonight:
    """`dag_ids` are needed only for a project that does not say which DAGs it came from."""
    origin = project.origin or Origin(dict.fromkeys(dag_ids, DagOrigin()), is_joint(project))
    if strangers := [dag_id for dag_id in dag_ids if dag_id not in origin.dags]:
        raise InputError(f"project {show(project.name)} has no DAG {listed(strangers)}")
    look = _Look(Reader(api), Layout(project, origin), origin, now.timestamp() if now else None)
    for night in look.nights():
        if (tonight := look.at(night)).under_way:
            break
    return tonight


class _Look:
    def __init__(self, reader: Reader, layout: Layout, origin: Origin, now: float | None) -> None:
        self.reader, self.layout, self.origin, self._now = reader, layout, origin, now
        self.unreadable: list[str] = []
        read = [pair for pair in reader.each("DAGs", self._read, origin.dags) if pair]
        self.dags = {dag.dag_id: dag for dag, _ in read}
        self.runs = {dag.dag_id: runs for dag, runs in read}
        if not self.dags:
            raise InputError(*self.unreadable or ["name the project's DAG"], source=reader.api.url)
        self.pools = {name: pool.slots for name, pool in reader.pools().items()}
        self.by_turn: dict[Turn, list[Place]] = defaultdict(list)
        for place in layout.jobs:
            self.by_turn[place.run].append(place)

    @property
    def now(self) -> float:
        return time.time() if self._now is None else self._now

    def nights(self) -> list[Night]:
        return expected.candidates(self.origin, self.dags, self.runs, self.now)

    def _read(self, dag_id: str) -> tuple[Dag, list[DagRun]] | None:
        since = self.now - 2 * (self.origin.period or lining.DAY)
        try:
            # The DAG comes first: a run that is made in between is then seen, and not skipped.
            dag = self.reader.dag(dag_id)
            if dag_id in lining.leaders(self.origin):
                return dag, self.reader.latest_runs(dag_id, 8)
            return dag, self.reader.runs(dag_id, 8, since)
        except ForbiddenError:
            self.unreadable.append(f"this login may no longer read DAG {show(dag_id)}")
        except NotFoundError:
            self.unreadable.append(f"Airflow has no DAG {show(dag_id)} here")
        return None

    def at(self, night: Night) -> Tonight:
        layout, project = self.layout, self.layout.project
        expected.place_runs(night, self.origin, layout.turns, self.runs)
        night.runs = {turn: replace(run) for turn, run in night.runs.items()}

        def fill(turn: Turn) -> None:
            self.reader.fill(self.dags[turn[0]], [night.runs[turn]])

        self.reader.each("runs", fill, list(night.runs))
        zone = zone_named(self.origin.dags[lining.leaders(self.origin)[0]].timezone)
        failed = tuple(
            Failure(
                dag_id,
                each.task_id,
                place.job_id(self.origin.joint),
                self._at(each.end_date, dag_id),
            )
            for (dag_id, turn), run in night.runs.items()
            for each in run.instances()
            if each.state == "failed" and not self.origin.dags[dag_id].neighbour
            for place in [Place(dag_id, turn, each.task_id, each.map_index)]
        )
        now = max(self.now, night.start)
        progress = Progress(layout, night, self.dags, now)
        facts = {turn: self._facts(turn, progress) for turn in self._causes_first()}
        estimates = progress.document()
        if project.dispatch == "fixed":
            estimates["progress"] = as_fixed_plan(project, estimates["progress"], estimates["now"])
        else:
            estimates["priorities"] = priorities(layout, self.dags, night)
            estimates["unavailable"] = unavailable(project, self.pools)
        estimates |= self._deadlines(facts, night)
        runs: dict[str, DagRunFacts] = {}
        for (dag_id, turn), each in sorted(facts.items()):
            over = turn == 1 or runs[dag_id].state in ("success", "failed", "absent")
            if over and (turn == 1 or each.state != "absent"):
                runs[dag_id] = each
        start = datetime.fromtimestamp(night.start, zone)
        warnings = [
            *about("failed tasks are forecast as if cleared now", (each.job_id for each in failed)),
            *about(
                "these are mapped wider than in any imported run, so their jobs share the work",
                (place.job_id(self.origin.joint) for place in progress.wider),
            ),
        ]
        return Tonight(
            start,
            datetime.fromtimestamp(now, zone),
            {"format_version": FORMAT_VERSION, "start": start.isoformat()}
            | {
                key: value
                for key, value in estimates.items()
                if value or key in ("now", "progress")
            },
            {
                dag_id: each
                for dag_id, each in runs.items()
                if not self.origin.dags[dag_id].neighbour
            },
            failed,
            (*sorted(self.unreadable), *mismatches(layout, self.origin, self.dags, self.pools)),
            tuple(warnings),
            {name: size for name, size in self.pools.items() if name in self.origin.pools},
        )

    def _causes_first(self) -> list[Turn]:
        return sorted(self.by_turn, key=lambda turn: (self.origin.dags[turn[0]].offset, turn))

    def _facts(self, turn: Turn, progress: Progress) -> DagRunFacts:
        """Also tells `progress` of a run that is still to come, or will not."""
        dag_id, night, known = turn[0], progress.night, self.origin.dags[turn[0]]
        run, dag = night.runs.get(turn), self.dags.get(dag_id)
        usual = night.start + known.offset + (turn[1] - 1) * (known.every or 0.0)
        opening = self.layout.steps.get(Place(*turn, START))
        state: RunState
        due: float | None
        if run is not None:
            state, due = cast(RunState, run.state or "success"), run.due
        elif dag is not None and opening and opening.after:
            state, due = expected.after_causes(Place(*turn, START), progress)
        else:
            due = expected.due_of(night, self.origin, dag, turn, progress.now) if dag else None
            state = "expected" if due or dag is None else "absent"
            progress.hold_back(self.by_turn[turn], (due or usual) - usual)
        if state == "absent":
            progress.leave_out(self.by_turn[turn])
        # Nobody has promised a run that a person may or may not trigger.
        promised = run or night.scheduled or known.started_by in ("frequent", "dag")
        waiting = due if promised and state in ("expected", "queued") else None
        end = self.layout.jobs.get(Place(*turn))
        deadline = end.deadline if end else self.layout.project.deadline
        if deadline is not None:
            # A deadline that was edited by hand stays as it is.
            as_imported = known.deadline and (turn[1] > 1 or deadline == known.deadline_offset)
            deadline = night.start + deadline * self.layout.project.clock.unit_seconds
            deadline = deadline_of(known, night.start, due or usual) if as_imported else deadline
        return DagRunFacts(
            dag_id,
            end.id if end else None,
            run.dag_run_id if run else None,
            state,
            self._at(due, dag_id),
            self._at(run.began if run else None, dag_id),
            self._at(run.end_date if run and run.finished else None, dag_id),
            self._at(None if state == "absent" else deadline, dag_id),
            max(progress.now - waiting, 0.0) if waiting else 0.0,
            bool(dag and dag.is_paused),
        )

    def _deadlines(self, facts: dict[Turn, DagRunFacts], night: Night) -> dict[str, Any]:
        project = self.layout.project

        def written(each: DagRunFacts) -> float | str:
            if each.deadline is None:
                return NO_DEADLINE
            return (
                round(max(each.deadline.timestamp() - night.start, 0), 3)
                / project.clock.unit_seconds
            )

        if not self.origin.joint:
            return {"deadline": written(*facts.values())} if project.deadline and facts else {}
        ends = (each for each in facts.values() if each.deliverable)
        had = {job.id for job in project.deliverables if job.deadline is not None}
        return {
            "deadlines": {
                each.deliverable: written(each) for each in ends if each.deliverable in had
            }
        }

    def _at(self, moment: float | None, dag_id: str) -> datetime | None:
        zone = zone_named(self.origin.dags[dag_id].timezone)
        return None if moment is None else datetime.fromtimestamp(moment, zone)
