"""Interval analyses that can be worked by hand."""

import json

import pytest

from airflow_schedopt import InputError, intervals, stability
from airflow_schedopt.model.build import build_project
from tests.support import projects
from tests.support.regret import ranged_project


def between(low, high):
    return {"min": low, "max": high}


def study(pairs, **settings):
    return intervals(build_project(projects.pairs_document(pairs, **settings)), time_limit=60)


def team(candidate):
    return "".join(candidate.schedule.jobs[0].team)


def test_overlapping_ranges_give_two_regions():
    result = study([(between(2, 6), between(4, 5))], max_team=1)

    assert (result.best_case, result.worst_case, result.complete) == (2, 5, True)
    assert result.dominant is None
    ranges = {team(c): (c.makespan_min, c.makespan_max) for c in result.schedules}
    assert ranges == {"a": (2, 6), "b": (4, 5)}
    given = result.given
    assert (given.worst_regret_at_least, given.worst_regret_at_most) == pytest.approx((0.5, 0.5))
    assert [team(c) for c in result.best_at({"1": {"a": 5.5}})] == ["b"]
    assert len(result.best_at({"1": {"a": 4.5}})) == 2
    with pytest.raises(InputError, match="nothing"):
        result.best_at({"nothing": 1})


def test_a_plan_can_be_dominant_although_its_range_overlaps_the_others():
    result = study([(between(2, 6), between(3, 9))])

    assert result.dominant.jobs[0].team == ("a", "b")
    assert (result.complete, len(result.schedules)) == (True, 1)
    assert result.given.worst_regret_at_most == 0


@pytest.mark.parametrize("late_join", [False, True])
def test_identical_performers_are_best_off_sharing_every_job(late_join):
    jobs = [{"id": f"j{size}", "duration": between(size, 2 * size)} for size in range(1, 6)]
    document = {"performers": 2, "max_team": "all", "late_join": late_join, "jobs": jobs}

    result = intervals(build_project(document), time_limit=60)

    assert all(len(job.team) == 2 for job in result.dominant.jobs)
    assert (result.best_case, result.worst_case) == pytest.approx((7.5, 15))


def test_orders_and_mirror_images_that_change_nothing_are_merged():
    jobs = [{"id": name, "duration": between(1, 3)} for name in "xyz"]

    result = intervals(build_project({"performers": 2, "jobs": jobs}), time_limit=60)

    # One plan for each job that can be the longest, and so run alone.
    assert (result.complete, len(result.schedules)) == (True, 3)
    assert all(candidate.witness_proved for candidate in result.schedules)


def test_a_minimum_of_zero_keeps_its_team():
    result = study([(between(0, 4), between(0, 6))], max_team=1)

    assert (result.best_case, result.given.worst_regret_at_most) == (0, None)
    assert {team(candidate) for candidate in result.schedules} == {"a", "b"}
    assert all(min(c.witness["1"].values()) > 0 for c in result.schedules)
    json.dumps(result.to_dict(), allow_nan=False)


def test_scenarios_span_the_box():
    result = intervals(projects.three_scenarios(), time_limit=60)

    fastest = sum(1 / (1 / a + 1 / b) for a, b in [(0.9, 1.1), (1.9, 2.2), (2.9, 3.2)])
    assert result.ranges == 6
    assert result.given.makespan_min == pytest.approx(fastest)


def test_fixed_durations_leave_the_optimum_dominant():
    result = intervals(projects.three_jobs())

    assert result.ranges == 0
    assert result.dominant.makespan == pytest.approx(3.184751, abs=1e-6)


def test_a_large_project_is_sampled_and_says_so():
    result = intervals(ranged_project(0, 40, 4), time_limit=0.5)

    assert (result.complete, result.dominant) == (False, None)
    assert result.best_case_bound <= result.best_case < result.worst_case
    for candidate in result.schedules:
        assert any(candidate is best for best in result.best_at(candidate.witness))


def test_a_dominant_plan_drawn_out_for_a_late_member_keeps_a_true_bound():
    # b is too late at the mean, and keeps job 1 from ending last at the maximum.
    jobs = [
        {"id": "1", "durations": {"a": between(9, 11), "b": 10}},
        {"id": "2", "durations": {"c": 10.59}},
    ]
    performers = ["a", {"id": "b", "available_from": 10.2}, "c"]
    document = {"max_team": 2, "late_join": True, "performers": performers, "jobs": jobs}

    result = intervals(build_project(document), time_limit=60)

    assert result.dominant.jobs[0].team == ("a", "b")
    assert result.dominant.lower_bound == pytest.approx(10.59)
    assert result.dominant.status == "feasible"


@pytest.mark.parametrize("analyse", [intervals, stability])
def test_a_schedule_given_as_a_document_keeps_a_member_who_comes_too_late(analyse):
    performers = ["a", {"id": "b", "available_from": 11}]
    project = build_project(
        projects.pairs_document([(between(8, 12), 1)], performers=performers, late_join=True)
    )

    result = analyse(project, {"jobs": [{"id": "1", "team": ["a", "b"], "start": 0, "end": 12}]})

    assert getattr(result, "given", result).schedule.jobs[0].team == ("a", "b")
