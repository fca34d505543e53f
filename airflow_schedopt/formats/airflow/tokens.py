"""A user's own function that gives short-lived logins, as managed services need."""

import pkgutil
import re
from collections.abc import Callable, Mapping

from airflow_schedopt.model.errors import InputError
from airflow_schedopt.model.problems import show

TokenFunction = Callable[[], str | Mapping[str, str]]
"""Returns a bearer token, or the headers to send, such as a session's `Cookie`."""
TokenSource = TokenFunction | str
"""The function, or its import path."""

_TOKEN = re.compile(r"[!-~]+")
_HEADER_NAME = re.compile(r"[A-Za-z0-9_-]+")
_HEADER_VALUE = re.compile(r"[!-~]([ -~]*[!-~])?")
_IMPORT_PATH = re.compile(r"\w+(\.\w+)*[.:]\w+(\.\w+)*")
# Airflow imports DAG files under such names, which no other process can import again.
_UNIMPORTABLE = ("__main__", "unusual_prefix_")


def bearer(token: object) -> dict[str, str] | None:
    """The headers that carry a token, or None if it is no token."""
    if isinstance(token, str) and _TOKEN.fullmatch(token.strip()):
        return {"Authorization": f"Bearer {token.strip()}"}
    return None


def fresh_headers(source: TokenSource) -> dict[str, str]:
    function = _load(source) if isinstance(source, str) else source
    name = source if isinstance(source, str) else getattr(source, "__name__", "function")
    try:
        answer = function()
    except Exception as error:  # It may well work on a retry. Its message may hold a secret.
        raise ConnectionError(f"the token source {name} raised {type(error).__name__}") from error
    if headers := bearer(answer):
        return headers
    if isinstance(answer, Mapping) and answer and all(map(_is_header, answer.items())):
        return dict(answer)
    raise InputError(f"the token source {name} returned neither a token nor a mapping of headers")


def import_path(source: TokenSource | None) -> str | None:
    """The source as text, which is all that can be handed to a trigger."""
    if source is None or (isinstance(source, str) and _IMPORT_PATH.fullmatch(source)):
        return source
    path = f"{getattr(source, '__module__', '')}:{getattr(source, '__qualname__', '')}"
    # A bound method would lose its object on the way.
    plain = callable(source) and not hasattr(source, "__self__")
    if not plain or not _IMPORT_PATH.fullmatch(path) or path.startswith(_UNIMPORTABLE):
        raise ValueError(
            "token_source must be a function at the top level of an installed module, or its "
            "path such as 'company.airflow.get_token': the triggerer cannot import DAG files"
        )
    return path


def _load(path: str) -> TokenFunction:
    if not _IMPORT_PATH.fullmatch(path):
        # What was given may be a token, put in the wrong place.
        raise InputError("the token source must be a path such as company.airflow.get_token")
    try:
        function: TokenFunction = pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the token source {show(path)}: {error}") from None
    if not callable(function):
        raise InputError(f"the token source {show(path)} is not a function")
    return function


def _is_header(pair: tuple[object, object]) -> bool:
    name, value = pair
    texts = isinstance(name, str) and isinstance(value, str)
    return texts and bool(_HEADER_NAME.fullmatch(str(name)) and _HEADER_VALUE.fullmatch(str(value)))
