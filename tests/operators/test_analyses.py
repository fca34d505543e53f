import json
from pathlib import Path

import pytest

from airflow_schedopt.operators import (
    IntervalAnalysisOperator,
    RiskAnalysisOperator,
    ScheduleReportOperator,
    StabilityRegionOperator,
)
from tests.support.stores import A_SLOW, GAMBLE
from tests.support.tasks import Pager


def test_stability_gives_the_radius_or_the_table(tasks):
    tasks.solve()
    along = tasks.run(StabilityRegionOperator, perturb="a@x", tolerance=0)
    table = tasks.run(StabilityRegionOperator, tolerance=0)

    assert along["radius"]["proved_until"] == pytest.approx(4, rel=1e-3)
    assert len(json.loads(Path(along["url"]).read_text())["segments"]) == along["segments"] == 2
    assert table["uniform"]["proved_until"] == pytest.approx(1 / 6, rel=1e-2)


def test_intervals_give_the_best_and_worst_case(tasks):
    tasks.solve({"durations": {"a": {"x": {"min": 2, "max": 20}}}})
    found = tasks.run(IntervalAnalysisOperator)
    assert (found["best_case"], found["worst_case"], found["makespan_max"]) == (10, 14, 20)


def test_the_report_is_of_the_current_plan(tasks):
    tasks.solve()
    tasks.solve(A_SLOW)
    report = tasks.run(ScheduleReportOperator)
    assert report["version"] == 2
    assert "14 min" in Path(report["url"]).read_text()


def test_risk_alerts_once_past_a_threshold_and_recovers(tasks):
    tasks.project, pager = GAMBLE, Pager("{{ alert.miss_probability }}: {{ alert.summary }}")
    tasks.solve()
    assert tasks.run(RiskAnalysisOperator, notifiers=pager)["alert_url"] is None
    for estimates in (None, None, {"durations": {"a": {"x": 4}}}):
        tasks.run(RiskAnalysisOperator, estimates, max_miss=0.1, notifiers=pager)

    assert [text[:5] for text in pager.sent] == ["0.25:"]
    assert tasks.alert_kinds() == ["alert", "recovery"]


def test_risk_publishes_a_safer_plan_once(tasks):
    tasks.project = GAMBLE
    tasks.solve()
    safer = {"least_miss": True, "publish": True, "max_miss": 0.1}
    found = [tasks.run(RiskAnalysisOperator, run_id=run, **safer) for run in ("a", "a", "b")]

    assert [summary["published"] for summary in found] == [True, True, False]
    assert {(s["version"], s["miss_probability"], s["alert_url"]) for s in found} == {(2, 0, None)}
    assert tasks.store.current().schedule.jobs[0].team == ("y",)
    assert tasks.check()["alert_url"] is None
