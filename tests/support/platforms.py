"""A simulated Airflow behind a loopback server, and short ways to read what is imported from it."""

import os
from contextlib import contextmanager
from datetime import datetime
from unittest.mock import patch

from airflow_schedopt import load_project
from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from airflow_schedopt.formats.airflow.importing import import_dags
from airflow_schedopt.formats.airflow.tonight import read_tonight
from devtools.recorded_airflow import TOKEN, RecordedAirflow
from devtools.simulated_airflow import DAY, iso

HOUR = 3600.0


@contextmanager
def api_of(records, forbidden=()):
    # Loading a bundle of certificates would take most of a test's time.
    lazily = patch.dict(os.environ, SSL_CERT_FILE="", SSL_CERT_DIR=os.curdir)
    with RecordedAirflow(records) as server, lazily:
        server.forbidden = set(forbidden)
        with AirflowApi(server.url, Credentials(token=TOKEN)) as api:
            yield api


def imported(airflow, *dag_ids, days=3, forbidden=(), **arguments):
    """The import after so many days, of all DAGs unless some are named."""
    with api_of(airflow.run_until(days * DAY - 1), forbidden) as api:
        return import_dags(api, dag_ids or list(airflow.dags), **arguments)


def look(airflow, document, at):
    """Tonight's facts at a moment, and the project with its estimates laid over it."""
    with api_of(airflow.run_until(at)) as api:
        tonight = read_tonight(api, load_project(document), datetime.fromisoformat(iso(at)))
    return tonight, load_project(document, estimates=tonight.estimates)


def jobs(result):
    return {job["id"]: job for job in result.document["jobs"]}


def replay_error(result):
    return result.document["airflow"]["replay"]["error"]
