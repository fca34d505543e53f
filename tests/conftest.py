"""Keeps every test away from the developer's own Airflow and cloud accounts."""

import atexit
import os
import shutil
import tempfile

import pytest

# Airflow reads its settings when it is first imported, which may be while tests are collected.
_home = tempfile.mkdtemp(prefix="schedopt-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _name in [
    name for name in os.environ if name.startswith(("AIRFLOW", "AWS_", "SCHEDOPT_STORE"))
]:
    del os.environ[_name]
os.environ.update(
    AIRFLOW_HOME=_home,
    AIRFLOW__CORE__LOAD_EXAMPLES="False",
    AIRFLOW__CORE__MIN_SERIALIZED_DAG_UPDATE_INTERVAL="0",
    AIRFLOW__CORE__DAGBAG_IMPORT_TIMEOUT="0",
    AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY="0",
    AWS_EC2_METADATA_DISABLED="true",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
)


@pytest.fixture(scope="session")
def dag_runner():
    """Runs DAG files in real Airflow, on one SQLite database for the whole test run."""
    from tests.support.dag_runs import DagRunner

    return DagRunner()


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """An S3 server on loopback, which the Airflow connection `s3.conn_id` leads to."""
    from tests.support.s3 import S3Server

    with S3Server(tmp_path_factory.mktemp("s3")) as server, pytest.MonkeyPatch.context() as patch:
        for name, value in server.airflow_env.items():
            patch.setenv(name, value)
        yield server


@pytest.fixture
def tasks(tmp_path):
    """Runs one operator at a time, on files and a store in the test's folder."""
    from tests.support.tasks import Tasks

    return Tasks(tmp_path)
