"""A user's function renews the login whenever Airflow refuses it, and nothing shows a token."""

import traceback
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from airflow_schedopt import InputError
from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from airflow_schedopt.formats.airflow.tokens import import_path
from tests.support.airflow_api import ApiServer

POOLS = {f"pool{n}": n for n in range(7)}


@pytest.fixture
def server():
    with ApiServer(pools=POOLS) as running:
        yield running


def issue(server, uses):
    token = f"secret-{len(server.tokens)}"
    server.tokens[token] = uses
    return token


def pool_names(server, source):
    with AirflowApi(server.url, Credentials(token_source=source)) as api:
        return [pool["name"] for pool in api.items("pools", "pools")]


def test_the_source_is_asked_again_only_when_its_token_has_expired(server):
    assert pool_names(server, partial(issue, server, 2)) == list(POOLS)
    assert len(server.tokens) == 2
    assert "/auth/token" not in server.requests


def test_a_source_may_give_headers_and_a_sign_in_page_counts_as_expiry(server):
    server.troubles = [(302, {}, ("Location", f"{server.url}/login"))]
    names = pool_names(server, lambda: {"Authorization": f"Bearer {issue(server, 99)}"})
    assert (names, len(server.tokens)) == (list(POOLS), 2)


def test_threads_that_are_refused_together_renew_once(server):
    credentials = Credentials(token="secret-expired", token_source=partial(issue, server, 999))
    with AirflowApi(server.url, credentials) as api, ThreadPoolExecutor(4) as threads:
        replies = list(threads.map(lambda _: api.get("pools")["total_entries"], range(16)))
    assert (replies, len(server.tokens)) == ([7] * 16, 1)


def test_a_source_is_found_by_its_import_path(server, tmp_path, monkeypatch):
    (tmp_path / "company_login.py").write_text(f"def token(): return {issue(server, 9)!r}")
    monkeypatch.syspath_prepend(tmp_path)
    assert pool_names(server, "company_login.token") == list(POOLS)
    assert pool_names(server, import_path(__import__("company_login").token)) == list(POOLS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (lambda: "secret-stale", "does not accept even a fresh token"),
        (lambda: None, "neither a token nor"),
        (lambda: {"Cookie": "secret\r\nHost: other"}, "neither a token nor"),
        ("no_such_module.token", "cannot import the token source"),
        ("math.pi", "is not a function"),
        ("secret-token", "must be a path such as"),
    ],
)
def test_a_bad_source_is_named_and_its_answer_is_not_shown(server, source, cause):
    with pytest.raises(InputError, match=cause) as caught:
        pool_names(server, source)
    assert "secret" not in "".join(traceback.format_exception_only(caught.value))


def test_a_source_that_fails_lets_the_task_retry(server):
    def token():
        raise TimeoutError("secret")

    with pytest.raises(ConnectionError, match=r"token source token raised TimeoutError$"):
        pool_names(server, token)


@pytest.mark.parametrize("source", [lambda: "t", partial(issue, None), "t".upper, "a token", 3])
def test_what_the_triggerer_could_not_import_is_refused_when_the_dag_is_parsed(source):
    with pytest.raises(ValueError, match="top level of an installed module"):
        import_path(source)
