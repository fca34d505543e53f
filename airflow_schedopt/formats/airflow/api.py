"""A client for Airflow's REST API that logs in, pages and retries.

No message quotes a credential or the body of a reply, which may echo one.
"""

import re
import threading
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, Self
from urllib.parse import quote

import httpx
import tenacity

from airflow_schedopt.formats.airflow import api_v1
from airflow_schedopt.formats.airflow.tokens import TokenSource, bearer, fresh_headers
from airflow_schedopt.model.errors import InputError

_PAGE = 100
_ATTEMPTS = 5
_TIMEOUT_SECONDS = 30
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
_PASSING = {408, 429, 500, 502, 503, 504}
# Airflow answers 401 to an expired token, and 403 to one signed with a key since replaced.
_REFUSED = {401, 403}
_INSTANCE_KEY = ("dag_id", "dag_run_id", "task_id", "map_index")

Headers = dict[str, str]


class NotFoundError(InputError):
    pass


class ForbiddenError(InputError):
    pass


class _PassingError(Exception):
    def __init__(self, cause: str, retry_after: str = "") -> None:
        super().__init__(cause)
        self.pause = float(retry_after) if retry_after.isdecimal() else 0.0


@dataclass(frozen=True, repr=False)
class Credentials:
    """A token is used until it is refused. The source of tokens, or else the login, replaces it."""

    username: str | None = None
    password: str | None = None
    token: str | None = None
    token_source: TokenSource | None = None


@dataclass
class AirflowApi:
    """Speaks `/api/v2`, also to Airflow 2. Threads may share one.

    Raises `InputError` for what retrying cannot fix, and otherwise `ConnectionError`.
    """

    url: str
    credentials: Credentials = field(default_factory=Credentials)

    def __post_init__(self) -> None:
        address = _address(self.url)
        self.url = re.sub(r"/api/v[12]$", "", address)
        self.version = 1 if address.endswith("/api/v1") else 2
        """Of the API. It is taken to be 2 until a reply shows otherwise."""
        self._version_known = False
        self._headers = bearer(self.credentials.token) or {}
        if (self.credentials.token or "").strip() and not self._headers:
            raise InputError("the token holds spaces or other characters that no token has")
        self._renewable = bool(self.credentials.token_source or self.credentials.username)
        self._lock = threading.RLock()
        # Redirects are not followed, so that the login goes to the given address alone.
        self._client = httpx.Client(
            base_url=self.url, timeout=_TIMEOUT_SECONDS, headers={"Accept": "application/json"}
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def get(self, *parts: str, **query: Any) -> dict[str, Any]:
        headers = self._headers or self._renew({})
        version = self.version
        asked, params = api_v1.request(parts, query) if version == 1 else (list(parts), query)
        path = f"/api/v{version}/" + "/".join(quote(part, safe="") for part in asked)
        response = self._send("GET", path, headers, params=params)
        # A managed service may answer an expired session with its sign-in page.
        if self._renewable and (response.status_code in _REFUSED or response.is_redirect):
            headers = self._renew(headers)
            response = self._send("GET", path, headers, params=params)
        if response.status_code == 404 and self._find_version(headers) != version:
            return self.get(*parts, **query)
        if response.status_code in _REFUSED:
            raise self._refusal(response.status_code, path)
        document = self._document(response, path)
        self._version_known = True
        try:
            return api_v1.reply(parts, document) if version == 1 else document
        except (KeyError, TypeError, AttributeError):
            raise self.unexpected(f"a reply of the wrong shape from {path}") from None

    def items(self, key: str, *parts: str, offset: int = 0, **query: Any) -> Iterator[Any]:
        """Every item of a collection, from `offset` on."""
        pages = self._pages(key, parts, offset, query)
        first = next(pages)
        if self.version == 2 or offset or not api_v1.is_unordered(parts):
            for page in chain([first], pages):
                yield from page
            return
        # A row that came twice has pushed another off its page, so the list is read again.
        found: dict[tuple[Any, ...], Any] = {}
        listed = list(chain(first, *pages))
        for again in reversed(range(_ATTEMPTS)):
            found |= {tuple(map(item.get, _INSTANCE_KEY)): item for item in listed}
            if len(found) >= len(listed) or not again:
                break
            listed = list(chain(*self._pages(key, parts, 0, query)))
        yield from found.values()

    def unexpected(self, what: str) -> InputError:
        return InputError(f"got {what}; is this the address of Airflow's API?", source=self.url)

    def _pages(
        self, key: str, parts: Sequence[str], offset: int, query: Mapping[str, Any]
    ) -> Iterator[list[Any]]:
        """The server may give smaller pages than it is asked for."""
        previous = None
        while True:
            reply = self.get(*parts, **{**query, "limit": _PAGE, "offset": offset})
            page, total = reply.get(key), reply.get("total_entries")
            if not isinstance(page, list):
                raise self.unexpected(f"no list of {key}")
            if page == previous:
                raise self.unexpected(f"the same page of {key} twice")
            yield page
            offset += len(page)
            previous = page
            if not page or (isinstance(total, int) and offset >= total):
                return

    def _renew(self, refused: Headers) -> Headers:
        """Of the threads that are refused together, one logs in for all."""
        with self._lock:
            if self._renewable and self._headers == refused:
                source = self.credentials.token_source
                self._headers = fresh_headers(source) if source else self._log_in()
            return self._headers

    def _log_in(self) -> Headers:
        username, password = self.credentials.username, self.credentials.password or ""
        # Airflow 2 has no tokens of its own, and takes the password with every request.
        basic = {"Authorization": "Basic " + b64encode(f"{username}:{password}".encode()).decode()}
        if self.version == 1:
            return basic
        login = {"username": username, "password": password}
        response = self._send("POST", "/auth/token", {}, json=login)
        if response.status_code in (400, 401, 403, 422):
            raise InputError("Airflow refused the user name and password", source=self.url)
        if response.status_code == 404:
            if self._find_version(basic) == 1:
                return basic
            raise self.unexpected("status 404 from /auth/token")
        headers = bearer(self._document(response, "/auth/token").get("access_token"))
        if headers is None:
            raise self.unexpected("no token from /auth/token")
        self._version_known = True
        return headers

    def _find_version(self, headers: Headers) -> int:
        with self._lock:
            if not self._version_known:
                response = self._send("GET", "/api/v1/version", headers)
                is_airflow_2 = response.is_success and re.search(r'"version": *"2', response.text)
                self.version, self._version_known = 1 if is_airflow_2 else 2, True
            return self.version

    def _refusal(self, status: int, path: str) -> InputError:
        by_password = self.credentials.username and not self.credentials.token_source
        if status == 403:
            who = "this login" if by_password else "this token, if it is valid,"
            return ForbiddenError(f"{who} may not read {path}", source=self.url)
        if by_password and self.version == 1:
            cause = "the password is wrong, or `[api] auth_backends` does not list basic_auth"
        elif self.credentials.token_source:
            cause = "it does not accept even a fresh token from the token source"
        else:
            cause = "the token has expired or is wrong" if self._headers else "it needs a login"
        return InputError(f"Airflow refused the request: {cause}", source=self.url)

    def _document(self, response: httpx.Response, path: str) -> dict[str, Any]:
        if response.status_code == 404:
            raise NotFoundError(f"there is nothing at {path}", source=self.url)
        if response.is_redirect:
            raise InputError("redirects elsewhere; give the final address", source=self.url)
        if not response.is_success:
            raise self.unexpected(f"status {response.status_code} from {path}")
        try:
            document = response.json()
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict):
            raise self.unexpected(f"no JSON document from {path}")
        return document

    def _send(self, method: str, path: str, headers: Headers, **content: Any) -> httpx.Response:
        def attempt() -> httpx.Response:
            try:
                response = self._client.request(method, path, headers=headers, **content)
            except httpx.ConnectError as error:
                raise _PassingError(str(error)) from None
            except httpx.RequestError as error:
                raise _PassingError(type(error).__name__) from None
            if response.status_code in _PASSING:
                cause = f"status {response.status_code} from {path}"
                raise _PassingError(cause, response.headers.get("Retry-After", ""))
            return response

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            stop=tenacity.stop_after_attempt(_ATTEMPTS),
            wait=_pause,
            reraise=True,
        )
        try:
            return retrying(attempt)
        except _PassingError as error:
            raise ConnectionError(f"{self.url}: {_ATTEMPTS} attempts failed: {error}") from None


def _pause(state: tenacity.RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    asked = error.pause if isinstance(error, _PassingError) else 0.0
    doubled = _FIRST_PAUSE_SECONDS * 2.0 ** (state.attempt_number - 1)
    return min(max(asked, doubled), _LONGEST_PAUSE_SECONDS)


def _address(text: str) -> str:
    if any(mark in text for mark in "@?#"):
        raise InputError("Airflow's address must hold no login, query or fragment")
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise InputError("Airflow's address must be a URL that starts with http:// or https://")
    return str(url).rstrip("/")
