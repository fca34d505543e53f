"""The report on priorities, against figures worked out by hand and against `risk` and `check`."""

import random
import re
import subprocess
import sys
from dataclasses import replace

import pytest

from airflow_schedopt import check, report, risk, solve
from airflow_schedopt.dispatch.schedules import run
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.report.analyses import priorities
from airflow_schedopt.report.axes import Scale
from airflow_schedopt.report.page import environment
from airflow_schedopt.report.usage import usage
from tests.support.pages import MARKUP, parse


def two_dags(sales="sales", ads="ads", **settings):
    """On one slot, today's order ends `ads` at 30 and `sales` at 40, which is 15 too late."""
    jobs = [
        {"id": f"{ads}/load", "duration": 30, "priority": 9},
        {"id": ads, "duration": 0, "after": f"{ads}/load", "deliverable": True},
        {"id": f"{sales}/load", "duration": 10, "priority": 1},
        {"id": sales, "duration": 0, "after": f"{sales}/load", "deadline": 25},
    ]
    pool = [{"id": "pool", "count": 1}]
    return {"dispatch": "priority", "performers": pool, "jobs": jobs, **settings}


def recorded(**settings):
    nights = [
        {
            "name": f"2027-01-0{n + 1}T02:00:00Z",
            "durations": {"ads/load": 28 + n, "sales/load": 10},
            "actual": {"ads": 28 + n, "sales": 38 + n},
        }
        for n in range(5)
    ]
    return build_project(two_dags(recorded=True, scenarios=nights, **settings))


def platform(dags, tasks, seed=0):
    rng, jobs = random.Random(seed), []
    for dag in (f"dag{n}" for n in range(dags)):
        names = [f"{dag}/task{n}" for n in range(tasks)]
        for name in names:
            uses = {f"max_active_tasks of {dag}": 1, "pool": rng.choice([1, 1, 2])}
            jobs.append({"id": name, "duration": rng.uniform(1, 30), "uses": uses})
        jobs.append({"id": dag, "duration": 0, "after": names, "deadline": 200})
    resources = {"pool": 2 + dags, **{f"max_active_tasks of dag{n}": 4 for n in range(dags)}}
    pool = [{"id": "pool", "count": 2 + dags}]
    return build_project(
        {"dispatch": "priority", "performers": pool, "resources": resources, "jobs": jobs}
    )


def page_of(project, schedule=None, **options):
    return parse(report(project, schedule, **{"time_limit": 30, "workers": 1, **options}).html)


def test_each_deliverable_is_shown_before_and_after_and_the_loser_is_named():
    page = page_of(build_project(two_dags()))
    assert page.one("p", "answer").text == (
        "The deadline of sales, 25 min, is met. The plan cuts the expected total lateness from "
        "15 min to 0 min. Under it, ads ends 10 min later than today. No priorities are better."
    )
    assert list(page.sections)[:3] == ["deliverables", "usage", "plan"]
    assert page.sections["deliverables"].rows == [
        ["ads", "\N{EN DASH}", "40 min", "\N{EN DASH}", "", "30 min", "10 min later"],
        ["sales", "25 min", "10 min", "met today missed", "", "40 min", "30 min sooner"],
    ]
    assert "pool-1" not in page.one("main").text


def test_priorities_that_are_beaten_get_the_verdict_of_check():
    project = build_project(two_dags())
    today = run(project)
    page = page_of(project, today)
    assert "is missed. The plan keeps today's priorities." in page.one("p", "answer").text
    assert check(project, today).summary in page.sections["better"].text
    assert "fragile" not in page.sections


def test_a_stored_gain_is_measured_again_under_the_estimates():
    plan = solve(build_project(two_dags()))
    quick = build_project(two_dags(), {"durations": {"ads/load": 20}})
    assert "lateness from 5 min to 0 min" in report(quick, plan, time_limit=0).summary


def test_a_recorded_platform_has_every_section_and_the_figures_of_risk(monkeypatch):
    monkeypatch.setattr(priorities, "sample_count", lambda *_: 200)
    off = {"dags": {}, "replay": {"error": 0.2, "off": {"ads": -0.2}, "cause": "a pool was shared"}}
    project = recorded(airflow=off)
    plan = solve(project, time_limit=0.1)
    result = report(project, plan, time_limit=30, workers=1)
    page = parse(result.html)

    assert result.deliverables == risk(project, plan, samples=200).deliverables
    listed = [(item["id"], item["deadline"]) for item in result.to_dict()["deliverables"]]
    assert listed == [("ads", None), ("sales", 25)]
    sections = ["deliverables", "usage", "plan", "backtest", "whatif", "fragile", "risk"]
    assert list(page.sections) == sections
    assert "20% too short for 'ads'" in page.one("p", "caution").text
    assert "simulated" in page.sections["fragile"].one("h2").text
    assert not re.search(r"(?<![\d.])0%", page.sections["deliverables"].text)
    past = {row[0]: row[2:] for row in page.sections["backtest"].rows}
    assert past["sales"] == ["0%", "5", "0"]
    assert "really ended after 42 min" in page.sections["backtest"].text


def area(path):
    """Of an SVG path of upright and level lines, by the shoelace formula."""
    total = 0.0
    for shape in path.split("M")[1:]:
        x, y = map(float, re.match(r"(\S+) ([-\d.]+)", shape).groups())
        for way, number in re.findall(r"([VH])([-\d.]+)", shape):
            total -= (float(number) - x) * y * (way == "H")
            x, y = (float(number), y) if way == "H" else (x, float(number))
    return total


@pytest.mark.parametrize(("dags", "tasks"), [(3, 5), (12, 40)])
def test_each_dags_band_has_the_area_of_its_work(dags, tasks):
    project = platform(dags, tasks)
    schedule = run(project)
    chart = usage(project, schedule).charts[0]
    work = dict.fromkeys((f"dag{n}" for n in range(dags)), 0.0)
    for job in project.jobs:
        work[job.id.split("/")[0]] += job.cells[None].mean * job.uses.get("pool", 0)
    width = 1.02 * max(schedule.makespan, 200 * (1.6 * schedule.makespan >= 200))
    whole = chart.pool.peak * width / 100**2

    assert chart.averaged == (tasks == 40)
    assert chart.pool.peak <= chart.pool.size
    drawn = {layer.dag: area(layer.path) * whole for layer in chart.layers}
    assert drawn == pytest.approx(work, rel=0.01)


def test_slots_play_no_part_and_idle_ones_are_left_out():
    project = build_project(two_dags(performers=[{"id": "pool", "count": 128}]))
    schedule = run(project)
    moved = tuple(replace(job, team=("pool-77",) * len(job.team)) for job in schedule.jobs)
    draw = environment().get_template("plan.html").module.plan_section
    assert draw(project, schedule) == draw(project, replace(schedule, jobs=moved))
    (chart,) = usage(project, schedule).charts
    assert [tick.label for tick in chart.up] == ["0", "1", "2"]


def test_a_large_platform_gives_a_small_page_with_a_row_for_each_dag():
    html = report(platform(150, 20), time_limit=0, workers=1).html
    page = parse(html)
    assert len(html) < 700_000
    assert len(page.one("div", "names").all("div")) == 150
    assert len(page.sections["usage"].all("figure")) <= 4
    first, rest = page.sections["deliverables"].all("table")
    assert (len(first.rows), len(rest.rows)) == (12, 138)
    assert "The time ran out before what would help" in page.text


def test_names_stay_text():
    document = two_dags(MARKUP, performers=[{"id": MARKUP, "count": 1}], recorded=True)
    document["scenarios"] = [{"name": MARKUP, "durations": {"ads/load": n}} for n in (29, 31)]
    page = page_of(build_project(document), time_limit=5)
    assert not {"script", "img"} & {element.tag for element in page.all()}
    for section in ("deliverables", "usage", "plan"):
        assert MARKUP in page.sections[section].text


@pytest.mark.parametrize("end", [None, 30])
def test_a_night_under_way_or_over(end):
    progress = {"ads/load": {"start": 0, **({"end": end} if end else {})}}
    if end:
        progress["sales/load"] = {"start": 30, "end": 40}
    project = build_project(two_dags(), {"now": 45 if end else 20, "progress": progress})
    page = page_of(project)
    assert "missed" in page.sections["deliverables"].text
    assert page.sections["usage"].all("line", "now")


@pytest.mark.parametrize(
    "first", ["import airflow_schedopt.report.page", "from airflow_schedopt import report"]
)
def test_report_is_the_function_whatever_was_imported_first(first):
    code = f"""{first}
import inspect, airflow_schedopt
from airflow_schedopt.report import page, render_report
assert inspect.isfunction(airflow_schedopt.report)"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_many_small_losers_do_not_crowd_the_deadlines_out_of_the_first_rows():
    jobs = [
        {"id": f"loser{n}", "duration": 10, "priority": 50 - n, "deliverable": True}
        for n in range(14)
    ]
    jobs.append({"id": "due", "duration": 1, "priority": 1, "deadline": 500})
    project = build_project(two_dags(jobs=jobs))
    plan = run(project)
    plan = replace(
        plan, jobs=tuple(replace(j, priority=99) if j.id == "due" else j for j in plan.jobs)
    )
    first, _ = page_of(project, plan, time_limit=0).sections["deliverables"].all("table")
    assert [row[0] for row in first.rows].index("due") == 4


def test_a_gain_too_small_to_show_in_the_ends_is_given_by_its_size():
    jobs = [
        {"id": "slow", "duration": 7, "priority": 2, "release": 7200, "deliverable": True},
        {"id": "quick", "duration": 1, "priority": 1, "release": 7200, "deliverable": True},
    ]
    summary = report(build_project(two_dags(jobs=jobs, time_unit="seconds"))).summary
    assert "mean end of the deliverables by 3 s, from 2 h." in summary


def test_a_narrow_axis_has_more_than_one_tick():
    ticks = Scale(600, 15200).inner_ticks(Clock("seconds"))
    assert [tick.label for tick in ticks] == ["1 h", "2 h", "3 h"]


def test_a_job_that_only_cuts_lateness_would_help():
    jobs = [{"id": "long", "duration": 60}, {"id": "permit", "duration": 20, "deadline": 15}]
    rows = page_of(build_project({"performers": 2, "jobs": jobs})).sections["whatif"].rows
    assert ["permit", "20 min", "", "\N{EN DASH}", "5 min"] in rows
