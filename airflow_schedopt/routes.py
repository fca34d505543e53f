"""The addresses of the UI's pages, which the plugin serves and the operators link to."""

from urllib.parse import urlsplit

from airflow_schedopt.compat import HAS_PAGES, HAS_TAB, base_url, lacking

MOUNT = "/schedopt"


def route(dag_id: str, page: str) -> str:
    """A page's address on Airflow's web server, which may itself be served under a path."""
    root = urlsplit(base_url()).path.rstrip("/")
    return f"{root}{MOUNT}/{dag_id}/{page}"


def without_tab(*dag_ids: str) -> str | None:
    """Where to look instead, if this version of Airflow has no room for the tab."""
    if HAS_TAB:
        return None
    addresses = ", ".join(route(dag_id, "plan") for dag_id in dag_ids)
    in_store = "reports are HTML files in the store, at the `url` in their task's log and XCom"
    return lacking("The Plan tab", "3.1", f"its page is at {addresses}" if HAS_PAGES else in_store)
