import math

import pytest

from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.duration import Duration
from airflow_schedopt.model.project import Progress
from tests.support.inputs import document, job, refusal, times

SPREAD = document(
    job("x", {"min": 5, "max": 15}),
    job("y", durations={"a": 4, "pool": 6, "pool-2": 9}),
    performers=[{"id": "a", "speed": 2}, {"id": "pool", "count": 2}],
    scenarios=[{"probability": 0.5, "durations": {"x": 30}}, {"probability": 0.5}],
)
CHAIN = document(
    job("x"),
    job("gate", 0, after=["x"]),
    job("y", after=["gate"]),
    job("z", durations={"a": 10}),
    max_team=2,
    start="2027-05-02T01:00Z",
)


def run(team, start, end=None, **keys):
    return {"team": list(team), "start": start, "end": end, **keys}


def test_a_single_value_scales_ranges_and_scenarios():
    project = build_project(SPREAD, {"durations": {"x": 40}})
    assert project.jobs[0].cells[None].outcomes == (Duration(60, 60), Duration(10, 30))
    assert times(project, "x") == [20, 40, 40]
    assert times(project.baseline, "x") == [10, 20, 20]


def test_a_range_replaces_the_scenarios():
    project = build_project(SPREAD, {"durations": {"x": {"min": 1, "max": 3}}})
    assert project.jobs[0].cells[None].outcomes == (Duration(1, 3),)


def test_a_performers_estimate_is_not_divided_by_its_speed():
    project = build_project(SPREAD, {"durations": {"x": {"a": 20, "pool-1": "never"}}})
    assert times(project, "x") == [20, math.inf, 20]
    assert project.jobs[0].cells["a"].outcomes == (Duration(30, 30), Duration(5, 15))


def test_a_groups_estimate_reaches_all_members_that_are_not_named():
    assert times(build_project(SPREAD, {"durations": {"y": {"pool": 1}}}), "y") == [4, 1, 1]
    both = {"durations": {"y": {"pool-1": 2, "pool": 1}}}
    assert times(build_project(SPREAD, both), "y") == [4, 2, 1]


def test_unavailable_spells_out_groups():
    assert build_project(SPREAD, {"unavailable": "pool"}).unavailable == {"pool-1", "pool-2"}


@pytest.mark.parametrize(
    ("estimates", "cause"),
    [
        ({"durations": {"z": 3}}, "job 'z': has a duration for each performer, so name the"),
        ({"durations": {"gat": 3}}, "unknown job 'gat'; did you mean 'gate'?"),
        ({"durations": {"z": {"a": "never"}}}, "job 'z': these durations leave no performer"),
        ({"unavailable": ["a"]}, "can do job 'z' is unavailable"),
        ({"unavailable": ["c"]}, "unknown performer 'c'"),
        ({"duration": {}}, "did you mean 'durations'?"),
        ({"format_version": 99}, "newer"),
        ({"progress": {"x": {"start": 0}}}, "job 'x': is running but has no team"),
        ({"progress": {"x": {"team": ["a"]}}}, "job 'x': start is missing"),
        ({"progress": {"x": run("aa", 0)}}, "listed twice"),
        ({"progress": {"x": run("a", 5, 4)}}, "before its start"),
        ({"progress": {"x": run("a", 0, 9)}, "now": 8}, "after now"),
        ({"progress": {"z": run("b", 0)}}, "which cannot do it"),
        ({"progress": {"x": run("a", 0), "z": run("a", 2)}}, "'a' is on job 'x' at the same time"),
        ({"progress": {"y": run("a", 3)}}, "comes after 'gate', which has not started"),
        ({"progress": {"x": run("a", 0), "gate": {"start": 3}}}, "which is still running"),
        ({"progress": {"x": run("a", 0, 5), "y": run("b", 3)}}, "before 'gate' ends at 5"),
        ({"progress": {"x": run("a", 0, joins={"b": 1})}}, "'b' is not in the team"),
        ({"progress": {"x": run("ab", 0, 4, joins={"b": 5})}}, "after it ends"),
        ({"progress": {"x": run("a", 0, joins={"a": 1})}}, "nobody is on the job"),
    ],
)
def test_bad_estimates(estimates, cause):
    message = refusal(build_project, CHAIN, estimates, estimates_source="e.yaml")
    assert message.startswith("e.yaml: ")
    assert cause in message


def test_started_work_needs_nobody_available():
    project = build_project(CHAIN, {"unavailable": ["a"], "progress": {"z": run("a", 0)}})
    assert project.progress["z"] == Progress(("a",), 0)


def test_now_defaults_to_the_latest_moment_and_passed_milestones_are_filled_in():
    project = build_project(CHAIN, {"progress": {"x": run("a", 0, 9), "y": run("b", 11)}})
    assert project.now == 11
    assert project.progress["gate"] == Progress((), 9, 9)
    assert not project.warnings


@pytest.mark.parametrize(("now", "overrun"), [(6, False), (6.1, True)])
def test_an_overrun_counts_each_member_from_when_it_joined(now, overrun):
    project = build_project(CHAIN, {"now": now, "progress": {"x": run("ab", 0, joins={"b": 2})}})
    assert any("job 'x': has overrun" in warning for warning in project.warnings) == overrun


@pytest.mark.parametrize(
    "last_night",
    [
        {"start": "2027-05-02T01:00Z", "now": 5, "progress": {"x": run("a", 0)}},
        {"now": "2027-05-02T01:05Z", "progress": {"x": run("a", 0)}},
        {"now": 5, "progress": {"x": run("a", "2027-05-02T03:00+02:00")}},
    ],
)
def test_progress_holds_for_its_own_start_only(last_night):
    estimates = last_night | {"durations": {"x": 12}}
    same = build_project(CHAIN, estimates)
    assert (same.now, same.progress, same.warnings) == (5, {"x": Progress(("a",), 0)}, ())
    tonight = build_project(CHAIN, estimates, start="2027-05-03T01:00Z")
    assert (tonight.now, tonight.progress, times(tonight, "x")) == (0, {}, [12, 12])
    assert "now and progress are left out" in tonight.warnings[0]


def test_the_estimates_start_serves_a_project_that_has_none():
    project = build_project(document(), {"start": "2027-05-02T01:00Z", "now": "2027-05-02T02:00Z"})
    assert project.now == 60
    assert project.clock.timestamp(0) == "2027-05-02T01:00:00+00:00"
