"""The keys for resources, link types, deliverables and priorities."""

import pytest
from jsonschema import Draft202012Validator

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import violations
from airflow_schedopt.model.project import Delays, Link
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.model.schema import project_schema
from tests.support.inputs import document, job, refusal


def by_priority(*jobs, **settings):
    return document(*jobs, dispatch="priority", **settings)


def timed(*entries):
    return Schedule(tuple(ScheduledJob(name, (), start, end) for name, start, end in entries))


def test_every_key_is_read_and_the_schema_accepts_it():
    written = by_priority(
        job("wait", max_team=0),
        job("load", uses={"db": 2}, priority=-7, keep_priority=True, deadline="4h", after="wait"),
        job("mail", after=["wait", "load"], wait_for="any", deliverable=True),
        resources={"db": 8},
        delays={"start": "30s"},
        recorded=True,
        scenarios=[{"durations": {"load": 4}, "actual": {"load": 20}}, {"actual": 31}],
    )
    project = build_project(written)
    wait, load, mail = project.jobs
    assert Draft202012Validator(project_schema()).is_valid(written)
    assert (wait.is_wait, load.uses, load.priority, load.deadline) == (True, {"db": 2}, -7, 240)
    assert project.deliverables == (load, mail)
    assert (mail.waits_for_any, project.delays) == (True, Delays(0.5, 0))
    assert project.probabilities == (0.5, 0.5)
    assert [(run.measured, run.end) for run in project.runs] == [({"load"}, 20), (set(), 31)]


def test_links_of_two_types_to_one_job_are_both_kept():
    after = [{"job": "x", "type": "ss", "lag": "-1h"}, {"job": "x", "type": "FF", "lag": 2}]
    project = build_project(document(job("x"), job("y", after=after)))
    assert project.jobs[1].after == (Link("x", -60, "SS"), Link("x", 2, "FF"))


def test_without_performers_no_job_takes_one():
    project = build_project({"jobs": [job("x"), job("gate", 0)]})
    assert [(j.max_team, project.is_milestone(j)) for j in project.jobs] == [(0, False), (0, True)]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (document(job("x", uses={"db": 9}), resources={"db": 8}), "9 of 'db', which has only 8"),
        (document(job("x", uses={"bd": 1}), resources={"db": 8}), "unknown resource 'bd'"),
        (document(job("x", uses={"db": 1})), "give its capacity under resources"),
        (document(job("x", uses={"db": 0.5}), resources={"db": 8}), "expected a whole number"),
        (document(job("x", max_team=0, durations={"a": 1})), "takes no performer"),
        (document(job("x", priority=1.5)), "priority: expected a whole number"),
        (by_priority(job("x", max_team=2)), "asks for a team"),
        (by_priority(job("w"), job("x", after=[{"job": "w", "lag": -1}])), "a lead from 'w'"),
        (by_priority(job("w"), job("x", after=[{"job": "w", "type": "SS"}])), "an SS link from"),
    ],
)
def test_a_mistake_names_the_job_and_the_cause(bad, cause):
    message = refusal(build_project, bad)
    assert "job 'x'" in message
    assert cause in message
    assert "problems" not in message


def test_the_feasibility_check_knows_resources():
    jobs = [job(name, uses={"db": 2}) for name in "xy"]
    project = build_project({"jobs": jobs, "resources": {"db": 3}})
    assert violations(project, timed(("x", 0, 10), ("y", 10, 20))) == []
    assert violations(project, timed(("x", 0, 10), ("y", 9, 19))) == [
        "job y starts while too little of db is free"
    ]


@pytest.mark.parametrize(("kind", "earliest"), [("FS", 28), ("SS", 18), ("FF", 24), ("SF", 14)])
def test_the_feasibility_check_knows_link_types(kind, earliest):
    after = [{"job": "x", "type": kind, "lag": -2}]
    project = build_project({"jobs": [job("x"), job("y", 4, after=after)]})
    assert violations(project, timed(("x", 20, 30), ("y", earliest, earliest + 4))) == []
    assert violations(project, timed(("x", 20, 30), ("y", earliest - 1, earliest + 3)))


def test_a_schedulers_record_is_taken_as_it_is():
    written = by_priority(job("x"), job("y", after="x"), job("z"))
    estimates = {"now": 5, "progress": {"y": {"start": 1}}, "releases": {"z": 9}}
    project = build_project(written, estimates)
    assert (project.progress["y"].start, project.jobs[2].release) == (1, 9)
