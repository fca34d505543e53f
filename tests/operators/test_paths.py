"""URLs and the connections that they are read with."""

import json

import pytest
from fsspec.implementations.memory import MemoryFileSystem

from airflow_schedopt import InputError
from airflow_schedopt.operators import paths
from airflow_schedopt.operators.paths import identify, locate
from airflow_schedopt.operators.snapshots import Snapshot

LAKE = "abfs://plans@lake.dfs.core.windows.net"


def test_a_changed_connection_is_used_at_the_next_read(s3, monkeypatch):
    bucket = s3.bucket()
    (bucket / "estimates.yaml").write_text("{}")
    url = str(bucket / "estimates.yaml")
    first = locate(url, s3.conn_id)
    assert locate(url, s3.conn_id).fs is first.fs

    ((variable, text),) = s3.airflow_env.items()
    monkeypatch.setenv(variable, json.dumps(json.loads(text) | {"login": "rotated-key"}))
    second, signed = locate(url, s3.conn_id), []
    second.fs.s3.meta.events.register(
        "before-send.s3", lambda request, **_: signed.append(request.headers["Authorization"])
    )

    assert Snapshot.take(url, s3.conn_id).data == b"{}"
    assert signed
    assert all(b"Credential=rotated-key/" in header for header in signed)


@pytest.fixture
def azure(monkeypatch):
    """Stands in for Azure's provider, and tells which connection it was asked for."""
    asked = []

    class Lake(MemoryFileSystem):
        account_name, store, pseudo_dirs, cachable = "lake", {}, [""], False

    monkeypatch.setattr(paths, "_file_systems", {})
    monkeypatch.setattr(paths, "has_fs", lambda scheme: scheme == "abfs")
    monkeypatch.setattr(paths, "get_fs", lambda _, conn_id: asked.append(conn_id) or Lake())
    for name in ("MINE", "OTHER"):
        monkeypatch.setenv(f"AIRFLOW_CONN_{name}", '{"conn_type": "wasb"}')
    return asked


@pytest.mark.parametrize(
    ("url", "conn_id"),
    [
        (f"{LAKE}/store", "mine"),
        ("abfs://other@plans@lake.dfs.core.windows.net/store", "other"),
        ("abfs://other@plans/store", "other"),
        ("abfs://plans/store", "mine"),
    ],
)
def test_an_azure_container_is_not_taken_for_a_connection(tasks, azure, url, conn_id):
    assert tasks.solve(store=url, conn_id="mine")["url"].startswith("abfs://plans/store/pair/")
    assert tasks.check(store=url, conn_id="mine")["verdict"] == "stable"
    assert azure == [conn_id]


def test_an_azure_url_for_another_account_than_the_connections_is_refused(azure):
    with pytest.raises(InputError, match="for another account, 'lake'"):
        locate("abfs://plans@pond.dfs.core.windows.net/store", "mine")


def test_files_differ_by_their_container_and_not_by_their_connection():
    assert identify(f"{LAKE}/a") == identify(LAKE.replace("//", "//mine@") + "/a") == f"{LAKE}/a"
    assert identify("s3://mine@my.bucket/a") == "s3://my.bucket/a"
