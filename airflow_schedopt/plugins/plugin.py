"""The tab and the task links in Airflow's UI.

Every Airflow process imports this file, so the web application loads on its first request.
"""

from typing import Any

from airflow_schedopt.compat import AirflowPlugin
from airflow_schedopt.routes import MOUNT, route


class _LazyApp:
    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from airflow_schedopt.plugins.app import app

        await app(scope, receive, send)


class SchedoptPlugin(AirflowPlugin):
    name = "schedopt"

    def __init__(self) -> None:
        self.fastapi_apps = [{"name": "Plans", "app": _LazyApp(), "url_prefix": MOUNT}]
        self.external_views = [
            {
                "name": "Plan",
                "destination": "dag",
                "url_route": "schedopt",
                "href": route("{DAG_ID}", "plan"),
            }
        ]
