"""Debian's Chromium, logged in to a scratch Airflow."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from devtools.local_airflow import PATIENCE

_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]

expect.set_options(timeout=1000 * PATIENCE)


@contextmanager
def logged_in(airflow, username):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "this test needs Chromium on the PATH, such as Debian's package chromium"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_OFFLINE)
        size = {"width": 1600, "height": 1000}
        page = browser.new_page(base_url=airflow.url, viewport=size, color_scheme="null")
        page.set_default_timeout(1000 * PATIENCE)
        page.goto("/dags")
        page.fill("input[name=username]", username)
        page.fill("input[name=password]", airflow.password)
        page.click("button[type=submit]")
        page.wait_for_url(lambda url: "/auth/" not in url)
        yield page
