"""The simulated scheduler obeys the project, never idles by choice, and takes the heaviest job."""

import math
import random

import pytest

from airflow_schedopt.dispatch.plain import default_order, dispatch, summed_weights
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import violations
from tests.support.projects import random_project


def slots(count, **durations):
    jobs = [{"id": name, "duration": time} for name, time in durations.items()]
    return build_project({"performers": count, "jobs": jobs})


def test_a_task_reached_along_two_paths_counts_once():
    diamond = {"a": ["b", "c"], "b": ["d"], "c": ["d"], "d": []}
    weights = {"a": 1, "b": 10, "c": -3, "d": 100}
    assert summed_weights(diamond, weights) == {"a": 108, "b": 110, "c": 97, "d": 100}


def test_the_default_order_starts_a_long_last_job_too_late():
    jobs = [{"id": "long", "duration": 4}]
    for chain in "ab":
        jobs += [{"id": chain, "duration": 1}, {"id": chain * 2, "duration": 1, "after": [chain]}]
    project = build_project({"performers": 2, "jobs": jobs})
    assert default_order(project).makespan == 5
    assert dispatch(project, {"long": 5, "a": 4, "b": 3, "aa": 2, "bb": 1}).makespan == 4


def test_max_active_holds_back_jobs_although_slots_are_free():
    project = slots(4, a=1, b=2, c=3)
    assert dispatch(project, {"a": 3, "b": 2, "c": 1}, max_active=2).makespan == 4


@pytest.mark.parametrize("seed", range(60))
def test_no_job_waits_while_an_able_performer_idles_or_takes_a_lighter_one(seed):
    project = random_project(seed, jobs=12, under_way=False)
    ids = [job.id for job in project.jobs]
    weights = dict(zip(ids, random.Random(seed).sample(range(12), 12), strict=True))
    schedule = dispatch(project, weights)
    assert violations(project, schedule) == []
    runs = {run.id: run for run in schedule.jobs}
    for job in project.jobs:
        ready = max([job.release, *(runs[link.job].end + link.lag for link in job.after)])
        for performer in project.performers:
            if job.time(performer) == math.inf:
                continue
            moment = max(ready, performer.available_from)
            while moment < runs[job.id].start:
                (busy,) = (
                    run
                    for run in schedule.jobs
                    if performer.id in run.team and run.start <= moment < run.end
                )
                assert busy.start < ready or weights[busy.id] > weights[job.id]
                moment = busy.end
