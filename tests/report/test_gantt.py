"""The chart, read back from the page, must say what the schedule says."""

import pytest

from airflow_schedopt import solve
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.schedule import Schedule, ScheduledJob
from airflow_schedopt.report.findings import Findings
from airflow_schedopt.report.page import report_page
from tests.support.pages import parse
from tests.support.projects import random_project


def page_of(project, schedule):
    times = dict.fromkeys(["makespan", "best_makespan", "lower_bound"], schedule.makespan)
    check = {"verdict": "stable", "tolerance": 0.05, **times}
    return report_page(Findings(project, schedule, check, 1, 0))


def chart_of(project, schedule):
    return parse(page_of(project, schedule)).one("figure", "gantt")


def figures(chart):
    jobs = [job for job in chart.one("svg", "bars").all("g", "job") if "away" not in job.classes]
    return {job.one("title").children[0].splitlines()[0]: job for job in jobs}


def grid(jobs, performers):
    """Jobs of one minute, dealt out to the performers in turn."""
    names = [f"job-{n}" for n in range(jobs)]
    project = build_project(
        {"performers": performers, "jobs": [{"id": name, "duration": 1} for name in names]}
    )
    ids = list(project.performer_index)
    entries = [
        ScheduledJob(name, (ids[n % performers],), n // performers, n // performers + 1)
        for n, name in enumerate(names)
    ]
    return project, Schedule(tuple(entries))


@pytest.mark.parametrize("seed", range(24))
def test_each_turn_of_work_is_drawn_in_its_row_and_at_its_time(seed):
    project = random_project(seed)
    schedule = solve(project, time_limit=0)
    chart = chart_of(project, schedule)
    rows = [row.children[0].text for row in chart.one("div", "names").all("div")]
    unit = chart.one("svg", "bars").one("line", "end").percent("x1") / schedule.makespan
    drawn = figures(chart)

    assert drawn.keys() == {job.id for job in schedule.jobs if job.team}
    assert len(chart.all("svg", "milestone")) == len(schedule.jobs) - len(drawn)
    for job in (job for job in schedule.jobs if job.team):
        starts = {}
        for bar in (bar for bar in drawn[job.id].all("svg") if "x" in bar.attributes):
            top, left = bar.percent("y"), bar.percent("x")
            assert (left + bar.percent("width")) / unit == pytest.approx(job.end, abs=0.02)
            for row, name in enumerate(rows):
                if top < 100 * (row + 0.5) / len(rows) < top + bar.percent("height"):
                    starts[name] = left / unit
        expected = {member: job.joins.get(member, job.start) for member in job.team}
        assert starts == pytest.approx(expected, abs=0.02)
        assert bool(drawn[job.id].all("path", "join")) == bool(job.joins)
        assert ("team" in drawn[job.id].classes) == (len(job.team) > 1)


def test_a_run_under_way_shows_now_the_deadline_and_the_state_of_each_job():
    document = {
        "start": "2027-01-04T02:00:00Z",
        "deadline": 50,
        "performers": ["a", "b"],
        "jobs": [
            {"id": "first", "duration": 10},
            {"id": "second", "duration": 20, "after": ["first"]},
            {"id": "third", "duration": 10, "after": ["second"]},
        ],
    }
    progress = {
        "first": {"team": ["b"], "start": 0, "end": 10},
        "second": {"team": ["a"], "start": 10},
    }
    project = build_project(document, {"now": 25, "progress": progress, "unavailable": ["b"]})
    chart = chart_of(project, solve(project))

    assert {name: job.classes - {"job"} for name, job in figures(chart).items()} == {
        "first": {"done"},
        "second": {"running", "critical"},
        "third": {"critical"},
    }
    flags = [flag.text for flag in chart.all("text", "flag")]
    assert flags == ["now 02:25", "ends 02:40", "deadline 02:50"]
    bars = chart.one("svg", "bars")
    now = bars.one("line", "now").percent("x1")
    assert bars.one("line", "deadline").percent("x1") == pytest.approx(2 * now, abs=0.01)
    assert bars.one("g", "away").one("rect").percent("x") == now


def test_a_distant_deadline_is_named_and_does_not_crush_the_plan():
    project = build_project(
        {"deadline": 900, "performers": 1, "jobs": [{"id": "a", "duration": 9}]}
    )
    chart = chart_of(project, solve(project))
    assert "The deadline, 15 h, lies outside the chart" in chart.text
    assert figures(chart)["a"].one("svg").percent("width") > 90


def test_a_small_plan_needs_no_zoom_and_a_large_one_shows_every_name_at_some_zoom():
    assert not chart_of(*grid(7, 2)).all("input")
    chart = chart_of(*grid(2000, 16))
    assert [button["value"] for button in chart.all("input")] == ["1", "4", "16"]
    assert {text.text for text in chart.one("svg", "bars").all("text", "z16")} == {
        f"job-{n}" for n in range(2000)
    }


def test_the_largest_project_still_gives_a_page_that_a_browser_can_open():
    page = page_of(*grid(20_000, 256))
    assert len(page) < 1_500_000
    assert "neighbouring jobs share one" in page
    assert "The first 2,500 jobs" in page
