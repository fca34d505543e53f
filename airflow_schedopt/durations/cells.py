"""Numbers a project's unknown durations, and lists the outcomes that each may have."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from airflow_schedopt.durations import tables
from airflow_schedopt.durations.effects import NONE
from airflow_schedopt.durations.recorded.forecast import Forecast
from airflow_schedopt.durations.running import Remainder
from airflow_schedopt.model.duration import Cell, Duration
from airflow_schedopt.model.project import Job, Project

Outcome = tuple[float, float, float]
"""A low end, a width and a shape."""

UNUSED = 0
"""The cell of a done job, and of a performer that cannot do a job."""


class Cells:
    def __init__(self) -> None:
        self.outcomes: list[list[Outcome]] = [[(math.inf, 0.0, 0.0)]]
        self.by_speed = [False]
        self.nodes = [NONE]
        self.table = list(tables.shapes())
        self.columns = np.zeros(0, np.int64)
        """The cell of each key of each job."""

    def add(self, outcomes: list[Outcome], *, by_speed: bool, node: int = NONE) -> int:
        self.outcomes.append(outcomes[:1] if len(set(outcomes)) == 1 else outcomes)
        self.by_speed.append(by_speed)
        self.nodes.append(node)
        return len(self.outcomes) - 1

    def add_written(self, key: str | None, cell: Cell, scenarios: Sequence[int] = ()) -> int:
        """Without scenarios, a cell that differs between them is held at its mean."""
        if cell.mean == math.inf:
            return UNUSED
        durations = list(cell.outcomes)
        if len(durations) > 1:
            durations = [durations[s] for s in scenarios] or [Duration.fixed(cell.mean)]
        outcomes = [(d.low, d.high - d.low, tables.shape_of(d)) for d in durations]
        return self.add(outcomes, by_speed=key is None)

    def add_running(self, possible: list[Remainder]) -> int:
        """The whole team draws on one cell, whose table is the job's own."""
        outcomes: dict[Remainder, Outcome] = {}
        for remainder in dict.fromkeys(possible):
            low, width = float(remainder.times[0]), float(np.ptp(remainder.times))
            outcomes[remainder] = low, width, len(self.table) if width else 0.0
            if width:
                self.table.append((remainder.times - low) / width)
        return self.add([outcomes[r] for r in possible], by_speed=False)


def written_cells(
    project: Project, scenarios: Sequence[int], running: Mapping[int, list[Remainder]]
) -> Cells:
    """A cell's number seeds its draws, so the order of numbering decides what a seed gives."""
    cells, orders = Cells(), dict[frozenset[str | None], list[str | None]]()

    def used_keys(job: Job) -> list[str | None]:
        if not job.max_team:
            return [None]
        if (keys := frozenset(job.cells)) not in orders:
            found = dict.fromkeys(map(job.cell_key, project.performers))
            orders[keys] = [key for key in found if key in keys]
        return orders[keys]

    numbers: list[dict[str | None, int]] = [{} for _ in project.jobs]
    waiting = [(i, job) for i, job in enumerate(project.jobs) if job.id not in project.progress]
    for index, job in waiting:
        if not project.is_milestone(job):
            for key in used_keys(job):
                numbers[index][key] = cells.add_written(key, job.cells[key], scenarios)
    for index, remainders in running.items():
        number = cells.add_running([remainders[scenario] for scenario in scenarios])
        numbers[index] = dict.fromkeys(project.jobs[index].cells, number)
    for index, job in waiting:
        for key in (key for key in job.cells if key not in numbers[index]):
            numbers[index][key] = cells.add_written(key, _at_mean(job.cells[key]))
    pairs = zip(project.jobs, numbers, strict=True)
    cells.columns = np.array(
        [own.get(k, UNUSED) for job, own in pairs for k in job.cells], np.int64
    )
    return cells


def fitted_cells(project: Project, fitted: Forecast) -> Cells:
    cells, columns = Cells(), list[int]()
    nodes, spent = fitted.nodes.tolist(), fitted.spent.tolist()
    for job in project.jobs:
        if (progress := project.progress.get(job.id)) is not None:
            number, column = UNUSED, len(columns)
            if progress.end is None:
                number = cells.add([(spent[column], 0.0, 0.0)], by_speed=False, node=nodes[column])
            columns += [number] * len(job.cells)
            continue
        for key, cell in job.cells.items():
            if (node := nodes[len(columns)]) != NONE:
                columns.append(cells.add([(0.0, 0.0, 0.0)], by_speed=key is None, node=node))
            else:
                written = _at_mean(cell) if project.is_milestone(job) else cell
                columns.append(cells.add_written(key, written))
    cells.columns = np.array(columns, np.int64)
    return cells


def _at_mean(cell: Cell) -> Cell:
    return Cell((Duration.fixed(cell.mean),), cell.mean)
