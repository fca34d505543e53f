"""Adds the pages to Airflow's UI, and a tab for them where Airflow allows one.

Every Airflow process imports this file, so the web application loads on its first request.
"""

from typing import Any

from airflow_schedopt.compat import HAS_TAB, SERVES_WITH_FLASK, AirflowPlugin
from airflow_schedopt.routes import MOUNT, route


class _LazyApp:
    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from airflow_schedopt.plugins.app import app

        await app(scope, receive, send)


class SchedoptPlugin(AirflowPlugin):
    name = "schedopt"

    def __init__(self) -> None:
        if SERVES_WITH_FLASK:
            from airflow_schedopt.plugins.blueprint import blueprint

            self.flask_blueprints = [blueprint]
        else:
            self.fastapi_apps = [{"name": "Plans", "app": _LazyApp(), "url_prefix": MOUNT}]
        if HAS_TAB:
            tab = {"name": "Plan", "destination": "dag", "url_route": "schedopt"}
            self.external_views = [tab | {"href": route("{DAG_ID}", "plan")}]
