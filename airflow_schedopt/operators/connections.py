"""Reaches Airflow's REST API through an Airflow connection."""

from typing import TYPE_CHECKING

from airflow_schedopt.compat import get_connection
from airflow_schedopt.formats.airflow.tokens import TokenSource
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

if TYPE_CHECKING:
    from airflow_schedopt.formats.airflow.api import AirflowApi


def api_from(conn_id: str, token_source: TokenSource | None = None) -> "AirflowApi":
    """Reads the fields as Airflow's HTTP connections use them. A password alone is a token.

    The source of tokens is never read from the connection, or whoever may edit connections could
    choose code to run. This may block, so on an event loop call it in a thread.
    """
    from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials

    connection = get_connection(conn_id)
    if not connection.host or not (connection.password or token_source):
        missing = "password or token" if connection.host else "host"
        raise InputError(f"connection {show(conn_id)} has no {missing}")
    scheme, _, address = connection.host.rpartition("://")
    host, _, prefix = address.partition("/")
    if connection.schema in ("http", "https"):
        scheme = scheme or connection.schema
    else:
        prefix = prefix or connection.schema or ""  # A URI's path lands in the schema.
    # Airflow reads the URI `https://host` as a connection of that type.
    scheme = scheme or ("https" if connection.conn_type == "https" else "http")
    port = f":{connection.port}" if connection.port else ""
    if token_source:
        credentials = Credentials(token_source=token_source)
    elif connection.login:
        credentials = Credentials(connection.login, connection.password)
    else:
        credentials = Credentials(token=connection.password)
    return AirflowApi(f"{scheme}://{host}{port}/{prefix}", credentials)
