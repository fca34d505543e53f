"""Generates nights for real graphs, from families that the product does not fit.

Every family has a factor common to the night, and noise for each job whose spread differs from
job to job. On top of that:

- plain: nothing; the noise is gamma-distributed.
- heavy tails: the logarithms of both follow Student's t with 3 degrees of freedom.
- two modes: a third of the jobs take 1.5 to 3 times as long on a quarter of their nights.
- trend: all jobs grow, each at its own rate, by about 1.5% a night.
- step: 3 to 6 nights before the history ends, all jobs or a fifth of them change for good.
- stalls: on any night, one job in fifty takes 3 to 8 times as long.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from airflow_schedopt.compute.arrays import Floats
from airflow_schedopt.formats.wfformat import import_wfformat
from benchmarks import generate

FAMILIES = ("plain", "heavy tails", "two modes", "trend", "step", "stalls")


def graphs(data: Path | None, slots: int) -> Iterator[generate.Document]:
    """One project for each workflow of the data folder, or generated ones without a folder."""
    if data is None:
        yield from (generate.pipeline(size, 6, slots) for size in (20, 60, 150))
        return
    paths = sorted((data / "wfcommons").glob("*.json"), reverse=True)
    for name, path in sorted({path.stem.split("-")[0]: path for path in paths}.items()):
        yield {**import_wfformat([path], slots).document, "name": name}


def usual(document: generate.Document) -> Floats:
    return np.array([job["duration"] for job in document["jobs"]], np.float64)


def nights(
    family: str, typical: Floats, runs: int, fresh: int, rng: np.random.Generator, common: float = 0
) -> tuple[Floats, Floats]:
    """A history of `runs` nights by jobs, and `fresh` versions of the night that follows it.

    `common` is the spread of the night's factor. By default it is drawn, from 4% to 20%.
    """
    jobs = len(typical)
    shape = runs + fresh, jobs
    day = np.minimum(np.arange(runs + fresh), runs)[:, None]
    common = common or rng.uniform(0.04, 0.2)
    own = rng.uniform(0.1, 0.3) * rng.lognormal(0, 0.4, jobs)
    if family == "heavy tails":
        logs = common * rng.standard_t(3, (len(day), 1)) + own * rng.standard_t(3, shape)
        factors = np.exp((0.7 * logs).clip(-3, 3))
    else:
        factors = rng.gamma(common**-2, common**2, (len(day), 1))
        factors = factors * rng.gamma(own**-2, own**2, shape)
    if family == "two modes":
        slow = (rng.random(jobs) < 1 / 3) & (rng.random(shape) < 0.25)
        factors *= np.where(slow, rng.uniform(1.5, 3, jobs), 1)
    elif family == "trend":
        factors *= np.exp(day * rng.normal(rng.uniform(0.01, 0.02), 0.005, jobs))
    elif family == "step":
        changed = rng.random(jobs) < rng.choice([0.2, 1.0])
        since = max(1, runs - int(rng.integers(3, 7)))
        factors *= np.where(changed & (day >= since), rng.choice([0.6, 1.6, 2.5]), 1)
    elif family == "stalls":
        factors *= np.where(rng.random(shape) < 0.02, rng.uniform(3, 8, shape), 1)
    elif family not in FAMILIES:
        raise ValueError(f"unknown family {family!r}")
    times = typical * factors
    return times[:runs], times[runs:]


def recorded(document: generate.Document, history: Floats) -> generate.Document:
    """The project that importing these nights would give."""
    return {
        **lasting(document, history.mean(axis=0).tolist()),
        "recorded": True,
        "scenarios": [{"durations": _by_job(document, night)} for night in history.tolist()],
    }


def lasting(document: generate.Document, times: Sequence[float]) -> generate.Document:
    """The project under priorities, with these durations and no others."""
    jobs = [{**job, "duration": t} for job, t in zip(document["jobs"], times, strict=True)]
    rest = {key: value for key, value in document.items() if key not in ("recorded", "scenarios")}
    return {**rest, "dispatch": "priority", "jobs": jobs}


def _by_job(document: generate.Document, times: Sequence[float]) -> dict[str, Any]:
    return {job["id"]: time for job, time in zip(document["jobs"], times, strict=True)}
