"""The tab and the task links in Airflow's UI.

Every Airflow process imports this file, so the web application loads on its first request.
"""

from typing import Any
from urllib.parse import urlsplit

from airflow.sdk import conf
from airflow.sdk.plugins_manager import AirflowPlugin

_MOUNT = "/schedopt"


def route(dag_id: str, page: str) -> str:
    """A page's address on the API server, which may itself be served under a path."""
    root = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
    return f"{root}{_MOUNT}/{dag_id}/{page}"


class _LazyApp:
    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from airflow_schedopt.plugins.app import app

        await app(scope, receive, send)


class SchedoptPlugin(AirflowPlugin):
    name = "schedopt"

    def __init__(self) -> None:
        self.fastapi_apps = [{"name": "Plans", "app": _LazyApp(), "url_prefix": _MOUNT}]
        self.external_views = [
            {
                "name": "Plan",
                "destination": "dag",
                "url_route": "schedopt",
                "href": route("{DAG_ID}", "plan"),
            }
        ]
