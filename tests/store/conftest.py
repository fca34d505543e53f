import pytest

from airflow_schedopt.store import ProjectStore


@pytest.fixture
def store(tmp_path):
    return ProjectStore(tmp_path, "pair")


@pytest.fixture(params=["disk", "s3"])
def anywhere(request, tmp_path):
    """The root of an empty store on each kind of storage."""
    return tmp_path if request.param == "disk" else request.getfixturevalue("s3").bucket() / "store"
