"""The routes, on what real DAG runs left in Airflow's database and in a store."""

import json
import subprocess
import sys
from urllib.parse import urlencode

import pytest
from airflow.utils.session import create_session
from sqlalchemy import select

from airflow_schedopt.compat import SERVES_WITH_FLASK
from airflow_schedopt.plugins.pointers import XComModel
from tests.support.pages import MARKUP, parse
from tests.support.stores import A_SLOW, PAIR, written

PLANNER = """
with DAG("ui_planner", default_args={shared!r}):
    (
        SolveScheduleOperator(task_id="plan")
        >> CheckStabilityOperator(task_id="check", estimates={slow!r})
        >> SolveScheduleOperator(task_id="replan", estimates={slow!r})
        >> [
            SolveScheduleOperator(task_id="draft", publish=False),
            StabilityRegionOperator(task_id="table"),
            StabilityRegionOperator(task_id="map", perturb="a@y"),
            IntervalAnalysisOperator(task_id="intervals"),
            RiskAnalysisOperator(task_id="risk", samples=1000),
            ScheduleReportOperator(task_id="report"),
        ]
    )
"""
WATCHER = """
with DAG("ui_watcher", default_args={shared!r}):
    RiskAnalysisOperator(task_id="risk", samples=1000, deadline=1, max_miss=0.5)
"""


@pytest.fixture(scope="module", autouse=True)
def store(dag_runner, tmp_path_factory):
    """One DAG publishes two plans and an alert. Another raises an alert in the same store."""
    folder = tmp_path_factory.mktemp("ui")
    jobs = [*PAIR["jobs"], {"id": MARKUP, "duration": {"min": 1, "max": 3}, "after": ["a", "b"]}]
    project = written(folder / "pair.json", {**PAIR, "jobs": jobs})
    shared = {"project": project, "store": str(folder / "store"), "time_limit": 30}
    for source in (PLANNER, WATCHER):
        assert dag_runner.run(source.format(shared=shared, slow=A_SLOW)).state == "success"
    return folder / "store"


def xcom(session, dag_id, task_id):
    query = select(XComModel).filter_by(dag_id=dag_id, task_id=task_id, key="schedopt")
    return session.scalars(query).one()


def task(task_id, dag_id="ui_planner"):
    with create_session() as session:
        run_id = xcom(session, dag_id, task_id).run_id
    return f"{dag_id}/task?{urlencode({'run_id': run_id, 'task_id': task_id})}"


@pytest.fixture
def replace_file():
    originals = {}

    def write(path, text):
        originals[path] = path.read_bytes()
        path.unlink() if text is None else path.write_text(text)

    yield write
    for path, data in originals.items():
        path.write_bytes(data)


def test_the_tab_shows_the_current_plan_its_versions_and_its_alerts(get):
    page = parse(get("ui_planner/plan").text)
    assert "version 2, the current plan" in page.one("header").text
    assert MARKUP in page.one("svg", "bars").text
    assert not page.all("script")
    assert [(row[0], row[2]) for row in page.sections["versions"].rows] == [
        ("Version 2, current", "16 min"),
        ("Version 1", "12 min"),
    ]
    ((_, kind, version, finding, by),) = page.sections["alerts"].rows
    assert (kind, version, by) == ("Alert", "1", "check")
    assert "it takes 30 min where another takes 16 min" in finding


def test_every_link_on_the_tab_leads_to_a_chart(get):
    links = [link["href"] for link in parse(get("ui_planner/plan").text).all("a")]
    assert len(links) == 10
    for link in links:
        assert parse(get(f"ui_planner/{link}").text).all("svg", "bars"), link
    assert "This is not the current plan" in get("ui_planner/plan?version=1").text


@pytest.mark.parametrize(
    ("task_id", "section"),
    [
        ("replan", "changes"),
        ("draft", "plan"),
        ("check", "better"),
        ("table", "fragile"),
        ("map", "drift"),
        ("intervals", "intervals"),
        ("risk", "risk"),
        ("report", "fragile"),
    ],
)
def test_each_task_shows_its_own_result(get, task_id, section):
    assert {"plan", section} <= set(parse(get(task(task_id)).text).sections)


def test_every_route_needs_a_login_and_access_to_that_dag(get):
    for path in ("ui_planner/plan", task("report")):
        for user, status in [(None, 401), ("only-ui_watcher", 403), ("only-ui_planner", 200)]:
            response = get(path, user)
            assert (response.status_code, "Gantt chart of" in response.text) == (
                status,
                status == 200,
            )


def test_a_dag_that_shares_a_store_shows_only_what_it_published(get):
    page = parse(get("ui_watcher/plan").text)
    assert list(page.sections) == ["alerts"]
    assert [row[4] for row in page.sections["alerts"].rows] == ["risk"]
    assert get("ui_watcher/plan?version=2").status_code == 404
    assert list(parse(get(task("risk", "ui_watcher")).text).sections) == ["risk"]
    assert get(task("report").replace("ui_planner", "ui_watcher")).status_code == 404


def test_a_dag_without_plans_says_so(get):
    assert "No plan yet" in get("some_other_dag/plan").text


def test_no_path_is_taken_from_a_request(get, store):
    for project in ("pair", store / "pair", "../pair"):
        assert get(f"ui_planner/plan?project={project}").status_code == 404
    assert get("ui_planner/plan?version=../1").status_code == 422
    assert get("ui_planner/pair/plans/00000001.json").status_code == 404


def test_an_edited_xcom_does_not_lead_to_another_file(get, store):
    (store / "private.html").write_text("not for the UI")
    with create_session() as session:
        original = xcom(session, "ui_planner", "report").value

    def edit(value):
        stored = json.dumps(value).encode() if SERVES_WITH_FLASK else value
        with create_session() as session:
            xcom(session, "ui_planner", "report").value = stored

    try:
        for value, status in [({**original, "result": "../private.html"}, 502), ([1], 404)]:
            edit(value)
            response = get(task("report"))
            assert response.status_code == status
            assert "not for the UI" not in response.text
    finally:
        edit(original)


def test_damaged_and_missing_files_are_named(get, store, replace_file):
    replace_file(store / "pair/plans/00000001.json", "{")
    page = parse(get("ui_planner/plan").text)
    assert "00000001.json: is damaged" in page.sections["unreadable"].text
    assert "plan" in page.sections


def test_damaged_and_missing_results_are_named(get, store, replace_file):
    replace_file(next(store.glob("pair/results/check/*")), json.dumps({"format_version": 99}))
    assert "not in a format that this release reads" in get(task("check")).text
    replace_file(next(store.glob("pair/results/report/*")), None)
    assert "no longer in the store" in get(task("report")).text


def test_loading_the_plugin_is_light_and_serving_pages_needs_no_solver(tmp_path):
    script = """
import os, sys
from importlib.metadata import entry_points

for section in ("API", "WEBSERVER"):
    os.environ[f"AIRFLOW__{section}__BASE_URL"] = "http://127.0.0.1/team/airflow"
plugin = entry_points(group="airflow.plugins")["schedopt"].load()()
from airflow_schedopt.routes import without_tab
address = without_tab("{DAG_ID}") or plugin.external_views[0]["href"]
from airflow_schedopt.compat import HAS_PAGES
assert not HAS_PAGES or address.endswith("/team/airflow/schedopt/{DAG_ID}/plan"), address
ours = {name.partition(".")[2] for name in sys.modules if name.startswith("airflow_schedopt.")}
assert not ours & {"operators", "plugins.replies", "store"}, ours
assert "airflow.api_fastapi.core_api.security" not in sys.modules
import airflow_schedopt.plugins.replies
assert "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
