"""Numbers a project's unknown durations, and lists the outcomes that each may have."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from airflow_schedopt.durations import tables
from airflow_schedopt.durations.running import Remainder
from airflow_schedopt.model.duration import Cell
from airflow_schedopt.model.project import Job, Project

Outcome = tuple[float, float, float]
"""A low end, a width and a shape."""

UNUSED = 0
"""The cell of a done job, and of a performer that cannot do a job."""


class Cells:
    def __init__(
        self, project: Project, scenarios: Sequence[int], running: Mapping[int, list[Remainder]]
    ) -> None:
        self.outcomes: list[list[Outcome]] = [[(math.inf, 0.0, 0.0)]]
        self.by_speed = [False]
        self.table = list(tables.shapes())
        self._project = project
        self._scenarios = scenarios
        self._orders: dict[frozenset[str | None], list[str | None]] = {}
        # A cell's number seeds its draws, so the order of numbering decides what a seed gives.
        numbers: list[dict[str | None, int]] = [{} for _ in project.jobs]
        waiting = [i for i, job in enumerate(project.jobs) if job.id not in project.progress]
        for index in waiting:
            if not project.is_milestone(job := project.jobs[index]):
                numbers[index] = {key: self._add_waiting(job, key) for key in self._used_keys(job)}
        for index, remainders in running.items():
            numbers[index] = dict.fromkeys(project.jobs[index].cells, self._add_running(remainders))
        for index in waiting:
            for key, cell in project.jobs[index].cells.items():
                if key not in numbers[index]:
                    numbers[index][key] = self._add_mean(cell, key)
        self.columns = np.array(
            [
                own.get(key, UNUSED)
                for job, own in zip(project.jobs, numbers, strict=True)
                for key in job.cells
            ],
            np.int64,
        )

    def _used_keys(self, job: Job) -> list[str | None]:
        """The keys that apply to some performer, in the performers' order."""
        if not job.max_team:
            return [None]
        keys = frozenset(job.cells)
        if keys not in self._orders:
            found = dict.fromkeys(map(job.cell_key, self._project.performers))
            self._orders[keys] = [key for key in found if key in keys]
        return self._orders[keys]

    def _add_waiting(self, job: Job, key: str | None) -> int:
        if (cell := job.cells[key]).mean == math.inf:
            return UNUSED
        durations = cell.outcomes
        if len(durations) > 1:
            durations = tuple(durations[scenario] for scenario in self._scenarios)
        return self._add([(d.low, d.high - d.low, tables.shape_of(d)) for d in durations], key)

    def _add_mean(self, cell: Cell, key: str | None) -> int:
        return UNUSED if cell.mean == math.inf else self._add([(cell.mean, 0.0, 0.0)], key)

    def _add_running(self, by_scenario: list[Remainder]) -> int:
        """The whole team draws on one cell, whose table is the job's own."""
        possible = [by_scenario[scenario] for scenario in self._scenarios]
        outcomes: dict[Remainder, Outcome] = {}
        for remainder in dict.fromkeys(possible):
            low, width = float(remainder.times[0]), float(np.ptp(remainder.times))
            outcomes[remainder] = low, width, len(self.table) if width else 0.0
            if width:
                self.table.append((remainder.times - low) / width)
        return self._add([outcomes[r] for r in possible], key="")

    def _add(self, outcomes: list[Outcome], key: str | None) -> int:
        self.outcomes.append(outcomes[:1] if len(set(outcomes)) == 1 else outcomes)
        self.by_speed.append(key is None)
        return len(self.outcomes) - 1
