"""The client gets through paging, expiry and passing errors, and never shows a credential."""

import traceback

import pytest
import tenacity

from airflow_schedopt import InputError
from airflow_schedopt.formats.airflow.api import AirflowApi, Credentials
from tests.support.airflow_api import PASSWORD, USERNAME, ApiServer

POOLS = {f"pool{n}": n for n in range(7)}
LOGIN = Credentials(USERNAME, PASSWORD)


@pytest.fixture
def server():
    with ApiServer(pools=POOLS) as running:
        yield running


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr(tenacity.nap.time, "sleep", taken.append)
    return taken


def pool_names(url, credentials=LOGIN):
    with AirflowApi(url, credentials) as api:
        return [pool["name"] for pool in api.items("pools", "pools")]


def test_pages_smaller_than_asked_for_are_all_read_with_one_login(server):
    assert pool_names(server.url) == list(POOLS)
    assert server.requests == ["/auth/token"] + ["/api/v2/pools"] * 4


def test_a_token_that_expires_between_pages_is_renewed(server):
    server.token_uses = 1
    assert pool_names(server.url) == list(POOLS)
    assert len(server.tokens) == 4


def test_a_token_alone_works_until_it_expires(server):
    server.tokens["secret-token"] = 5
    assert pool_names(f"{server.url}/api/v2/", Credentials(token="secret-token\n")) == list(POOLS)
    with pytest.raises(InputError, match="token has expired"):
        pool_names(server.url, Credentials(token="secret-token"))


def test_passing_errors_are_retried_after_growing_pauses_or_the_one_asked_for(server, pauses):
    server.troubles = [(502, b"Bad Gateway"), None, (429, {}, ("Retry-After", "7")), (503, {})]
    assert pool_names(server.url) == list(POOLS)
    assert pauses == [0.5, 1, 7, 4]


def test_a_lasting_outage_is_no_input_error_so_that_a_task_retries(server, pauses):
    server.troubles = [(503, {})] * 9
    with pytest.raises(ConnectionError, match="5 attempts failed: status 503"):
        pool_names(server.url)
    assert len(server.requests) == 5


@pytest.mark.parametrize(
    "credentials",
    [
        Credentials(USERNAME, "secret-guess"),
        Credentials(token="secret-stale"),
        Credentials(token="secret\ntoken"),
    ],
)
def test_a_refused_credential_is_tried_once_and_never_shown(server, credentials):
    with pytest.raises(InputError) as caught:
        pool_names(server.url, credentials)
    assert "secret" not in "".join(traceback.format_exception(caught.value)) + repr(credentials)
    assert len(server.requests) <= 1


@pytest.mark.parametrize(
    "form", ["http://me:secret@{}", "http://{}/?token=secret", "{}", "ftp://{}", "http://"]
)
def test_a_bad_address_is_refused_unquoted_before_any_request(server, form):
    with pytest.raises(InputError, match="Airflow's address must") as caught:
        pool_names(form.format(server.url.removeprefix("http://")))
    assert "secret" not in str(caught.value)
    assert server.requests == []


def test_the_login_does_not_follow_a_redirect(server):
    with ApiServer() as other:
        server.troubles = [(307, {}, ("Location", f"{other.url}/auth/token"))]
        with pytest.raises(InputError, match="redirects elsewhere"):
            pool_names(server.url)
    assert other.requests == []


@pytest.mark.parametrize(
    "replies",
    [
        [(200, b"<html>Sign in</html>")],
        [(404, {})],
        [(201, {"access_token": "t"}), (200, {"pools": 3})],
        [(201, {"access_token": "t"})] + [(200, {"pools": [{"name": "again"}]})] * 3,
    ],
)
def test_a_server_that_is_not_airflow_is_named_as_the_likely_cause(server, replies):
    server.troubles = replies
    with pytest.raises(InputError, match="is this the address of Airflow's API"):
        pool_names(server.url)
