"""The routes on Airflow 2. Each needs Airflow's login and read access to the DAG that it names.

Every Airflow process imports this file, so the pages load on the first request.
"""

from functools import cache

from flask import Blueprint, request

from airflow_schedopt.compat import flask_auth
from airflow_schedopt.routes import MOUNT

blueprint = Blueprint("schedopt", __name__, url_prefix=MOUNT)


class _FaultyAddressError(Exception):
    pass


@blueprint.get("/<dag_id>/<path:page>")
def serve(dag_id: str, page: str) -> tuple[str, int, dict[str, str]]:
    from airflow_schedopt.plugins import replies

    manager, details = flask_auth()

    @cache
    def may_read(other: str) -> bool:
        return bool(manager.is_authorized_dag(method="GET", details=details(id=other)))

    if not may_read(dag_id):
        return replies.refusal(403 if manager.is_logged_in() else 401)
    query, most = request.args, replies.LARGEST_NUMBER
    try:
        if page == "plan":
            version = _number("version", 1, most) if "version" in query else None
            return replies.plan(dag_id, may_read, query.get("project"), version, query.get("night"))
        if page == "task":
            index = _number("map_index", -1, most) if "map_index" in query else -1
            return replies.task(dag_id, may_read, _text("run_id"), _text("task_id"), index)
    except _FaultyAddressError as error:
        return replies.faulty_address(str(error))
    return replies.refusal(404)


def _text(name: str) -> str:
    if name not in request.args:
        raise _FaultyAddressError(f"{name} is missing.")
    return request.args[name]


def _number(name: str, least: int, most: int) -> int:
    number = request.args.get(name, type=int)
    if number is None or not least <= number <= most:
        raise _FaultyAddressError(f"{name} must be a whole number from {least} to {most}.")
    return number
