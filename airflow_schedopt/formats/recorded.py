"""What importers share: recorded runs of one graph become a project document."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from airflow_schedopt.model.schedule import FORMAT_VERSION

_DIGITS = 9


@dataclass(frozen=True, slots=True)
class Imported:
    document: dict[str, Any]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class RecordedRun:
    name: str
    seconds: Mapping[str, float]
    """Of the jobs that it timed."""
    elapsed: float | None = None


def recorded_project(
    name: str,
    performers: object,
    after: Mapping[str, Sequence[str]],
    runs: Sequence[RecordedRun],
    assumed: Mapping[str, float],
    priorities: Mapping[str, int] | None,
) -> dict[str, Any]:
    """Each job takes its mean over the runs that timed it, or else its `assumed` seconds.

    With `priorities`, which may be empty, the project is dispatched by priority and the runs are
    its record, oldest first. With None its plan is fixed, and several runs are equally likely.
    """
    jobs = []
    for job, earlier in after.items():
        times = [run.seconds[job] for run in runs if job in run.seconds]
        duration = round(fmean(times) if times else assumed[job], _DIGITS)
        jobs.append({"id": job, "after": list(earlier), "duration": duration})
        if priorities:
            jobs[-1]["priority"] = priorities[job]
    document = {"format_version": FORMAT_VERSION, "name": name, "time_unit": "seconds"}
    if priorities is not None:
        document |= {"dispatch": "priority", "recorded": True}
    document |= {"performers": performers, "jobs": jobs}
    scenarios = []
    for run in runs:
        scenario: dict[str, Any] = {"probability": f"1/{len(runs)}"}
        if priorities is not None:
            scenario = {"name": run.name}
            if run.elapsed:
                scenario["actual"] = round(run.elapsed, _DIGITS)
        timed = {job: round(run.seconds[job], _DIGITS) for job in after if job in run.seconds}
        scenarios.append(scenario | {"durations": timed})
    if priorities is not None or len(runs) > 1:
        document["scenarios"] = scenarios
    return document
