"""The addresses of the UI's pages, which the plugin serves and the operators link to."""

from urllib.parse import urlsplit

from airflow_schedopt.compat import conf

MOUNT = "/schedopt"


def route(dag_id: str, page: str) -> str:
    """A page's address on the API server, which may itself be served under a path."""
    root = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")
    return f"{root}{MOUNT}/{dag_id}/{page}"
