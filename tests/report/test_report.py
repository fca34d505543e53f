"""What `render_report` says, against figures that can be worked out by hand."""

import re
from dataclasses import asdict, replace

import numpy as np
import pytest

from airflow_schedopt import InputError, render_report, solve
from airflow_schedopt.analysis.risk.statistics import histogram
from airflow_schedopt.model.build import build_project
from airflow_schedopt.model.clock import Clock
from airflow_schedopt.report import analyses
from airflow_schedopt.report.analyses import fixed, start
from airflow_schedopt.report.page import report_page
from airflow_schedopt.report.risk_charts import distribution, tornado
from tests.support.pages import MARKUP, parse
from tests.support.projects import random_project, seven_jobs
from tests.support.stores import A_SLOW, PAIR


def report(project, schedule=None, **options):
    return parse(render_report(project, schedule, **{"time_limit": 60, "workers": 1, **options}))


def answer(page):
    return page.one("p", "answer").text


def tiles(page):
    return {tile.one("dt").text: tile.all("dd")[0].text for tile in page.one("dl").all("div")}


def pair(estimates=None, **settings):
    return build_project({**PAIR, **settings}, estimates)


def findings_on(project, **options):
    settings = {"previous": None, "tolerance": 0.05, "time_limit": 60, "seed": 0, "workers": 1}
    return analyses.analyse(project, None, solved_from=None, **{**settings, **options})


def test_sections_with_nothing_to_say_are_left_out():
    page = report(seven_jobs())
    assert answer(page).startswith("The work ends after 14.89 min, and no plan is shorter.")
    assert list(page.sections) == ["plan", "whatif", "fragile", "drift"]


def test_fixed_durations_do_not_pass_for_no_risk():
    page = report(pair(deadline=12))
    assert "2 min before the deadline" in answer(page)
    assert tiles(page)["Chance of a miss"] == "Not known"
    assert "risk" not in page.sections


def test_a_stable_plan_can_still_be_late():
    page = report(pair(deadline=8, start="2027-01-04T23:55:00Z"))
    assert answer(page).startswith("The work ends at 00:05 on 5 Jan, 2 min past the deadline")
    assert tiles(page)["Verdict"] == "Stable"


def test_the_table_and_the_map_show_where_another_plan_takes_over():
    # With `long` on x the plan takes 10 + ε. On y it takes 11 + ε, but then `short` need not wait.
    jobs = [
        {"id": "long", "durations": {"x": 4, "y": 11}},
        {"id": "short", "durations": {"x": 6}},
    ]
    page = report(build_project({"performers": ["x", "y"], "jobs": jobs}), tolerance=0)
    # Once `short` takes 7, moving `long` away ends at 11 as well, and after that sooner.
    rows = {row[0]: row for row in page.sections["fragile"].rows}
    assert rows["short"][1:4] == ["0 min", "", "1 min"]
    assert rows["long"][3] == "any amount"
    drift = page.sections["drift"]
    assert drift.one("h2").text == "If job short takes longer"
    assert drift.rows == [
        ["This plan", "0 min", "1 min", "proved"],
        ["Plan 2", "1 min", "3 min", "proved"],
    ]


def test_an_unstable_plan_comes_with_its_cause_and_the_better_plan():
    page = report(pair(A_SLOW), solve(pair()))
    assert "ends after 28 min, but another plan ends 14 min sooner" in answer(page)
    assert list(page.sections) == ["plan", "better", "whatif"]
    assert "28 min on x" in page.sections["better"].text
    assert page.sections["better"].rows == [
        ["a", "another team", "x", "y"],
        ["b", "another team", "y", "x"],
    ]


def test_a_plan_that_cannot_run_is_shown_replaced():
    page = report(pair({"unavailable": ["y"]}), solve(pair()))
    assert answer(page).startswith("The given plan can no longer run")
    assert tiles(page)["Makespan"] == "24 min"
    assert "y is unavailable" in page.sections["obstacles"].text
    assert page.sections["changes"].rows == [["b", "another team", "y", "x"]]


def test_changes_are_counted_from_the_previous_plan():
    before = solve(pair())
    assert "changes" not in report(pair(), previous=before).sections
    changes = report(pair(A_SLOW), previous=before).sections["changes"]
    assert "2 jobs changed" in changes.text
    assert "took 10 min as it was written; this one takes 14 min" in changes.text


def test_a_bound_that_a_schedule_claims_is_not_believed():
    slow = replace(solve(pair(A_SLOW)), status="optimal", lower_bound=14.0)
    assert tiles(report(pair(), slow))["Verdict"] == "Unstable"


def test_scenarios_give_the_distribution_the_tornado_and_the_front():
    scenarios = [
        {"probability": 0.75, "durations": {"job": {"quick": 4}}},
        {"probability": 0.25, "durations": {"job": {"quick": 20}}},
    ]
    jobs = [{"id": "job", "durations": {"quick": 8, "steady": 9}}]
    document = {"deadline": 15, "performers": ["quick", "steady"], "jobs": jobs}
    page = report(build_project({**document, "scenarios": scenarios}))

    assert answer(page).endswith("The chance of missing the deadline is 25%.")
    finish, drivers = page.sections["risk"].all("figure")
    assert [bar.one("title").text for bar in finish.all("g", "solid")] == ["75%: ends at 4 min"]
    assert [bar.one("title").text for bar in finish.all("g", "missed")] == ["25%: ends at 20 min"]
    assert drivers.rows == [["job", "", "1.00", "100%"]]
    assert page.sections["front"].rows == [
        ["■ This plan", "8 min", "6.93 min", "20 min", "25%"],
        ["● Option 2, chosen", "9 min", "0 min", "9 min", "0%"],
    ]


def test_the_tornado_leaves_out_what_sampling_alone_would_show():
    sensitivities = {"real": 0.5, "noise": -0.02}
    jobs = [{"id": name, "sensitivity": r, "criticality": 1} for name, r in sensitivities.items()]
    risk = {"drivers": list(sensitivities), "jobs": jobs}
    assert [row.id for row in tornado({**risk, "samples": 2000})] == ["real"]
    assert [row.id for row in tornado({**risk, "samples": None})] == ["real", "noise"]


def test_a_few_freak_runs_do_not_crush_the_distribution():
    ends = np.append(np.linspace(50, 60, 999), 900.0)
    bins = [asdict(bar) for bar in histogram(ends, np.full(1000, 0.001))]
    risk = {"histogram": bins, "deadline": None, "samples": 1000, "p50": 55, "p80": 58, "p95": 59.5}
    chart = distribution(risk, Clock())
    assert sum(column.width for column in chart.columns) > 85
    assert len(chart.columns) == 39
    assert 0.001 <= chart.beyond <= 0.005


def test_a_simulation_that_sees_no_miss_does_not_claim_a_chance_of_zero():
    jobs = [{"id": "a", "duration": {"min": 1, "max": 2}}]
    page = report(build_project({"deadline": 9, "performers": 1, "jobs": jobs}))
    assert re.search(r"None of [\d,]+ simulated runs missed the deadline", answer(page))


def test_an_open_verdict_is_said_to_be_open_unless_a_later_analysis_settles_it():
    found = findings_on(pair())
    unknown = {"status": "unproven", "proved_until": 0.0, "beaten_at": None}
    table = {**found.table, "lower_bound": 8.0, "uniform": unknown, "jobs": []}
    check = {**found.check, "verdict": "unproven", "lower_bound": 8.0}
    unsettled = replace(found, check=check, table=table, drift=None)

    page = parse(report_page(unsettled))
    assert "no plan can save more than 2 min" in answer(page)
    assert "is not proved" in answer(page)
    assert tiles(page)["Above the best possible"] == "≤ 25%"
    assert replace(unsettled, table=found.table).verdict == "stable"
    beaten = {**table, "uniform": {**unknown, "beaten_at": 0.0}}
    assert "does not hold" in answer(parse(report_page(replace(unsettled, table=beaten))))


def test_jobs_that_the_time_did_not_reach_are_counted():
    found = findings_on(pair())
    radius = {"status": "not_reached", "proved_until": 0.0, "beaten_at": None}
    first, second = found.table["jobs"]
    jobs = [first, {**second, "grow": radius, "shrink": radius, "searched": False}]
    section = parse(report_page(replace(found, table={**found.table, "jobs": jobs}))).sections
    assert section["fragile"].rows[0][3:] == ["not reached", "not reached"]
    assert "The time ran out before better plans were sought for 1 job." in section["fragile"].text


def test_a_section_that_the_time_did_not_reach_is_named():
    page = report(seven_jobs(), time_limit=0)
    assert list(page.sections) == ["plan"]
    assert "The time ran out before what would help and the most fragile jobs" in page.text


def test_the_analyses_together_get_no_more_than_the_time_limit(monkeypatch):
    clock, limits = [0.0], []

    def using_all_its_time(analysis):
        def run(*arguments, time_limit, **options):
            result = analysis(*arguments, time_limit=time_limit, **options)
            limits.append(time_limit)
            clock[0] += time_limit
            return result

        return run

    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    monkeypatch.setattr(start, "solve", using_all_its_time(start.solve))
    for name in ("check", "risk", "whatif", "stability"):
        monkeypatch.setattr(fixed, name, using_all_its_time(getattr(fixed, name)))
    findings_on(pair(), time_limit=100)
    assert len(limits) == 6
    assert min(limits) > 5
    assert 99.99 < sum(limits) <= 100  # A little is kept back to draw the page.


def test_names_stay_text_and_the_page_loads_nothing():
    name = f"{MARKUP}\u202e\x1b"
    jobs = [
        {"id": name, "durations": {MARKUP: {"min": 8, "max": 12}, "y": 14}},
        {"id": "b", "name": MARKUP, "duration": 3},
    ]
    project = build_project({"name": MARKUP, "performers": [MARKUP, "y"], "jobs": jobs})
    html = render_report(project, previous=solve(pair()), time_limit=8)
    page = parse(html)

    assert page.one("h1").text == MARKUP
    for section in ("plan", "changes", "fragile", "risk"):
        assert f"{MARKUP}\ufffd\ufffd" in page.sections[section].text
    assert not {"script", "img", "link", "iframe", "a"} & {element.tag for element in page.all()}
    attributes = {name for element in page.all() for name in element.attributes}
    assert not {"src", "href", "onerror"} & attributes
    assert re.findall(r"url\((?!#)|@import|https?:", html) == []
    assert "default-src 'none'" in page.all("meta")[1]["content"]


@pytest.mark.parametrize("seed", range(16))
def test_any_project_gives_a_whole_page_with_any_time_limit(seed):
    project = random_project(seed, jobs=1 + seed % 6)
    html = render_report(project, time_limit=0.2 * (seed % 2), tolerance=0.05 * (seed % 3))
    assert "plan" in parse(html).sections
    assert re.findall(r'\b(?:nan|inf|None)\b|(?:width|height)="-', html.split("</style>")[1]) == []


@pytest.mark.parametrize(
    ("duration", "estimates", "opening"),
    [
        (0, None, "The work ends after 0 min"),
        (5, {"now": 9, "progress": {"a": {"team": ["x"], "start": 0, "end": 6}}}, "All the work"),
        (5, {"now": 9, "progress": {"a": {"team": ["x"], "start": 0}}}, "The work ends after 9"),
    ],
)
def test_a_project_with_no_time_left_to_plan(duration, estimates, opening):
    document = {"performers": ["x"], "jobs": [{"id": "a", "duration": duration}]}
    assert answer(report(build_project(document, estimates))).startswith(opening)


@pytest.mark.parametrize(
    "arguments", [{"schedule": "plan.json"}, {"previous": 3}, {"tolerance": -1}, {"time_limit": -1}]
)
def test_bad_arguments_are_input_errors(arguments):
    with pytest.raises(InputError):
        render_report(pair(), **arguments)
