"""`risk`, `check` and `stability` under priorities, on cases that can be worked by hand."""

import random

import pytest

from airflow_schedopt import check, intervals, risk, solve, stability
from airflow_schedopt.model.build import build_project
from tests.support.inputs import job, refusal
from tests.support.scheduler import best_of_all_orders, plain_aim, priority_project


def project_of(*jobs, estimates=None, **settings):
    document = {"dispatch": "priority", "performers": 2, "jobs": list(jobs), **settings}
    return build_project(document, estimates)


def uniform(low, high):
    return {"min": low, "max": high}


def noisy(estimates=None):
    pick = random.Random(1)
    usual = {f"j{n}": pick.uniform(2, 12) for n in range(16)}
    runs = [{name: t * pick.uniform(0.8, 1.2) for name, t in usual.items()} for _ in range(8)]
    return project_of(
        *(job(name, time) for name, time in usual.items()),
        performers=4,
        recorded=True,
        scenarios=[{"durations": run} for run in runs],
        estimates=estimates,
    )


def test_risk_gives_each_deliverable_its_own_quantiles_and_threshold():
    jobs = job("first", uniform(10, 20), deadline=30), job("second", 5, deadline=23)
    result = risk(project_of(*jobs, performers=1), current=True, max_miss=0.1)
    first, second = result.deliverables
    assert (first.p50, first.p95, first.miss_probability) == pytest.approx((15, 19.5, 0), abs=0.1)
    assert (second.p80, second.miss_probability) == pytest.approx((23, 0.2), abs=0.05)
    assert [(breach.key, breach.deliverable) for breach in result.breaches] == [
        ("max_miss", "second")
    ]
    assert result.to_dict()["deliverables"][1].keys() >= {"id", "deadline", "p50", "p80", "p95"}


def test_fixed_plans_report_deliverables_too():
    jobs = job("first", uniform(10, 20), deadline=12), job("then", 5, after="first")
    project = project_of(*jobs, dispatch="fixed")
    plan = solve(project)
    assert risk(project, plan).deliverables[0].miss_probability == pytest.approx(0.8, abs=0.01)
    result = check(project, plan)
    assert (result.verdict, result.misses_deadline) == ("stable", True)
    assert result.summary.endswith("Deliverable first will miss its deadline of 12 min.")


def test_criticality_follows_the_wait_for_a_slot():
    jobs = job("a", uniform(0, 10)), job("b", uniform(0, 20)), job("last", 50)
    result = risk(project_of(*jobs), current=True)
    found = {entry.id: entry.criticality for entry in result.jobs}
    assert found == pytest.approx({"a": 0.75, "b": 0.25, "last": 1}, abs=0.01)
    assert result.mean == pytest.approx(50 + 25 / 6, abs=0.03)
    assert [entry.id for entry in result.drivers] == ["a", "b"]


def test_written_scenarios_are_exact_and_recorded_ones_never_are():
    scenarios = [{"probability": "1/3", "durations": {"a": time}} for time in (9, 10, 11)]
    exact = risk(project_of(job("a"), scenarios=scenarios, deadline=11.5), current=True)
    assert (exact.method, exact.p95, exact.miss_probability) == ("exact", 11, 0)
    drawn = risk(project_of(job("a"), scenarios=scenarios, deadline=11.5, recorded=True))
    assert drawn.method == "simulation"
    assert drawn.miss_probability > 0.02


def test_current_needs_priorities_and_no_schedule():
    assert "fixed plans" in refusal(risk, project_of(job("a"), dispatch="fixed"), current=True)
    project = project_of(job("a"))
    assert "a schedule as well" in refusal(risk, project, solve(project), current=True)


def test_the_front_offers_better_priorities():
    project = project_of(job("a", 2), job("b", 2), job("long", uniform(10, 20)))
    result = risk(project, current=True, front=True, time_limit=1)
    assert result.choice.improves
    assert result.mean - result.choice.mean == pytest.approx(2)


@pytest.mark.parametrize("seed", range(25))
def test_verdicts_agree_with_trying_all_orders(seed):
    project = priority_project(seed, jobs=4, scenarios=2)
    kept = risk(project, current=True).schedule
    is_best = plain_aim(project, kept.priorities) == pytest.approx(best_of_all_orders(project))
    assert check(project, kept, tolerance=0).verdict == ("stable" if is_best else "unstable")


def test_an_ordinary_day_is_unproven_and_a_real_shift_is_named():
    plan = solve(noisy(), time_limit=1)
    quiet = check(noisy(), plan, time_limit=1)
    assert (quiet.verdict, quiet.causes, quiet.changed) == ("unproven", (), False)
    assert quiet.summary.startswith("No better priorities were found")
    last = max(plan.jobs, key=lambda entry: entry.start).id
    shifted = noisy({"durations": {last: 45}})
    result = check(shifted, plan, time_limit=1)
    assert result.verdict == "unstable"
    assert result.causes[0].startswith(f"Job {last} now takes 45 min")
    assert check(shifted, result.better_schedule, time_limit=1).verdict == "unproven"
    assert check(shifted, plan, min_gain="1h", time_limit=1).verdict == "unproven"


def test_which_slot_a_job_took_changes_nothing():
    jobs = job("a", 8), job("b", 4), job("c", 4)
    plan = solve(project_of(*jobs))
    progress = {"a": {"start": 0, "team": "slot-2"}, "b": {"start": 0, "team": "slot-1"}}
    result = check(project_of(*jobs, estimates={"now": 2, "progress": progress}), plan)
    assert (result.verdict, result.makespan, result.causes) == ("stable", 8, ())


def test_a_fixed_plan_stands_for_its_order_of_starts():
    jobs = job("a", 4), job("b", 4), job("c", 8)
    result = check(project_of(*jobs), solve(project_of(*jobs, dispatch="fixed")))
    assert (result.verdict, result.makespan) == ("stable", 8)


def test_a_new_job_and_a_lost_slot_are_named():
    plan = solve(project_of(job("a"), job("b")))
    result = check(project_of(job("a"), job("b"), job("new"), performers=1), plan)
    assert result.reasons == ("gained-jobs", "lost-performers")


def test_stability_finds_where_priorities_should_change_and_a_deadline_falls():
    """c starts at 4 and ends at 8 + e. Started at once, the best end is max(10, 4 + e)."""
    jobs = job("a", 6, priority=3), job("b", 4, priority=2), job("c", 4, priority=1)
    project = project_of(*jobs, deadline=15)
    kept = risk(project, current=True).schedule
    table = stability(project, kept, tolerance=0.1)
    row = next(entry for entry in table.jobs if entry.id == "c")
    assert (row.slack, row.grow.status) == (0, "simulated")
    assert (row.grow.beaten_at, row.grow.at_risk_at) == pytest.approx((3, 7), abs=0.01)
    assert table.uniform.at_risk_at == pytest.approx(15 / 8 - 1, abs=0.001)
    assert next(entry for entry in table.jobs if entry.id == "a").slack == pytest.approx(2, 0.01)
    drift = stability(project, kept, tolerance=0.1, perturb=["c"], up_to=12)
    assert [segment.to for segment in drift.segments] == pytest.approx([3, 12], abs=0.01)
    assert drift.segments[1].schedule.makespan == pytest.approx(10)
    assert "unknown job 'cc'" in refusal(stability, project, kept, perturb=["cc"])


def test_intervals_says_that_it_has_no_meaning():
    assert "no meaning under dispatch: priority" in refusal(intervals, project_of(job("a")))


@pytest.mark.parametrize(
    ("settings", "other", "reason"),
    [
        ({"deadline": 9}, {}, "deadline"),
        ({}, {"release": 3}, "releases"),
        ({}, {"priority": 9}, "kept-priorities"),
        ({"delays": {"start": 1}}, {}, None),
    ],
)
def test_a_change_of_anything_but_durations_counts_as_one(settings, other, reason):
    theirs = {"priority": 1, "keep_priority": True}
    origin = project_of(job("a"), job("b", **theirs))
    now = project_of(job("a"), job("b", **theirs | other), **settings)
    result = check(now, solve(origin), solved_from=origin)
    assert (result.changed, result.reasons) == (True, (reason,) if reason else ())


def test_instances_share_a_priority_that_comes_from_a_fixed_plan():
    jobs = [job(f"load[{n}]", 4) for n in range(4)]
    plan = solve(project_of(*jobs), previous=solve(project_of(*jobs, dispatch="fixed")))
    assert len(set(plan.priorities.values())) == 1


def test_stability_without_time_still_finds_the_better_order():
    project = project_of(job("a", 6, priority=3), job("b", 4, priority=2), job("c", 4, priority=1))
    kept = risk(project, current=True).schedule
    found = stability(project, kept, tolerance=0.1, perturb=["c"], time_limit=0)
    assert found.radius.beaten_at == pytest.approx(3, abs=0.01)


def test_a_deadline_that_is_safe_again_just_past_its_risk_is_still_named():
    """`due` ends at 12 + e, until from e = 3.0001 it is ready before `bulk`."""
    jobs = (
        job("first", 1, max_team=0),
        job("bulk", 10, after="first", priority=1),
        job("due", 1, release=4.0001, priority=5, deadline=15.00002),
    )
    project = project_of(*jobs, performers=1)
    kept = risk(project, current=True).schedule
    radius = stability(project, kept, perturb=["first"], up_to=6.0001).radius
    assert (radius.at_risk, radius.at_risk_at) == ("due", 3.001)


@pytest.mark.filterwarnings("error")
def test_stability_passes_quietly_over_jobs_that_are_done():
    estimates = {"now": 3, "progress": {"a": {"start": 0, "end": 2}}}
    project = project_of(job("a"), job("b", 4), job("c", 9), estimates=estimates)
    assert {entry.id for entry in stability(project, time_limit=5).jobs} == {"b", "c"}


def test_growth_is_in_the_time_that_a_job_takes_on_its_performer():
    project = project_of(job("a", 12, deadline=7), performers=[{"id": "quick", "speed": 2}])
    assert stability(project, perturb=["a"]).radius.at_risk_at == pytest.approx(1, abs=0.01)


def test_jobs_near_a_deadline_are_not_left_for_last_when_time_is_short():
    long = [job(f"long{n}", 50 + n, deliverable=True) for n in range(5)]
    chain = job("feed", 2), job("due", 1, after=["feed"], deadline=4)
    table = stability(project_of(*long, *chain, performers=6), time_limit=0)
    assert [entry.id for entry in table.jobs[:3]] == ["feed", "long4", "due"]
