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


def recorded_project(
    name: str,
    performers: object,
    after: Mapping[str, Sequence[str]],
    runs: Sequence[Mapping[str, float]],
    assumed: Mapping[str, float],
) -> dict[str, Any]:
    """Each job takes its mean over the runs that timed it, or else its `assumed` seconds.

    Several runs become equally likely scenarios.
    """
    jobs = []
    for job, earlier in after.items():
        times = [run[job] for run in runs if job in run]
        duration = round(fmean(times) if times else assumed[job], _DIGITS)
        jobs.append({"id": job, "after": list(earlier), "duration": duration})
    document = {
        "format_version": FORMAT_VERSION,
        "name": name,
        "time_unit": "seconds",
        "performers": performers,
        "jobs": jobs,
    }
    if len(runs) > 1:
        document["scenarios"] = [
            {
                "probability": f"1/{len(runs)}",
                "durations": {job: round(run[job], _DIGITS) for job in after if job in run},
            }
            for run in runs
        ]
    return document
