"""The tabs of watched DAGs, and what each reader may see of a joint plan."""

from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import pytest

from airflow_schedopt import compat
from airflow_schedopt.store import Origin
from airflow_schedopt.watching.journal import Journal
from airflow_schedopt.watching.records import Cause, Learned, Outage
from airflow_schedopt.watching.settings import Settings
from airflow_schedopt.watching.watcher import View, Watcher
from tests.support.nights import at, landed, status
from tests.support.pages import MARKUP, parse

pytestmark = pytest.mark.skipif(not compat.HAS_TAB, reason="this Airflow has no tabs for plugins")

DAGS = {"sales": "06:00", "payroll": None, "unborn": None}
PROJECT = {
    "name": "joint",
    "time_unit": "seconds",
    "dispatch": "priority",
    "performers": [{"id": "warehouse", "count": 1}, {"id": "payroll_pool", "count": 1}],
    "resources": {"payroll-limit": 4},
    "jobs": [
        {
            "id": "payroll/bonus",
            "durations": {"warehouse": 600},
            "uses": {"payroll-limit": 1},
            "priority": 9,
        },
        {"id": "payroll/pay", "durations": {"payroll_pool": 60}, "after": ["payroll/bonus"]},
        {"id": "payroll", "duration": 0, "after": ["payroll/pay"], "deliverable": True},
        {"id": "sales/load", "durations": {"warehouse": 300}},
        {"id": "sales", "duration": 0, "after": ["sales/load"], "deadline": 400},
    ],
    "airflow": {"joint": True, "dags": {"sales": {}, "payroll": {}}},
}
PLANNER = """
from airflow.sdk import task

@task
def learn(ti):
    ti.xcom_push("schedopt_watch", {pointer!r})

with DAG("joint_plan", default_args={shared!r}):
    learn() >> UpdatePlanOperator(task_id="plan") >> ScheduleReportOperator(task_id="report")
"""
CAUSE = Cause(
    kind="running",
    job="payroll/bonus",
    tonight=1800,
    usual=600,
    waiting=("payroll/pay", f"sales/{MARKUP}"),
    waiting_count=2,
    deliverables=("payroll", "sales"),
)
OUTSIDER = "only-sales+joint_plan+joint_watch"


@pytest.fixture(scope="module", autouse=True)
def journal(dag_runner, tmp_path_factory):
    store = str(tmp_path_factory.mktemp("watched"))
    pointer = {
        "store": store,
        "conn_id": None,
        "project": "joint",
        "dags": list(DAGS),
        "own": ["joint_plan", "joint_watch"],
    }
    shared = {"project": PROJECT, "store": store, "time_limit": 2}
    assert dag_runner.run(PLANNER.format(pointer=pointer, shared=shared)).state == "success"
    journal, now = Journal(store, "joint"), datetime.now(UTC)
    learned = Learned(
        at=now,
        settings="",
        dags=("sales", "payroll"),
        left_out={"unborn": "It has no finished run."},
        warnings=("payroll/pay never succeeded",),
        replay_errors={"sales": "A replay is 40% too short, because of payroll."},
    )
    journal.save_learned(learned, None)
    for day, minute in [(-2, 48), (-1, 65)]:
        journal.archive(landed(minute, day))
    for seen in (status(5, 0.05), status(30, 0.87, lands=84, cause=CAUSE)):
        view = View(at(0), (seen,))
        Watcher(journal, Settings(DAGS), Origin()).look(lambda _, view=view: view, now)
    return journal


def banners(page):
    return [banner.text for banner in page.all("div", "banner")]


def test_the_tab_has_the_alert_first_then_the_forecast_and_past_nights(get):
    page = parse(get("sales/plan").text)
    (banner,) = banners(page)
    assert page.one("main").text.index(banner) < page.one("main").text.index("the run due on")
    assert "87% likely to be late. payroll/bonus has run for 30 min" in banner
    assert "raised at 05:30 UTC, 30 min before the deadline" in banner
    assert MARKUP in banner
    assert not page.all("script")
    assert [(row[1], row[2], row[4]) for row in page.sections["nights"].rows] == [
        ("Late", "05:50", "06:05"),
        ("On time", "05:50", "05:48"),
    ]
    assert "lands about 10 min sooner" in page.sections["order"].text


def test_the_forecast_crosses_the_deadline_in_the_chart(get):
    chart = parse(get("sales/plan").text).sections["forecast"]
    before, after = (dot.percent("cy") for dot in chart.all("circle"))
    assert after < chart.one("line", "deadline").percent("y1") < before
    assert chart.one("line", "alerted").percent("x1") == chart.all("circle")[1].percent("cx")


def test_each_past_night_has_a_page(get):
    links = parse(get("sales/plan").text).sections["nights"].all("a")
    assert "landed at 06:05 UTC, 5 min after" in get(f"sales/{links[0]['href']}").text
    assert get("sales/plan?night=../x").status_code == 404


def test_a_dag_without_history_says_so(get):
    for dag_id in ("unborn", "joint_watch"):
        assert "It has no finished run." in get(f"{dag_id}/plan").text


def test_no_page_names_a_dag_that_the_reader_may_not_read(get, journal):
    run_id = journal.plans.current().origin.run_id
    tasks = [
        f"joint_plan/task?{urlencode({'run_id': run_id, 'task_id': t})}" for t in ("plan", "report")
    ]
    for path in [
        "sales/plan",
        "joint_watch/plan",
        "joint_plan/plan",
        "joint_plan/plan?version=1",
        *tasks,
    ]:
        assert "payroll" in get(path).text, path
        page = get(path, OUTSIDER).text
        assert "sales/" in page, path
        assert "payroll" not in page, path
        assert "bonus" not in page, path
    assert "A task of another DAG has run for 30 min" in get("sales/plan", OUTSIDER).text
    assert get("payroll/plan", OUTSIDER).status_code == 403


def test_a_watcher_that_has_stopped_is_shown_above_all(get, journal):
    state = journal.state()
    journal.save(state.model_copy(update={"next_look_at": datetime.now(UTC) - timedelta(hours=2)}))
    try:
        assert "next look is 2 h overdue" in banners(parse(get("sales/plan").text))[0]
    finally:
        journal.save(state)


def test_a_dag_that_no_import_has_seen_is_not_called_watched(get, journal):
    learned, state = journal.learned(), journal.state()
    gap = Outage(since=datetime.now(UTC) - timedelta(hours=2), error="See the log.", alerted=True)
    journal.save_learned(learned.model_copy(update={"left_out": {}}), None)
    journal.save(state.model_copy(update={"unlearned": gap}))
    try:
        page = parse(get("unborn/plan").text)
    finally:
        journal.save_learned(learned, None)
        journal.save(state)
    assert "Not learned yet" in page.sections["message"].text
    assert "No import has succeeded for 2 h" in banners(page)[0]


def test_a_night_that_is_over_has_its_culprit_in_the_past(get, journal):
    state = journal.state()
    night = state.nights["sales"].model_copy(update={"status": landed(84).status})
    journal.save(state.model_copy(update={"nights": {"sales": night}}))
    try:
        assert "payroll/bonus had run for 30 min" in banners(parse(get("sales/plan").text))[0]
    finally:
        journal.save(state)
