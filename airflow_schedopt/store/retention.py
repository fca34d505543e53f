"""Which results and notes are deleted, so that a store does not grow without bound.

Plans and alerts never are. Nor is anything that an earlier release wrote, which kept everything.
"""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta

from airflow_schedopt.store.folders import Folder
from airflow_schedopt.store.versions import now

log = logging.getLogger(__name__)

RESULTS_KEPT = 200
NOTES_KEPT = 1000
_FRESH = timedelta(days=1)
"""However many there are, later tasks of the same run may still need these."""
_MOST_AT_ONCE = 100
_RESULT = re.compile(r"([0-9]{8}T[0-9]{6}Z)-[0-9a-f]{8}\.(json|html)")


class Retention:
    """`kept` is the number of results of each kind that stay. With None, nothing is deleted."""

    def __init__(self, folder: Folder, project: str, kept: int | None) -> None:
        self._folder = folder
        self._project = project
        self._kept = kept
        self._since: datetime | None = None

    def begin(self) -> None:
        """Call before writing what may later be deleted."""
        if self._kept is None or self._since is not None:
            return
        marker = f"{self._project}/notes/pruned-since"
        try:
            self._since = datetime.fromisoformat((self._folder.read(marker) or b"").decode())
        except ValueError:
            self._since = now().replace(microsecond=0)
            self._folder.replace(marker, self._since.isoformat().encode())

    def prune_results(self, kind: str, needed: Callable[[], Collection[str]]) -> None:
        if self._kept is None:
            return
        with self._if_allowed():
            matches = map(_RESULT.fullmatch, self._folder.names(f"{self._project}/results/{kind}"))
            written = {f"results/{kind}/{m[0]}": datetime.fromisoformat(m[1]) for m in matches if m}
            if old := self._old(written, self._kept):
                self._remove(old.difference(needed()))

    def prune_notes(self, kind: str) -> None:
        if self._kept is None:
            return
        with self._if_allowed():
            times = self._folder.times(f"{self._project}/notes").items()
            written = {f"notes/{name}": at for name, at in times if name.startswith(f"{kind}-")}
            self._remove(self._old(written, NOTES_KEPT))

    def _old(self, written: Mapping[str, datetime], kept: int) -> set[str]:
        names = sorted(written, key=lambda name: (written[name], name), reverse=True)
        since, until = self._since or now(), now() - _FRESH
        return {name for name in names[kept:] if since <= written[name] < until}

    def _remove(self, names: Collection[str]) -> None:
        for name in sorted(names)[:_MOST_AT_ONCE]:
            self._folder.remove(f"{self._project}/{name}")

    @contextmanager
    def _if_allowed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A login that may not delete must still plan and alert.
            place = self._folder.url(self._project)
            log.warning("Cannot delete old files from %s: %r", place, error)
