"""The feasibility check accepts a sound schedule, and notices each way of spoiling it."""

from dataclasses import replace

import pytest

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.feasibility import is_late, violations
from airflow_schedopt.model.schedule import Schedule, ScheduledJob


def project(k=1.0, estimates=None, **settings):
    document = {
        "max_team": 2,
        "late_join": True,
        "performers": ["a", {"id": "b", "available_from": 2 * k}, "c"],
        "jobs": [
            {"id": "shared", "duration": 6 * k},
            {"id": "lagged", "durations": {"a": 2 * k}, "after": [{"job": "shared", "lag": k}]},
            {"id": "released", "duration": 3 * k, "release": 4 * k},
            {"id": "done", "duration": 0, "after": ["lagged"]},
        ],
        **settings,
    }
    return build_project(document, estimates)


def schedule(k=1.0, **edits):
    jobs = [
        ScheduledJob("shared", ("a", "b"), 0, 4 * k, {"b": 2 * k}),
        ScheduledJob("lagged", ("a",), 5 * k, 7 * k),
        ScheduledJob("released", ("c",), 4 * k, 7 * k),
        ScheduledJob("done", (), 7 * k, 7 * k),
    ]
    return Schedule(tuple(replace(job, **edits.get(job.id, {})) for job in jobs))


@pytest.mark.parametrize("k", [1e-9, 1 / 3, 1, 1e9])
def test_rounding_is_forgiven_and_a_millionth_is_not_at_any_scale(k):
    assert violations(project(k), schedule(k, released={"end": 7 * k * (1 - 1e-12)})) == []
    assert violations(project(k), schedule(k, released={"end": 7 * k * (1 - 1e-6)})) != []


@pytest.mark.parametrize(
    ("edits", "complaint"),
    [
        ({"done": {"id": "other"}}, "done is missing"),
        ({"done": {"id": "other"}}, "other is not in the project"),
        ({"done": {"id": "lagged"}}, "appears twice"),
        ({"done": {"team": ("c",)}}, "milestone done"),
        ({"done": {"end": float("nan")}}, "not finite"),
        ({"lagged": {"start": 4.5, "end": 6.5}}, "too soon after shared"),
        ({"lagged": {"team": ("b",)}}, "b cannot do"),
        ({"lagged": {"team": ()}}, "no team"),
        ({"lagged": {"team": ("z",)}}, "unknown performer z"),
        ({"lagged": {"team": ("a", "a")}}, "twice in its team"),
        ({"lagged": {"joins": {"c": 6}}}, "without being in its team"),
        ({"released": {"start": 3, "end": 6}}, "before its release"),
        ({"released": {"end": 8}}, "does not end when"),
        ({"released": {"team": ("a",)}}, "a works on released and lagged"),
        ({"released": {"team": ("a", "b", "c"), "end": 5}}, "max_team"),
        ({"shared": {"joins": {}, "end": 3}}, "b is not available"),
        ({"shared": {"joins": {"b": 9}}}, "while it is not running"),
    ],
)
def test_a_spoilt_schedule(edits, complaint):
    assert complaint in "; ".join(violations(project(), schedule(**edits)))


def test_joining_late_needs_permission():
    assert violations(project(late_join=False), schedule()) == [
        "b joins job shared late, which the project does not allow"
    ]


RUNNING = {"team": ["a", "b"], "start": 0, "joins": {"b": 2}}


@pytest.mark.parametrize(
    ("estimates", "complaint"),
    [
        ({"now": 3, "progress": {"shared": RUNNING}}, None),
        ({"now": 4, "progress": {"shared": {**RUNNING, "end": 4}}, "unavailable": ["b"]}, None),
        ({"now": 1}, "shared starts in the past"),
        ({"unavailable": ["c"]}, "c is not available"),
        ({"now": 3, "progress": {"shared": {"team": ["a"], "start": 0}}}, "team or start"),
        ({"now": 4, "progress": {"shared": {**RUNNING, "end": 3}}}, "its end has moved"),
        ({"now": 4.5, "progress": {"shared": RUNNING}}, "shared is running"),
    ],
)
def test_work_under_way(estimates, complaint):
    found = violations(project(estimates=estimates), schedule())
    assert found == [] if complaint is None else complaint in "; ".join(found)


def test_ending_on_the_deadline_is_not_late():
    assert not is_late(0.1 + 0.2, 0.3)
    assert not is_late(5, None)
    assert is_late(0.3001, 0.3)


@pytest.mark.parametrize(
    ("link", "start"),
    [({"lag": -1}, 13), ({"type": "SS", "lag": 1}, 11), ({"type": "FF"}, 12), ({"type": "SF"}, 8)],
)
def test_each_type_of_link_allows_a_start_and_none_sooner(link, start):
    jobs = [{"id": "a", "duration": 4}, {"id": "b", "duration": 2, "after": [{"job": "a", **link}]}]
    project = build_project({"jobs": jobs})

    def broken(at):
        entries = ScheduledJob("a", (), 10, 14), ScheduledJob("b", (), at, at + 2)
        return violations(project, Schedule(entries))

    assert (broken(start), broken(start - 0.01)) == ([], ["job b starts too soon after a"])


def test_units_are_free_from_the_end_of_the_job_that_holds_them():
    jobs = [{"id": name, "duration": 2, "uses": {"crane": 2}} for name in "ab"]
    project = build_project({"resources": {"crane": 3}, "jobs": jobs})

    def broken(at):
        entries = ScheduledJob("a", (), 0, 2), ScheduledJob("b", (), at, at + 2)
        return violations(project, Schedule(entries))

    assert (broken(2), broken(1.9)) == ([], ["job b starts while too little of crane is free"])
