import pytest

from tests.support.tasks import Tasks


@pytest.fixture
def tasks(tmp_path):
    return Tasks(tmp_path)
