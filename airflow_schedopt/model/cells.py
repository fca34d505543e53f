"""Reads durations, and lays those of scenarios and estimates over a job's own."""

import math
from collections.abc import Mapping, Sequence
from typing import TypeAlias

from airflow_schedopt.model import values
from airflow_schedopt.model.duration import NEVER, Cell, Duration
from airflow_schedopt.model.performers import Roster
from airflow_schedopt.model.problems import BadValueError, Fields, listed, show
from airflow_schedopt.model.project import Job

Cells: TypeAlias = Mapping[str | None, Cell]
Overrides: TypeAlias = dict[str | None, Duration]
"""By performer id or group id, and by None for `duration`."""


class CellReader:
    def __init__(self, roster: Roster, unit: values.Unit) -> None:
        self.roster = roster
        self.unit = unit
        self._seen: dict[object, Cell] = {}

    def cell(self, value: object) -> Cell:
        # A large matrix repeats its values, and sharing their cells saves most of the time.
        reusable = type(value) in (float, int, str)
        if reusable and (cell := self._seen.get(value)) is not None:
            return cell
        duration = values.duration(value, self.unit)
        cell = Cell((duration,), duration.mean)
        if reusable:
            self._seen[value] = cell
        return cell

    def is_per_performer(self, value: object) -> bool:
        """Whether a value is a mapping of performers, rather than a range or a single value."""
        if not isinstance(value, Mapping):
            return False
        named = any(key in self.roster.named for key in value)
        return named or not any(key in values.RANGE_KEYS for key in value)

    def per_performer(self, fields: Fields) -> dict[str | None, Cell]:
        cells: dict[str | None, Cell] = {}
        for name, value in fields.values.items():
            if self.roster.knows(name, fields, name):
                try:
                    cells[name] = self.cell(value)
                except BadValueError as error:
                    fields.fail(f"performer {show(name)}: {error}", name)
        return cells

    def overrides(self, outer: Fields, jobs: Mapping[str, Job]) -> dict[str, Overrides]:
        """The `durations` of a scenario or of an estimates file, by job."""
        found: dict[str, Overrides] = {}
        if (section := outer.section("durations")) is None:
            return found
        for name, value in section.values.items():
            where = f"{section.where}: job {show(name)}"
            fields = Fields(section.problems, {}, where, section.place(name))
            if name not in jobs:
                section.fail(f"unknown job {show(name)}{section.problems.hint(name, jobs)}", name)
            elif self.is_per_performer(value):
                fields.values = value
                cells = self.per_performer(fields)
                found[name] = {key: cell.outcomes[0] for key, cell in cells.items()}
            elif jobs[name].cells and None not in jobs[name].cells:
                able = listed(filter(None, jobs[name].cells))
                fields.fail(f"has a duration for each performer, so name the performer: {able}")
            else:
                try:
                    found[name] = {None: self.cell(value).outcomes[0]}
                except BadValueError as error:
                    fields.fail(str(error))
        return found


def with_scenarios(
    cells: Cells, scenarios: Sequence[Overrides], probabilities: Sequence[float], roster: Roster
) -> Cells:
    def outcome(key: str | None, overrides: Overrides) -> Duration:
        for wider in _widening(key, roster):
            if wider in overrides:
                return _for(key, wider, overrides[wider], roster)
        return _inherited(key, cells, roster).outcomes[0]

    keys = dict.fromkeys([*cells, *(key for overrides in scenarios for key in overrides)])
    return {key: Cell.of([outcome(key, s) for s in scenarios], probabilities) for key in keys}


def with_estimates(cells: Cells, overrides: Overrides, roster: Roster) -> Cells:
    def estimated(key: str | None) -> Cell:
        old = _inherited(key, cells, roster)
        wider = next((k for k in _widening(key, roster) if k in overrides), "")
        if wider not in overrides:
            return old
        new = _for(key, wider, overrides[wider], roster)
        if new.is_range or not (0 < old.mean < math.inf and 0 < new.mean < math.inf):
            return Cell((new,), new.mean)
        if len(old.outcomes) == 1 and not old.outcomes[0].is_range:
            return Cell((new,), new.mean)
        factor = new.mean / old.mean
        return Cell(tuple(outcome.scaled(factor) for outcome in old.outcomes), new.mean)

    return {key: estimated(key) for key in dict.fromkeys([*cells, *overrides])}


def _widening(key: str | None, roster: Roster) -> tuple[str | None, ...]:
    """The keys that can hold a value for `key`, the most specific first."""
    return (None,) if key is None else (key, roster.named[key][0].group or key, None)


def _for(key: str | None, wider: str | None, duration: Duration, roster: Roster) -> Duration:
    if key is None or wider is not None:
        return duration
    return duration.scaled(1 / roster.named[key][0].speed)


def _inherited(key: str | None, cells: Cells, roster: Roster) -> Cell:
    for wider in _widening(key, roster):
        if wider in cells:
            cell = cells[wider]
            mean = _for(key, wider, Duration.fixed(cell.mean), roster).low
            return Cell(tuple(_for(key, wider, o, roster) for o in cell.outcomes), mean)
    return Cell((NEVER,), math.inf)
