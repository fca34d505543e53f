import pytest

from airflow_schedopt import load_project
from tests.support.inputs import saved


@pytest.fixture
def read(tmp_path):
    """Loads a table's text, with no performers unless some are given."""

    def load(text, **options):
        return load_project(saved(tmp_path, "plan.csv", text), **options)

    return load
