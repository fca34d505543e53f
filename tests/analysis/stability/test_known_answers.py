"""Figures found by trying every order and team, and cases that can be worked by hand."""

import json

import pytest

from airflow_schedopt import InputError, check, load_schedule, solve, stability
from airflow_schedopt.model.build import build_project
from tests.support import projects


def teams(schedule):
    return {job.id: "".join(job.team) for job in schedule.jobs}


def rows(result):
    return {job.id: job for job in result.jobs}


def by_hand(*jobs):
    keys = ("id", "team", "start", "end")
    return load_schedule({"jobs": [dict(zip(keys, job, strict=True)) for job in jobs]})


def test_three_jobs_at_tolerance_zero():
    result = stability(projects.three_jobs(), tolerance=0, perturb=["2@b"])

    first, last = result.segments
    assert result.makespan == pytest.approx(3.184751, abs=1e-6)
    assert teams(first.schedule) == {"1": "ab", "2": "ab", "3": "ab"}
    assert first.to == last.from_ == pytest.approx(0.075066, abs=1e-6)
    assert result.radius.proved_until == pytest.approx(0.075066, abs=1e-6)
    assert result.radius.beaten_at == pytest.approx(0.075066, abs=1e-6)
    assert teams(last.schedule) == {"1": "a", "2": "a", "3": "b"}
    assert last.schedule.makespan == pytest.approx(3.2)
    assert (last.to, first.proved, last.proved) == (None, True, True)


def test_three_jobs_at_the_default_tolerance():
    result = stability(projects.three_jobs(), perturb=["2@b"])

    assert result.radius.proved_until == pytest.approx(1.05077, abs=1e-5)
    assert result.radius.beaten_at == pytest.approx(1.05077, abs=1e-5)
    for growth, verdict, makespan in ((0.5, "stable", 3.277515), (2, "unstable", 3.468842)):
        checked = check(projects.three_jobs(growth), result.schedule)
        assert (checked.verdict, checked.makespan) == (verdict, pytest.approx(makespan, abs=1e-6))


def test_regret_comes_and_goes_at_tolerance_zero():
    result = stability(projects.regret_comes_and_goes(), tolerance=0, perturb=["3"])

    first, middle, last = result.segments
    assert result.makespan == pytest.approx(7.636364, abs=1e-6)
    assert (first.to, middle.to, last.to) == pytest.approx((1.18861, 5.5325, None), abs=1e-4)
    assert teams(first.schedule) == teams(last.schedule) == {"1": "a", "2": "b", "3": "ab"}
    assert all(segment.proved for segment in result.segments)
    regret = check(projects.regret_comes_and_goes(3), result.schedule).regret
    assert regret == pytest.approx(0.13, abs=0.005)


@pytest.mark.parametrize("up_to", [None, 10])
def test_a_plan_that_is_fine_at_the_far_end_is_still_found_beaten_on_the_way(up_to):
    project = projects.regret_comes_and_goes()

    result = stability(project, perturb=["3"], up_to=up_to)

    assert result.radius.beaten_at == pytest.approx(1.86359, abs=1e-5)
    assert rows(stability(project))["3"].grow.proved_until == pytest.approx(1.86359, abs=1e-5)
    verdicts = [
        check(projects.regret_comes_and_goes(growth), result.schedule).verdict
        for growth in (1.8635, 1.8637, 4.4231, 4.4233, 10)
    ]
    assert verdicts == ["stable", "unstable", "unstable", "stable", "stable"]


def test_a_team_with_an_unaffected_member_stays_bounded():
    result = stability(build_project(projects.pairs_document([(3, 2)])), tolerance=0, perturb="1@b")

    (only,) = result.segments
    assert (teams(only.schedule), only.to, only.proved) == ({"1": "ab"}, None, True)
    assert result.radius.proved_until is None


def test_a_defeat_far_beyond_every_duration_is_found():
    project = build_project(projects.pairs_document([(1, 1e7)], max_team=1))

    result = stability(project, tolerance=0, perturb=["1@a"])

    assert result.radius.beaten_at == pytest.approx(1e7 - 1)
    assert teams(result.segments[-1].schedule) == {"1": "b"}


def test_a_tie_gives_a_radius_of_exactly_zero():
    project = build_project(projects.pairs_document([(2, 2)], max_team=1))

    result = stability(project, by_hand(("1", ["a"], 0, 2)), tolerance=0, perturb=["1@a"])

    assert (result.radius.status, result.radius.proved_until) == ("proved", 0)
    assert [(s.from_, s.to, s.proved) for s in result.segments] == [(0, 0, True), (0, None, True)]


@pytest.mark.parametrize("late_join", [False, True])
def test_identical_performers_who_share_all_work_tie_for_ever(late_join):
    jobs = [{"id": f"j{size}", "duration": size} for size in range(1, 7)]
    document = {
        "performers": ["1", "2", "3"],
        "max_team": "all",
        "late_join": late_join,
        "jobs": jobs,
    }
    together = by_hand(*((f"j{n}", ["1", "2", "3"], n, n + 1) for n in range(1, 7)))

    result = stability(build_project(document), together, tolerance=0, time_limit=60)

    assert all(job.grow.proved_until is None for job in result.jobs)
    assert result.uniform.proved_until == pytest.approx(1, abs=1e-4)


def test_a_plan_that_is_already_beaten_is_left_at_once():
    project = build_project(projects.pairs_document([(1, 9), (9, 1)], max_team=1))
    crossed = by_hand(("1", ["b"], 0, 9), ("2", ["a"], 0, 9))

    table, mapped = stability(project, crossed), stability(project, crossed, perturb=["1"], up_to=2)

    radii = {table.uniform, mapped.radius, *(job.grow for job in table.jobs)}
    assert {(r.status, r.proved_until, r.beaten_at) for r in radii} == {("unproven", 0, 0)}
    assert [(s.from_, s.to, s.proved) for s in mapped.segments] == [(0, 0, False), (0, 2, True)]
    assert teams(mapped.segments[0].schedule) == {"1": "b", "2": "a"}


def test_the_uniform_radius_lets_durations_move_against_each_other():
    project = build_project(projects.pairs_document([(10, 12)], max_team=1))

    uniform = stability(project).uniform

    # 10 (1 + r) = 1.05 * 12 (1 - r)
    assert (uniform.proved_until, uniform.beaten_at) == pytest.approx((2.6 / 22.6,) * 2, abs=1e-6)


def test_the_table_by_hand():
    document = projects.pairs_document([(10, 30), (30, 4), (1, 2)], {3: [2]}, max_team=1)
    document["jobs"].append({"id": "done", "duration": 0, "after": ["3"]})
    plan = by_hand(("1", ["a"], 0, 10), ("2", ["b"], 0, 4), ("3", ["b"], 4, 6))

    result = stability(build_project(document), plan, tolerance=0)

    assert {job.id: job.slack for job in result.jobs} == {"1": 0, "2": 4, "3": 4, "done": 4}
    # Once job 2 takes 8, job 3 could end the project at 11 on a, which b's 10 + growth passes at 1.
    assert rows(result)["2"].grow.proved_until == pytest.approx(5)
    assert rows(result)["1"].grow.proved_until is None
    assert [job.id for job in result.jobs][-1] == "done"


def test_regret_counts_from_now_and_done_jobs_cannot_change():
    document = projects.pairs_document([(100, 100), (10, 12)], {2: [1]}, max_team=1)
    estimates = {"now": 100, "progress": {"1": {"team": ["a"], "start": 0, "end": 100}}}
    project = build_project(document, estimates)

    assert stability(project, perturb=["2@a"]).radius.proved_until == pytest.approx(2.6)
    done = rows(stability(project))["1"]
    assert (done.slack, done.grow.proved_until, done.shrink_limit) == (None, None, None)


def test_a_project_that_ended_before_now_is_stable():
    estimates = {"now": 9, "progress": {"1": {"team": ["a"], "start": 0, "end": 4}}}
    project = build_project(projects.pairs_document([(4, 5)]), estimates)

    radii = (stability(project).uniform, stability(project, perturb=["1"]).radius)

    assert {(radius.status, radius.proved_until) for radius in radii} == {("proved", None)}


def test_a_running_job_with_a_member_who_has_stopped():
    document = projects.pairs_document([(4, 4), (2, 1)], max_team=2)
    document["performers"].append({"id": "c"})
    document["jobs"][1] = {"id": "2", "durations": {"b": 1, "c": 8}, "max_team": 1}
    estimates = {
        "now": 1,
        "progress": {"1": {"team": ["a", "b"], "start": 0}},
        "durations": {"1": {"a": "never"}},
    }

    result = stability(build_project(document, estimates), tolerance=0, perturb=["1@b"])

    # On b, job 2 ends at 5 + ε; on c, at 9.
    assert result.radius.proved_until == pytest.approx(4)


def test_a_late_joiner_in_the_given_plan_counts_even_while_it_comes_too_late():
    document = projects.pairs_document([(4, 4)], late_join=True)
    document["performers"] = ["a", {"id": "b", "available_from": 5}]
    project, both = build_project(document), by_hand(("1", ["a", "b"], 0, 4))

    kept = stability(project, both, tolerance=0, perturb=["1"])
    solved = stability(project, tolerance=0, perturb=["1"])

    assert (teams(kept.schedule), kept.radius.proved_until) == ({"1": "ab"}, None)
    assert [teams(segment.schedule) for segment in solved.segments] == [{"1": "a"}, {"1": "ab"}]
    assert solved.radius.proved_until == pytest.approx(1)


@pytest.mark.parametrize("scale", [1 / 3600, 86400])
def test_the_time_unit_does_not_matter(scale):
    pairs = [(a * scale, b * scale) for a, b in [(6, 8), (9, 5), (2, 9)]]

    result = stability(build_project(projects.pairs_document(pairs, {3: [1]})), perturb=["3"])

    assert result.radius.proved_until / scale == pytest.approx(1.86359, abs=1e-5)


def test_with_no_time_a_large_project_says_what_it_did_not_reach():
    project = projects.random_project(1, 60, 4, plain=True)

    result = stability(project, tolerance=0, time_limit=0)

    assert {job.grow.status for job in result.jobs} == {"not_reached"}
    assert not any(job.searched for job in result.jobs)
    assert min(job.slack for job in result.jobs) == 0
    assert result.uniform.status == "unproven"
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_bound_of_the_solve_is_reused_only_when_vouched_for():
    project = projects.seven_jobs()
    schedule = solve(project)

    alone = stability(project, schedule, tolerance=0, time_limit=0)
    vouched = stability(project, schedule, tolerance=0, time_limit=0, solved_from=project)

    assert alone.lower_bound < vouched.lower_bound == pytest.approx(14.886169)
    assert {job.grow.status for job in vouched.jobs} == {"proved"}


def test_a_group_or_an_id_with_an_at_sign_can_be_perturbed():
    job = {"id": "mail@home", "durations": {"slot": 2, "spare": 3}}
    document = {"performers": [{"id": "slot", "count": 2}, "spare"], "jobs": [job]}

    def radius(name):
        return stability(build_project(document), tolerance=0, perturb=[name]).radius.proved_until

    assert (radius("mail@home@slot"), radius("mail@home")) == (1, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"perturb": ["lode"]}, "no job 'lode'; did you mean load"),
        ({"perturb": ["load@c"]}, "no performer 'c'"),
        ({"perturb": ["load@b"]}, "b cannot do load"),
        ({"perturb": ["done"]}, "milestone"),
        ({"perturb": [2]}, "perturb must be a list"),
        ({"perturb": ["load"], "up_to": -1}, "up_to"),
        ({"up_to": 3}, "name the jobs to perturb"),
        ({"tolerance": float("nan")}, "tolerance"),
    ],
)
def test_bad_arguments(arguments, message):
    jobs = [{"id": "load", "durations": {"a": 1}}, {"id": "done", "duration": 0}]
    with pytest.raises(InputError, match=message):
        stability(build_project({"performers": ["a", "b"], "jobs": jobs}), **arguments)
