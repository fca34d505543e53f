"""`watch_dags` on a real scheduler, with the tab open in a browser."""

import json
import re
from contextlib import contextmanager
from datetime import datetime

import pytest
from playwright.sync_api import expect

from devtools.nights import Platform
from tests.support.browser import logged_in

pytestmark = pytest.mark.live

# Airflow's own delays swell on a busy machine, so the deadline comes from the nights just run.
WATCH = """
import json
from datetime import timedelta

from airflow_schedopt import watch_dags

def page(context):
    with open({pages!r}, "a") as file:
        print(json.dumps(context["alert"]), file=file)

watch_dags(
    {{"sales": timedelta(seconds={deadline}), "finance": None, "unborn": "06:00"}},
    api_conn_id="airflow_api",
    store={store!r},
    notifiers=[page],
    look_every=timedelta(seconds=3),
    runs=3,
    time_limit=2,
)
"""
QUICK = {"crawl_ads": 1, "crawl_mail": 1, "close_books": 1}


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    platform = Platform(tmp_path_factory.mktemp("watched"), users={"viewer": "viewer"})
    platform.pages = platform.airflow.home / "pages.jsonl"
    platform.pages.touch()
    with platform.airflow as airflow:
        platform.prepare()
        took = [platform.finish_night(platform.start_night(QUICK))["sales"] for _ in range(3)]
        deadline = round(2.5 * max(took))
        watch = WATCH.format(
            pages=str(platform.pages), deadline=deadline, store=str(platform.store)
        )
        (airflow.dags / "watch.py").write_text(watch)
        platform.wait_for_plan()
        platform.deadline = deadline
        yield platform


@pytest.fixture(scope="module")
def tab(platform):
    with logged_in(platform.airflow, "viewer") as page:

        @contextmanager
        def opened(name):
            """Leaves a picture among the test's files, for whoever wants to see the page."""
            page.goto("/dags/sales/plugin/schedopt")
            try:
                yield page.frame_locator("iframe")
            finally:
                page.screenshot(path=platform.airflow.home / f"{name}.png")

        yield opened


def sent(platform):
    return [json.loads(line) for line in platform.pages.read_text().splitlines()]


def seen_to_end(platform, run_id):
    platform.finish_night(run_id)
    platform.airflow.wait_until(
        lambda: (night := platform.night(run_id)) and night.status.is_over, "the end to be seen"
    )
    return platform.night(run_id)


def test_a_dag_without_history_is_named(platform):
    assert list(platform.journal.learned().left_out) == ["unborn"]


def test_a_healthy_night_gets_a_forecast_and_no_alert(platform, tab):
    run_id = platform.start_night(QUICK)
    platform.airflow.wait_until(
        lambda: (night := platform.night(run_id)) and night.status.state in ("running", "success"),
        "a look at the run once it has started",
    )
    with tab("healthy") as shown:
        expect(shown.locator(".tiles .good")).to_be_visible()
        expect(shown.locator("#forecast svg.plot")).to_be_visible()
        expect(shown.get_by_role("alert")).to_have_count(0)

    assert seen_to_end(platform, run_id).forecasts
    assert sent(platform) == []


def test_a_slow_early_task_gets_one_alert_in_time_that_names_it(platform, tab):
    run_id = platform.start_night(QUICK | {"extract": platform.deadline + 5})
    platform.airflow.wait_until(lambda: sent(platform), "an alert")
    with tab("warning") as shown:
        expect(shown.get_by_role("alert")).to_contain_text(re.compile("sales/extract ha[sd] run"))
        expect(shown.locator("#nights")).to_contain_text("On time")

    night = seen_to_end(platform, run_id)
    (alert,) = sent(platform)
    first, culprit, waiting, *_ = alert["message"].splitlines()
    assert first.startswith("sales will probably land at")
    assert culprit.startswith("sales/extract has run for")
    assert waiting == "Waiting behind it: sales/clean and sales/load."
    assert datetime.fromisoformat(alert["raised_at"]) < night.status.deadline < night.status.ended
