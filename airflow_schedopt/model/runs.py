"""Reads a project's scenarios, which are past runs when the project says that they are recorded."""

import math
from collections.abc import Mapping
from dataclasses import replace

from airflow_schedopt.model import values
from airflow_schedopt.model.cells import CellReader, Overrides, with_scenarios
from airflow_schedopt.model.problems import Fields, listed, show
from airflow_schedopt.model.project import Job, Run

SCENARIO_KEYS = ("name", "probability", "durations", "actual")
_ROUNDING = 0.005
"""How far from 1 probabilities may sum, as three times 0.333 does."""


def apply_scenarios(
    root: Fields, reader: CellReader, jobs: dict[str, Job], *, recorded: bool
) -> tuple[tuple[float, ...], tuple[Run, ...]]:
    """Give the jobs their outcomes, and return the scenarios' probabilities and records."""
    errors = len(root.problems.errors)
    weights: list[float | None] = []
    scenarios: list[Mapping[str, Overrides]] = []
    runs: list[Run] = []
    entries = root.get("scenarios", values.items, ())
    for number, entry in enumerate(entries, start=1):
        if (fields := root.inner(entry, f"scenario {number}", "scenarios")) is None:
            weights.append(None)
            continue
        name = fields.only(SCENARIO_KEYS).get("name", values.identifier, f"run {number}")
        weight: float | None = 1 / len(entries)
        if fields.has("probability") or not recorded:
            weight = fields.require("probability", values.probability)
        overrides = reader.overrides(fields, jobs)
        end, ends = _actual(fields, reader.unit, jobs)
        if weight == 0:
            fields.warn("has probability 0 and is left out")
        weights.append(weight)
        if weight:
            scenarios.append(overrides)
            named = {job: frozenset(own) for job, own in overrides.items() if None not in own}
            runs.append(Run(name, frozenset(overrides), end, ends, named))
    total = math.fsum(filter(None, weights))
    if weights and None not in weights and abs(total - 1) > _ROUNDING:
        root.fail(f"the scenarios' probabilities sum to {total:.6g}, not 1", "scenarios")
    if not weights or len(root.problems.errors) > errors:
        return (), ()

    probabilities = tuple(weight / total for weight in weights if weight)
    unsure = []
    for name, job in jobs.items():
        if job.cells and any(name in scenario for scenario in scenarios):
            own = [scenario.get(name, {}) for scenario in scenarios]
            cells = with_scenarios(job.cells, own, probabilities, reader.roster)
            jobs[name] = replace(job, cells=cells)
            if any(cell.mean == math.inf and len(cell.outcomes) > 1 for cell in cells.values()):
                unsure.append(name)
    if unsure:
        root.warn(f"a performer able in only some scenarios is not given the job: {listed(unsure)}")
    return probabilities, tuple(runs)


def _actual(
    fields: Fields, unit: values.Unit, jobs: Mapping[str, Job]
) -> tuple[float | None, dict[str, float]]:
    """When the run really ended: one time for the whole, or a time for each of some jobs."""

    def span(value: object) -> float:
        return values.span(value, unit)

    if not isinstance(fields.values.get("actual"), Mapping):
        return fields.get("actual", span, None), {}
    section, ends = fields.part("actual"), {}
    for name in section.values:
        if name not in jobs:
            section.fail(f"unknown job {show(name)}{fields.problems.hint(name, jobs)}", name)
        elif (end := section.require(name, span)) is not None:
            ends[name] = end
    return max(ends.values(), default=None), ends
