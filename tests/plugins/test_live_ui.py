"""A browser against real Airflow, with the store on S3 behind a connection in its database."""

import json
from urllib.parse import quote

import httpx
import pytest
from playwright.sync_api import expect

from devtools.local_airflow import PATIENCE, LocalAirflow
from tests.support.browser import logged_in
from tests.support.pages import MARKUP
from tests.support.stores import A_SLOW, PAIR, written

pytestmark = pytest.mark.live

DAG = """
from airflow.sdk import DAG
from airflow_schedopt.operators import *

with DAG("browsed", default_args={shared!r}):
    SolveScheduleOperator(task_id="plan") >> [
        CheckStabilityOperator(task_id="check", estimates={slow!r}, on_alert="fail"),
        ScheduleReportOperator(task_id="report"),
    ]
"""
CHART = "Gantt chart of 3 jobs, by performer"


@pytest.fixture(scope="module")
def bucket(s3):
    return s3.bucket()


@pytest.fixture(scope="module")
def airflow(s3, bucket, tmp_path_factory):
    home = tmp_path_factory.mktemp("browsed")
    jobs = [*PAIR["jobs"], {"id": MARKUP, "duration": 30, "after": ["a", "b"]}]
    project = written(home / "pair.json", {**PAIR, "jobs": jobs})
    shared = {"project": project, "store": f"{bucket}plans", "conn_id": "plans", "time_limit": 2}
    local = LocalAirflow(home, users={"viewer": "viewer"})
    (local.dags / "browsed.py").write_text(DAG.format(shared=shared, slow=A_SLOW))
    with local:
        (connection,) = map(json.loads, s3.airflow_env.values())
        connection.update(connection_id="plans", extra=json.dumps(connection["extra"]))
        local.api("POST", "connections", connection)
        run_id = local.trigger("browsed")
        local.wait_for_run("browsed", run_id)
        states = {
            task["task_id"]: task["state"] for task in local.task_instances("browsed", run_id)
        }
        expected = {"plan": "success", "check": "failed", "report": "success"}
        assert states == expected, local.task_logs("browsed")
        yield local


@pytest.fixture(scope="module")
def page(airflow):
    """Logged in as a user who may only read."""
    with logged_in(airflow, "viewer") as page:
        yield page


def follow_link_of(task_id, page, airflow):
    (run,) = airflow.runs("browsed")
    page.goto(f"/dags/browsed/runs/{quote(run['dag_run_id'])}/tasks/{task_id}/details")
    page.get_by_role("link", name="Plan and result").click()
    page.wait_for_url("**/schedopt/browsed/task?*")


def test_the_tab_shows_the_chart_the_version_and_the_alert(page):
    page.goto("/dags/browsed")
    page.locator("a[href$='/plugin/schedopt']").click()
    tab = page.frame_locator("iframe")
    expect(tab.get_by_role("img", name=CHART)).to_be_visible()
    expect(tab.locator("#versions")).to_contain_text("Version 1, current")
    expect(tab.locator("#alerts")).to_contain_text("The plan is unstable")
    expect(tab.locator(".bars text.z1", has_text=MARKUP)).to_be_visible()
    expect(tab.locator("script, img")).to_have_count(0)

    tab.locator("nav").get_by_role("link", name="report").click()
    expect(tab.locator(".answer")).to_contain_text("The work ends after 40 min")


def test_the_tab_follows_airflows_theme(page):
    for theme, ink in [("dark", "rgb(231, 235, 242)"), ("light", "rgb(23, 32, 46)")]:
        page.evaluate("theme => localStorage.setItem('theme', theme)", theme)
        page.goto("/dags/browsed/plugin/schedopt")
        expect(page.frame_locator("iframe").locator("h1")).to_have_css("color", ink)


@pytest.mark.parametrize(
    ("task_id", "text"),
    [("plan", "proved optimal"), ("check", "Why the plan should change"), ("report", "Stable")],
)
def test_each_task_links_to_its_result_even_if_it_failed_on_an_alert(page, airflow, task_id, text):
    follow_link_of(task_id, page, airflow)
    expect(page.get_by_role("img", name=CHART)).to_be_visible()
    expect(page.locator("main")).to_contain_text(text)
    expect(page.locator("main")).to_contain_text(MARKUP)


def test_a_script_in_a_replaced_report_does_not_run(page, airflow, bucket):
    (report,) = (bucket / "plans/pair/results/report").iterdir()
    original = report.read_bytes()
    report.write_text("<p>as stored</p><script>document.body.textContent = 'ran'</script>")
    try:
        follow_link_of("report", page, airflow)
        assert page.inner_text("body") == "as stored"
    finally:
        report.write_bytes(original)


def test_anonymous_requests_are_refused(airflow):
    (run,) = airflow.runs("browsed")
    query = {"run_id": run["dag_run_id"], "task_id": "report"}
    login = {"Authorization": f"Bearer {airflow.token('viewer')}"}
    with httpx.Client(base_url=airflow.url, timeout=PATIENCE, trust_env=False) as client:
        for path in ("/schedopt/browsed/plan", "/schedopt/browsed/task"):
            refused = client.get(path, params=query)
            assert (refused.status_code, CHART in refused.text) == (401, False)
            assert CHART in client.get(path, params=query, headers=login).text
