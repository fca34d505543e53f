"""Storage that cannot keep concurrent writers apart is refused before it holds a plan."""

from types import SimpleNamespace

import pytest
from fsspec import AbstractFileSystem
from fsspec.implementations.memory import MemoryFileSystem

from airflow_schedopt import InputError
from airflow_schedopt.store import ProjectStore
from tests.support.stores import draft


class Overwriting(MemoryFileSystem):
    def pipe_file(self, path, value, **_):
        super().pipe_file(path, value)


class LookingFirst(MemoryFileSystem):
    pipe_file = AbstractFileSystem.pipe_file


class WithoutModes(MemoryFileSystem):
    def pipe_file(self, path, value):
        super().pipe_file(path, value)


def store_on(kind, tmp_path):
    root = SimpleNamespace(fs=kind(), path=str(tmp_path), protocol="memory", read_bytes=None)
    return ProjectStore(root, "pair")


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        (Overwriting, "it overwrote it"),
        (LookingFirst, "two steps"),
        (WithoutModes, "cannot be told"),
    ],
)
def test_storage_without_an_atomic_create_is_refused_and_can_still_be_read(kind, cause, tmp_path):
    store_on(MemoryFileSystem, tmp_path).publish(draft())
    store = store_on(kind, tmp_path)
    for attempt in range(2):
        with pytest.raises(InputError, match=f"no atomic create .*{cause}"):
            store.publish(draft(f"next-{attempt}", minute=1, estimate=1))
    assert store.current().number == 1
