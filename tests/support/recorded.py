"""Recorded projects from tables of runs."""

import numpy as np

from airflow_schedopt.durations.sampling import Durations
from airflow_schedopt.model.build import build_project


def names(count):
    """Without digits, which would make the jobs one family."""
    return [chr(97 + job % 26) + "x" * (job // 26) for job in range(count)]


def history(runs, jobs=6, own=0.08, common=0.05, seed=0):
    rng = np.random.default_rng(seed)
    return 10 * np.exp(own * rng.normal(size=(runs, jobs)) + common * rng.normal(size=(runs, 1)))


def recorded(times, estimates=None, *, ids=None, keys=None, **top):
    """NaN is a job that a run did not time. `keys` adds to some jobs' own."""
    ids = ids or names(times.shape[1])
    means = np.nanmean(times, axis=0).tolist()
    document = {
        "performers": 4,
        "dispatch": "priority",
        "recorded": True,
        "jobs": [
            {"id": job, "duration": mean, **(keys or {}).get(job, {})}
            for job, mean in zip(ids, means, strict=True)
        ],
        "scenarios": [
            {"durations": {job: t for job, t in zip(ids, run, strict=True) if not np.isnan(t)}}
            for run in times.tolist()
        ],
    }
    return build_project(document | top, estimates)


def drawn(project, count=4000):
    return Durations.of(project).draw(0, 0, count)


def progress(done, running=None):
    """Estimates in which jobs have taken these times, and others have these ages."""
    running = running or {}
    now = max([*done.values(), *running.values()])
    entries = {job: {"start": 0, "end": time} for job, time in done.items()}
    return {"now": now, "progress": entries | {j: {"start": now - a} for j, a in running.items()}}
