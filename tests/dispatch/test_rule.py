import random
import subprocess
import sys

import pytest

from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.dispatch.weights import current_priorities
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import violations
from tests.support.inputs import job, refusal
from tests.support.scheduler import plainly, priority_document, priority_project


def project_of(*jobs, estimates=None, **settings):
    return build_project({"dispatch": "priority", "jobs": list(jobs), **settings}, estimates)


def starts(schedule):
    return {entry.id: entry.start for entry in schedule.jobs}


def random_priorities(project, seed):
    pick = random.Random(seed)
    return {entry.id: pick.randint(-2, 4) for entry in project.jobs}


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_it_agrees_with_the_rule_as_worded_and_is_feasible(first):
    for seed in range(first, first + 50):
        project = priority_project(seed, jobs=70 if seed % 50 == 0 else 12, scenarios=2)
        priorities = random_priorities(project, seed)
        assert violations(project, run(project, priorities)) == [], seed
        for scenario in (None, 1):
            expected = plainly(project, priorities, scenario)
            for entry in run(project, priorities, scenario).jobs:
                assert (entry.start, entry.end) == pytest.approx(expected[entry.id]), seed


@pytest.mark.parametrize("seed", range(60))
def test_a_run_that_is_picked_up_half_way_goes_on_as_it_would_have(seed):
    document = priority_document(seed) | {"delays": None}
    project = build_project(document)
    priorities = random_priorities(project, seed)
    whole = run(project, priorities)
    now = whole.makespan / 2 + 0.013
    progress = {
        entry.id: {"start": entry.start, "team": list(entry.team)}
        | ({"end": entry.end} if entry.end < now else {})
        for entry in whole.jobs
        if entry.start < min(now, entry.end)
    }
    resumed = build_project(document, {"now": now, "progress": progress})
    rest = run(resumed, priorities)
    assert starts(rest) == pytest.approx(starts(whole))
    assert violations(resumed, rest) == []


def test_a_wide_job_is_passed_over_and_starves():
    jobs = [job("long", 10, uses={"db": 1}), job("wide", 1, uses={"db": 2}, release=1)]
    jobs += [job("narrow", 20, uses={"db": 1}, release=2)]
    schedule = run(project_of(*jobs, resources={"db": 2}), {"long": 0, "wide": 9, "narrow": 0})
    assert starts(schedule) == {"long": 0, "wide": 22, "narrow": 2}


def test_todays_priority_is_the_count_of_jobs_downstream_unless_given():
    jobs = [job("a"), job("b", after="a"), job("c", after="a", priority=7)]
    project = project_of(*jobs, job("d", after=["b", "c"]))
    assert current_priorities(project) == {"a": 3, "b": 1, "c": 7, "d": 0}


@pytest.mark.parametrize("slots", [[], ["slot-1"], ["slot-2"]])
def test_which_slot_a_running_job_took_does_not_matter(slots):
    progress = {name: {"start": 0, "team": slots} for name in "ab"}
    jobs = job("a", 4), job("b", 9), job("c", 1), job("d", 1)
    project = project_of(*jobs, performers=2, estimates={"now": 1, "progress": progress})
    assert starts(run(project)) == {"a": 0, "b": 0, "c": 4, "d": 5}
    assert violations(project, run(project)) == []


def test_more_may_be_running_than_the_pool_now_has():
    progress = {name: {"start": 0} for name in "ab"}
    jobs = job("a", 4), job("b", 9), job("c", 1)
    project = project_of(*jobs, performers=1, estimates={"now": 1, "progress": progress})
    assert starts(run(project))["c"] == 9
    assert violations(project, run(project)) == []


def test_a_resource_named_like_a_pool_loses_its_unavailable_slots():
    def with_one_slot_out(*jobs):
        pool = {"performers": [{"id": "db", "count": 3}], "resources": {"db": 3}}
        return project_of(*jobs, **pool, estimates={"unavailable": "db-1"})

    project = with_one_slot_out(job("a", uses={"db": 2}), job("b", uses={"db": 1}))
    assert starts(run(project)) == {"a": 0, "b": 10}
    assert "job 'a' needs 3 of 'db'" in refusal(run, with_one_slot_out(job("a", uses={"db": 3})))


def test_a_milestone_that_was_reached_keeps_its_time():
    estimates = {"now": 50, "progress": {"a": {"start": 0, "end": 12}}}
    project = project_of(job("a"), job("done", 0, after="a"), estimates=estimates)
    assert starts(run(project))["done"] == 12


def test_one_run_loads_no_numpy():
    code = "import sys, airflow_schedopt.dispatch.schedules; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
