"""The analyses on projects that mix resources, teams, link types and leads."""

import json
import os
import random

import pytest

from airflow_schedopt import check, intervals, risk, solve, stability
from airflow_schedopt.cli.main import main
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.chain import critical_chain
from airflow_schedopt.model.errors import InputError
from tests.support.conflicts import optimum
from tests.support.mixed import kept_makespan, mixed_document, mixed_project, retimed
from tests.support.projects import drifted

SEEDS = int(os.environ.get("SCHEDOPT_TEST_SEEDS", "16"))
ROUNDING = 1e-7


def solved(project, **options):
    return solve(project, workers=1, iterations=300, time_limit=60, **options)


def excess(project, schedule, tolerance):
    """By what fraction the plan's threshold lies above the optimum."""
    kept = kept_makespan(project, schedule)
    threshold = project.now + (kept - project.now) / (1 + tolerance)
    return (threshold - optimum(project)) / kept


def grown(project, job, change):
    """Every performer's time for the job moves by `change`, so speeds must be 1."""
    return retimed(project, lambda name, _, mean: mean + change * (name == job))


def evenly_fast(seed, jobs=4):
    document = mixed_document(seed, jobs)
    for performer in document.get("performers", ()):
        performer.pop("speed", None)
    return document


def crane(*jobs, size=1, **settings):
    jobs = [{"uses": {"crane": 1}, **job} for job in jobs]
    return {"resources": {"crane": size}, "jobs": jobs, **settings}


@pytest.mark.parametrize("seed", range(2 * SEEDS))
def test_verdicts_are_true(seed):
    document = mixed_document(seed, 4)
    before, after = build_project(document), build_project(drifted(document, seed))
    schedule, tolerance = solved(before), random.Random(seed).choice([0, 0.05])
    result = check(after, schedule, tolerance=tolerance, solved_from=before, workers=1)
    assert result.makespan == pytest.approx(kept_makespan(after, schedule))
    assert result.lower_bound <= optimum(after) + ROUNDING <= result.best_makespan + 2 * ROUNDING
    if result.verdict == "unproven":
        assert optimum(after) < result.best_makespan - ROUNDING
    else:
        assert (result.verdict == "unstable") == (excess(after, schedule, tolerance) > ROUNDING)
    if result.better_schedule is not None:
        assert kept_makespan(after, result.better_schedule) == result.best_makespan


@pytest.mark.parametrize("seed", range(SEEDS))
def test_an_unchanged_project_keeps_its_plan(seed):
    project = mixed_project(seed)
    schedule = solved(project)
    assert not check(project, schedule, workers=1).changed
    if schedule.status == "optimal":
        again = solved(project, previous=schedule)
        assert (again.jobs, again.changes) == (schedule.jobs, ())


@pytest.mark.parametrize("seed", range(SEEDS))
def test_radii_and_slack_hold(seed):
    project, rng = build_project(evenly_fast(seed)), random.Random(seed)
    schedule, tolerance = solved(project), rng.choice([0, 0.05, 0.2])
    table = stability(project, schedule, tolerance=tolerance, time_limit=0.3, workers=1)
    for row in (row for row in table.jobs if row.shrink_limit is not None):
        assert kept_makespan(grown(project, row.id, row.slack), schedule) <= table.makespan + 1e-6
        assert kept_makespan(grown(project, row.id, row.slack + 0.01), schedule) > table.makespan
        for radius, sign, limit in ((row.grow, 1, 500), (row.shrink, -1, row.shrink_limit * 0.999)):
            if radius.status == "proved":
                reach = min(limit, limit if radius.proved_until is None else radius.proved_until)
                for change in (reach, rng.uniform(0, reach)):
                    moved = grown(project, row.id, sign * change)
                    assert excess(moved, schedule, tolerance) <= ROUNDING
            if radius.beaten_at is not None:
                assert (
                    excess(grown(project, row.id, sign * radius.beaten_at), schedule, tolerance) > 0
                )
    if table.uniform.status == "proved":
        reach = min(0.999, 1 if table.uniform.proved_until is None else table.uniform.proved_until)
        for _ in range(4):
            corner = retimed(project, lambda *cell: cell[2] * (1 + rng.choice([-1, 1]) * reach))
            assert excess(corner, schedule, tolerance) <= ROUNDING


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_proved_segments_of_a_map_hold(seed):
    project, rng = build_project(evenly_fast(seed)), random.Random(seed)
    job = rng.choice([job.id for job in project.jobs if not project.is_milestone(job)])
    found = stability(project, perturb=[job], up_to=20, time_limit=0.3, workers=1)
    for segment in (segment for segment in found.segments if segment.proved):
        for change in (segment.from_, segment.to, rng.uniform(segment.from_, segment.to)):
            assert excess(grown(project, job, change), segment.schedule, 0.05) <= ROUNDING


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_intervals_enclose_every_point(seed):
    document, rng = mixed_document(seed, 4), random.Random(seed)
    for job in document["jobs"]:
        if job.get("duration"):
            job["duration"] = {"min": job["duration"] / 2, "max": job["duration"] * 1.5}
    project = build_project(document)
    result = intervals(project, time_limit=0.3, workers=1)
    cells = {(job.id, key): cell for job in project.jobs for key, cell in job.cells.items()}

    def somewhere(job, key, _):
        (duration,) = cells[job, key].outcomes
        return rng.choice([duration.low, duration.high, rng.uniform(duration.low, duration.high)])

    for _ in range(6):
        point = retimed(project, somewhere)
        for plan in (result.given, *result.schedules):
            kept = kept_makespan(point, plan.schedule)
            assert plan.makespan_min - ROUNDING <= kept <= plan.makespan_max + ROUNDING
        if (most := result.given.worst_regret_at_most) is not None:
            assert excess(point, result.given.schedule, most) <= ROUNDING
        if result.dominant is not None:
            assert excess(point, result.dominant, 0) <= ROUNDING


def test_a_job_whose_growth_can_shorten_the_plan_is_unproven(tmp_path, capsys):
    jobs = [
        {"id": "dig", "duration": 10},
        {"id": "lay", "duration": 2, "after": [{"job": "dig", "type": "FF"}]},
        {"id": "fill", "duration": 9, "after": [{"job": "lay", "type": "SS"}]},
    ]
    project = build_project({"jobs": jobs})
    table = stability(project, time_limit=0.2, workers=1)
    rows = {row.id: row for row in table.jobs}
    assert (table.makespan, solve(grown(project, "lay", 3)).makespan) == (17, 14)
    assert (rows["lay"].grow.status, rows["lay"].slack) == ("unproven", 15)
    assert (rows["fill"].grow.status, table.uniform.status) == ("proved", "unproven")
    (path := tmp_path / "project.json").write_text(json.dumps({"jobs": jobs}))
    main(["stability", str(path), "--time-limit", "0.1"])
    assert "can shorten the plan by growing" in capsys.readouterr().out


def test_criticality_and_the_chain_pass_through_a_resource():
    project = build_project(
        crane(
            {"id": "first", "duration": {"min": 1, "max": 3}, "deliverable": True},
            {"id": "second", "duration": 4, "release": 1.5},
        )
    )
    result = risk(project, samples=20_000)
    assert critical_chain(project, result.schedule) == ["first", "second"]
    assert [job.criticality for job in result.jobs] == pytest.approx([0.75, 1], abs=0.02)
    assert result.mean == pytest.approx(4 + 0.25 * 1.5 + 0.75 * 2.25, abs=0.02)
    assert result.deliverables[0].p80 == pytest.approx(2.6, abs=0.03)


def test_a_unit_passes_along_a_link_where_it_can():
    project = build_project(
        crane(
            {"id": "other", "duration": {"min": 0.5, "likely": 0.5, "max": 6.5}},
            {"id": "first", "duration": 2},
            {"id": "done", "duration": 0, "after": ["first"]},
            {"id": "second", "duration": 5, "after": ["done"]},
            size=2,
        )
    )
    assert risk(project, samples=2000).p95 == pytest.approx(7)


def test_the_front_finds_the_handover_with_less_risk():
    """The unsteady job goes first at its mean, but after the other it delays nothing."""
    project = build_project(
        crane(
            {"id": "unsteady", "duration": {"min": 0.1, "max": 5.9}},
            {"id": "steady", "duration": 2, "release": 3},
            {"id": "tail", "duration": 9, "after": ["steady"], "uses": {}},
        )
    )
    given = {
        "jobs": [
            {"id": "unsteady", "team": [], "start": 0, "end": 3},
            {"id": "steady", "team": [], "start": 3, "end": 5},
            {"id": "tail", "team": [], "start": 5, "end": 14},
        ]
    }
    result = risk(project, given, front=True, samples=2000, time_limit=0.5, workers=1)
    assert (result.mean > 14.5, result.choice.mean) == (True, pytest.approx(14))
    assert [job.start for job in result.chosen.jobs] == [5, 3, 5]
    assert not result.front_complete


def test_causes_name_capacities_uses_and_durations_without_performers():
    jobs = [{"id": name, "duration": 3} for name in "ab"]
    before = build_project(crane(*jobs, size=2))
    schedule = solved(before)
    fewer = build_project(crane(*jobs))
    assert check(fewer, schedule).makespan == 6
    assert check(fewer, schedule).causes == (
        "The plan takes 2 of crane at once, and its capacity is 1.",
    )
    assert check(fewer, schedule, solved_from=before).reasons == ("capacity:crane",)
    greedy = build_project(crane(jobs[0], {**jobs[1], "uses": {"crane": 2}}, size=2))
    assert check(greedy, schedule, solved_from=before).reasons == ("uses",)
    slower = build_project(crane(*jobs, size=2), {"durations": {"a": 5}})
    (cause,) = check(slower, schedule).causes
    assert cause.startswith("Job a now takes 5") and " on " not in cause
    more = build_project(crane(*jobs, {"id": "c", "duration": 1}, size=2))
    result = check(more, schedule)
    assert (result.verdict, result.reasons, result.best_makespan) == (
        "unstable",
        ("gained-jobs",),
        4,
    )


def test_a_new_plan_moves_few_jobs_on_a_resource():
    jobs = [{"id": f"j{number}", "duration": 1 + number % 3} for number in range(12)]
    before = solved(build_project(crane(*jobs)))
    last = max(before.jobs, key=lambda job: job.end).id
    tail = {"id": "tail", "duration": 30, "after": [last], "uses": {}}
    after = solved(build_project(crane(*jobs, tail)), previous=before)
    assert {(c.id, c.kind) for c in after.changes} == {(last, "reordered"), ("tail", "added")}


@pytest.mark.parametrize(
    ("link", "progress", "problem"),
    [
        ({"type": "SS"}, {"a": {"start": 0}, "b": {"start": 1}}, None),
        ({"type": "SS"}, {"b": {"start": 1}}, "has started, but it comes after 'a', which has not"),
        ({"type": "SS"}, {"a": {"start": 2}, "b": {"start": 1}}, "before 'a' starts at 2"),
        ({"type": "FF"}, {"b": {"start": 1}}, None),
        ({"type": "FF"}, {"a": {"start": 0}, "b": {"start": 1, "end": 2}}, "has ended, but"),
        ({"type": "SF"}, {"a": {"start": 1}, "b": {"start": 0, "end": 2}}, None),
        ({"lag": -3}, {"a": {"start": 0}, "b": {"start": 1}}, None),
    ],
)
def test_progress_is_held_to_the_type_of_each_link(link, progress, problem):
    jobs = [{"id": "a", "duration": 4}, {"id": "b", "duration": 4, "after": [{"job": "a", **link}]}]
    estimates = {"now": 2, "progress": progress}
    if problem is None:
        assert solve(build_project({"jobs": jobs}, estimates)).status == "optimal"
    else:
        with pytest.raises(InputError, match=problem):
            build_project({"jobs": jobs}, estimates)
