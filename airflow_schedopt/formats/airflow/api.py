"""A client for Airflow's REST API that logs in, pages and retries.

No message quotes a credential or the body of a reply, which may echo one.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import quote

import httpx
import tenacity

from airflow_schedopt.model.errors import InputError

_PAGE = 100
_ATTEMPTS = 5
_TIMEOUT_SECONDS = 30
_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 30
_PASSING = {408, 429, 500, 502, 503, 504}
# Airflow answers 401 to an expired token, and 403 to one signed with a key since replaced.
_REFUSED = {401, 403}
_TOKEN = re.compile(r"[!-~]+")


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
    """A token, a login, or both: the login then replaces the token when it expires."""

    username: str | None = None
    password: str | None = None
    token: str | None = None


@dataclass
class AirflowApi:
    """Raises `InputError` for what retrying cannot fix, and otherwise `ConnectionError`."""

    url: str
    credentials: Credentials = field(default_factory=Credentials)

    def __post_init__(self) -> None:
        self.url = _base_url(self.url)
        self._token = (self.credentials.token or "").strip()
        if self._token and not _TOKEN.fullmatch(self._token):
            raise InputError("the token holds spaces or other characters that no token has")
        # Redirects are not followed, so that the login goes to the given address alone.
        self._client = httpx.Client(base_url=self.url, timeout=_TIMEOUT_SECONDS)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.close()

    def get(self, *parts: str, **query: Any) -> dict[str, Any]:
        path = "/api/v2/" + "/".join(quote(part, safe="") for part in parts)
        can_log_in = bool(self.credentials.username)
        if can_log_in and not self._token:
            self._log_in()
        response = self._send("GET", path, params=query)
        if can_log_in and response.status_code in _REFUSED:
            self._log_in()
            response = self._send("GET", path, params=query)
        if response.status_code == 401:
            cause = "the token has expired or is wrong" if self._token else "it needs a login"
            raise InputError(f"Airflow refused the request: {cause}", source=self.url)
        if response.status_code == 403:
            who = "this login" if can_log_in else "this token, if it is valid,"
            raise ForbiddenError(f"{who} may not read {path}", source=self.url)
        return self._document(response, path)

    def items(self, key: str, *parts: str, **query: Any) -> Iterator[Any]:
        """Every item of a collection. The server may give smaller pages than it is asked for."""
        offset = 0
        previous = None
        while True:
            reply = self.get(*parts, **query, limit=_PAGE, offset=offset)
            page, total = reply.get(key), reply.get("total_entries")
            if not isinstance(page, list):
                raise self.unexpected(f"no list of {key}")
            if page == previous:
                raise self.unexpected(f"the same page of {key} twice")
            yield from page
            offset += len(page)
            previous = page
            if not page or (isinstance(total, int) and offset >= total):
                return

    def unexpected(self, what: str) -> InputError:
        return InputError(f"got {what}; is this the API server of Airflow 3?", source=self.url)

    def _log_in(self) -> None:
        self._token = ""
        login = {"username": self.credentials.username, "password": self.credentials.password or ""}
        response = self._send("POST", "/auth/token", json=login)
        if response.status_code in (400, 401, 403, 422):
            raise InputError("Airflow refused the user name and password", source=self.url)
        if response.status_code == 404:
            raise self.unexpected("status 404 from /auth/token")
        token = self._document(response, "/auth/token").get("access_token")
        if not isinstance(token, str) or not _TOKEN.fullmatch(token):
            raise self.unexpected("no token from /auth/token")
        self._token = token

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

    def _send(self, method: str, path: str, **content: Any) -> httpx.Response:
        def attempt() -> httpx.Response:
            headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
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


def _base_url(text: str) -> str:
    if any(mark in text for mark in "@?#"):
        raise InputError("Airflow's address must hold no login, query or fragment")
    try:
        url = httpx.URL(text.strip())
    except httpx.InvalidURL:
        url = httpx.URL()
    if url.scheme not in ("http", "https") or not url.host or (url.port or 0) > 65535:
        raise InputError("Airflow's address must be a URL that starts with http:// or https://")
    return str(url).rstrip("/").removesuffix("/api/v2")
