"""Puts together what a recorded project's runs, estimates, ranges and progress imply."""

import math
import weakref
from dataclasses import dataclass

import numpy as np

from airflow_schedopt.compute.arrays import Flags, Floats, Ints, offsets
from airflow_schedopt.durations.effects import NONE, Effects
from airflow_schedopt.durations.recorded.fit import fit
from airflow_schedopt.durations.recorded.groups import numbered, tiers_of
from airflow_schedopt.durations.recorded.history import measurements
from airflow_schedopt.durations.recorded.series import counts, medians
from airflow_schedopt.durations.recorded.skips import given_tonight, skips_of
from airflow_schedopt.durations.recorded.tonight import learn
from airflow_schedopt.durations.running import members
from airflow_schedopt.model.duration import Cell
from airflow_schedopt.model.project import Project
from airflow_schedopt.model.tasks import dag_id_of

_LATEST_RUNS = 60
_FEW_RUNS = 5


@dataclass(frozen=True, eq=False)
class Forecast:
    effects: Effects
    nodes: Ints
    """For each column; `NONE` where its duration is as written, or it is done."""
    spent: Floats
    """For each column, what a running job has taken so far. Its node gives the rest."""
    skipped: Flags
    """The nodes' patterns, by equally likely nights."""
    slowdown: float
    caveats: tuple[str, ...]


_made: dict[int, Forecast] = {}


def forecast(project: Project) -> Forecast:
    """Kept as long as the project is, since a report asks six analyses of one."""
    if id(project) not in _made:
        _made[id(project)] = _forecast(project)
        weakref.finalize(project, _made.pop, id(project), None)
    return _made[id(project)]


def _forecast(project: Project) -> Forecast:
    owners = [job for job in project.jobs for _ in job.cells]
    cells = [cell for job in project.jobs for cell in job.cells.values()]
    means = np.array([cell.mean for cell in cells])
    times = measurements(project)[-_LATEST_RUNS:]
    times = times if len(times) else np.full((1, len(cells)), np.nan)
    milestones = [project.is_milestone(job) for job in project.jobs]
    sizes = [len(job.cells) for job in project.jobs]
    fitted = np.flatnonzero(~np.repeat(milestones, sizes) & (means > 0) & (means < math.inf))
    nodes, spent = np.full(len(cells), NONE), np.zeros(len(cells))
    if not len(fitted):
        return Forecast(Effects.none(), nodes, spent, np.zeros((0, 1), np.bool_), 1.0, ())
    nodes[fitted] = np.arange(len(fitted))
    times, means, cells = times[:, fitted], means[fitted], [cells[column] for column in fitted]

    logs = np.log(np.where(times > 0, times, np.nan))
    timed, skipped = counts(logs) > 0, skips_of(times)
    work = np.where(timed, np.exp(medians(logs)) * counts(logs) / counts(times).clip(1), means)
    effects = fit(tiers_of([owners[column] for column in fitted], logs, work))
    written = np.array([_is_one_range(cell) for cell in cells])
    stated = _estimated(project)[fitted] | ~timed | written
    for node in np.flatnonzero(written).tolist():
        # A range is drawn as written until its job starts. From then on the job may overrun it.
        stand_in, span = effects.nodes[node], cells[node].outcomes[0]
        stand_in["loading"], stand_in["curve"] = 0, 0
        stand_in["spread"] = (span.high - span.low) / span.mean / 4
        stand_in["up_chance"] = stand_in["down_chance"] = 0
    skipped[:, written | (stated & skipped.all(axis=0))] = False
    expected = effects.moment(np.flatnonzero(stated), 1.0) * (1 - skipped[:, stated].mean(axis=0))
    effects.nodes["centre"][np.flatnonzero(stated)] += np.log(means[stated] / expected)

    started = _Started(project, nodes, effects)
    slowdown = 1.0
    if started.cells:
        running = np.array(started.running)
        tonight = learn(effects, np.array(started.cells), np.array(started.logs), running)
        effects, slowdown = tonight.effects, tonight.slowdown
    for node, scale in started.scales.items():
        effects.nodes["centre"][node] += scale
    if skipped[:, started.known].any():
        dags = numbered(dag_id_of(owners[column].id) for column in fitted)
        skipped = given_tonight(skipped, dags, started.known, started.skipped)
    patterned = np.flatnonzero(skipped.any(axis=0) & ~started.known)
    effects.nodes["pattern"][patterned] = np.arange(len(patterned))
    nodes[fitted[written]] = NONE
    for columns, node, taken in started.columns:
        nodes[columns], spent[columns] = node, taken
    patterns = np.ascontiguousarray(skipped[:, patterned].T)
    return Forecast(effects, nodes, spent, patterns, slowdown, _caveats(len(project.runs)))


class _Started:
    """Tonight's done and running jobs, as evidence on their nodes."""

    def __init__(self, project: Project, nodes: Ints, effects: Effects) -> None:
        self.cells: list[int] = []
        self.logs: list[float] = []
        self.running: list[bool] = []
        self.scales: dict[int, float] = {}
        """What turns a running job's time left from a share of its age into time."""
        self.columns: list[tuple[slice, int, float]] = []
        self.known, self.skipped = np.zeros((2, nodes.max() + 1), np.bool_)
        first, usual = offsets(len(job.cells) for job in project.jobs), effects.nodes["centre"]
        for name, progress in project.progress.items():
            job = project.jobs[index := project.job_index[name]]
            columns = slice(first[index], first[index + 1])
            own = dict(zip(job.cells, nodes[columns].tolist(), strict=True))
            fitted = [node for node in own.values() if node != NONE]
            self.known[fitted], self.skipped[fitted] = True, progress.end == progress.start
            team = members(project, job)
            able = [member for member in team if own.get(member.key, NONE) != NONE]
            taken, goes_on = sum(member.spent for member in team), progress.end is None
            node = own[able[0].key] if able else NONE
            self.columns.append((columns, node if goes_on else NONE, taken))
            # Who did the job decides how long it should have taken.
            unknown = not progress.team and (len(own) > 1 or job.max_team > 1)
            if not able or (not goes_on and (unknown or not taken)):
                continue
            rates = [m.speed * math.exp(usual[node] - usual[own[m.key]]) for m in able]
            done = sum(rate * member.spent for rate, member in zip(rates, able, strict=True))
            # A job that has only just started has all of its time left, whatever its age.
            age = max(done, 1e-6 * math.exp(usual[node]))
            self.cells.append(node)
            self.logs.append(math.log(age))
            self.running.append(goes_on)
            if goes_on:
                self.scales[node] = math.log(age * len(team) / sum(rates))


def _estimated(project: Project) -> Flags:
    """For each column, whether estimates have changed it."""
    if (past := project.baseline) is None:
        return np.zeros(sum(len(job.cells) for job in project.jobs), np.bool_)
    return np.array(
        [
            _differs(cell, past.jobs[past.job_index[job.id]].cells.get(key))
            for job in project.jobs
            for key, cell in job.cells.items()
        ]
    )


def _differs(cell: Cell, before: Cell | None) -> bool:
    return before is None or not math.isclose(cell.mean, before.mean, rel_tol=1e-6)


def _is_one_range(cell: Cell) -> bool:
    return len(cell.outcomes) == 1 and cell.outcomes[0].is_range


def _caveats(runs: int) -> tuple[str, ...]:
    if runs >= _FEW_RUNS:
        return ()
    if runs < 2:
        return (
            f"With {'one recorded run' if runs else 'no recorded runs'}, how much durations vary "
            "is assumed rather than measured, so the forecast is wide and rough.",
        )
    return (f"With only {runs} recorded runs, the forecast is wide. It narrows as runs are added.",)
