"""What `check` gives as causes."""

import pytest

from airflow_schedopt import check, load_project, load_schedule, solve


def nightly(**settings):
    return {
        "performers": ["small", "large"],
        "jobs": [
            {"id": "extract", "durations": {"small": 10, "large": 12}},
            {"id": "load", "durations": {"small": 40, "large": 20}, "after": ["extract"]},
            {"id": "index", "durations": {"small": 30, "large": 10}, "after": ["load"]},
            {"id": "backup", "durations": {"small": 5, "large": 50}},
        ],
        **settings,
    }


PLAN = {
    "jobs": [
        {"id": "extract", "team": ["small"], "start": 0, "end": 10},
        {"id": "load", "team": ["large"], "start": 10, "end": 30},
        {"id": "index", "team": ["large"], "start": 30, "end": 40},
        {"id": "backup", "team": ["small"], "start": 10, "end": 15},
    ]
}


def checked(estimates=None, document=None, **arguments):
    project = load_project(document or nightly(), estimates=estimates)
    return check(project, load_schedule(PLAN), **arguments)


@pytest.mark.parametrize("solved_from", [None, load_project(nightly())])
def test_the_costliest_change_comes_first_and_a_harmless_one_is_left_out(solved_from):
    durations = {"backup": {"small": 20}, "index": {"large": 22}, "load": {"large": 60}}
    result = checked({"durations": durations}, solved_from=solved_from)
    assert result.causes == (
        "Job load now takes 60 min on large instead of 20 min, which adds 40 min to the plan.",
        "Job index now takes 22 min on large instead of 10 min, which adds 12 min to the plan.",
    )
    assert result.changed


def test_reasons_do_not_change_with_the_figures():
    first, second = (checked({"durations": {"load": {"large": time}}}) for time in (60, 70))
    assert first.causes != second.causes
    assert first.reasons == second.reasons == ("slower:load",)


def test_an_alternative_that_got_faster():
    result = checked({"durations": {"load": {"small": 4}}})
    assert result.verdict == "unstable"
    assert result.causes == (
        "Job load now takes 4 min on small instead of 40 min, which favours another plan.",
    )


def test_an_edited_project_file_is_compared_with_the_schedule():
    document = nightly()
    document["jobs"][1]["durations"]["large"] = 60
    assert "60 min on large instead of 20 min" in checked(document=document).causes[0]


def test_estimates_that_the_plan_was_made_for_are_no_cause():
    project = load_project(nightly(), estimates={"durations": {"index": {"large": 15}}})
    result = check(project, solve(project))
    assert (result.causes, result.changed) == ((), False)


def test_two_changes_that_hide_each_other_are_both_named():
    result = checked({"durations": {"load": {"large": 60}, "backup": {"small": 70}}})
    assert result.reasons == ("slower:backup", "slower:load")
    assert all("alone would add 40 min" in cause for cause in result.causes)


def test_a_poor_plan_with_nothing_changed():
    poor = solve(load_project(nightly(), estimates={"unavailable": ["large"]}))
    result = check(load_project(nightly()), poor)
    assert (result.verdict, result.changed) == ("unstable", False)
    assert result.reasons == ("shorter-plan",)


def test_another_time_unit_is_no_change():
    document = nightly(time_unit="seconds")
    for job in document["jobs"]:
        job["durations"] = {name: 60 * time for name, time in job["durations"].items()}
    before = load_project(nightly())
    for solved_from in (None, before):
        result = check(load_project(document), solve(before), solved_from=solved_from)
        assert (result.makespan, result.causes, result.changed) == (2400, (), False)


def test_a_lost_job_is_dropped_and_regret_decides():
    result = checked(document=nightly(jobs=nightly()["jobs"][:3]))
    assert (result.verdict, result.makespan) == ("stable", 40)
    assert result.causes == ("The project has lost job backup.",)


def test_a_gained_job_stops_the_plan():
    result = checked(document=nightly(jobs=[*nightly()["jobs"], {"id": "audit", "duration": 1}]))
    assert (result.verdict, result.makespan) == ("unstable", None)
    assert "gained job audit" in result.causes[0]


@pytest.mark.parametrize(("speed", "verdict"), [(0.1, "stable"), (9, "unstable")])
def test_a_new_performer_is_left_idle_and_regret_decides(speed, verdict):
    jobs = [{"id": "x", "duration": 4}]
    plan = solve(load_project({"performers": ["old"], "jobs": jobs}))
    grown = load_project({"performers": ["old", {"id": "new", "speed": speed}], "jobs": jobs})
    result = check(grown, plan)
    assert (result.verdict, result.makespan) == (verdict, 4)
    assert result.causes == ("The project has gained performer new, which the plan leaves idle.",)


@pytest.mark.parametrize(
    ("estimates", "cause"),
    [
        (
            {"unavailable": ["large"]},
            "Performer large is unavailable, and was planned for jobs load and index.",
        ),
        (
            {"durations": {"load": {"large": "never"}}},
            "Performer large can no longer do job load.",
        ),
    ],
)
def test_a_performer_who_drops_out_is_one_cause(estimates, cause):
    result = checked(estimates)
    assert (result.makespan, result.causes) == (None, (cause,))


def test_a_new_link_against_the_planned_order():
    document = nightly()
    document["jobs"][0]["after"] = ["backup"]
    result = checked(document=document, solved_from=load_project(nightly()))
    assert result.makespan is None
    assert result.causes == (
        "The plan puts extract before work that it must follow.",
        "The predecessors or lags of job extract have changed.",
    )


@pytest.mark.parametrize(
    ("now", "extract", "cause"),
    [
        (25, {"start": 0, "end": 25}, "Job extract took 25 min; the plan had 10 min."),
        (25, {"start": 0}, "Job extract is still running after 25 min; the plan had 10 min."),
        (12, {"start": 8}, "Job extract started 8 min later than planned."),
        (20, {"start": 0, "end": 10}, "Job load was due to start 10 min ago, and has not."),
        (1, {"start": 0, "team": ["large"]}, "Job extract went to large instead of small."),
    ],
)
def test_a_delay_is_named_where_it_entered(now, extract, cause):
    result = checked({"now": now, "progress": {"extract": {"team": ["small"], **extract}}})
    assert result.causes == (cause,)


def test_work_that_follows_the_plan_is_no_cause():
    result = checked({"now": 5, "progress": {"extract": {"team": ["small"], "start": 0}}})
    assert (result.verdict, result.causes) == ("stable", ())


def brought(**teams):
    jobs = [{"id": job, "team": team, "start": 0, "end": 2} for job, team in teams.items()]
    return {"jobs": jobs}


def test_a_schedule_that_someone_brings_may_omit_milestones():
    jobs = [{"id": "x", "duration": 2}, {"id": "end", "duration": 0, "after": ["x"]}]
    result = check(load_project({"performers": ["a"], "jobs": jobs}), brought(x=["a"]))
    assert (result.verdict, result.causes, result.changed) == ("stable", (), False)


def test_a_team_that_is_too_large_is_named_beside_other_obstacles():
    jobs = [{"id": "x", "duration": 2}, {"id": "y", "duration": 2}]
    result = check(load_project({"performers": ["a", "b"], "jobs": jobs}), brought(x=["a", "b"]))
    assert result.reasons == ("gained-jobs", "large-teams")
