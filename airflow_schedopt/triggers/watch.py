"""Tells when an estimates file has changed and is whole, without blocking the event loop."""

import asyncio
import logging
from collections.abc import Mapping

from airflow_schedopt.compat import in_thread
from airflow_schedopt.formats.load import read_estimates
from airflow_schedopt.model.errors import InputError
from airflow_schedopt.operators.snapshots import Snapshot

log = logging.getLogger(__name__)

_QUIET_SECONDS = 5.0
"""Half a YAML or CSV file is often valid, so new content must also stay the same this long."""


class Watch:
    def __init__(
        self, path: str, conn_id: str | None, columns: Mapping[str, str] | None, interval: float
    ) -> None:
        self._path = path
        self._conn_id = conn_id
        self._columns = columns
        self._interval = interval
        self._refused: str | None = None
        self._complaint: str | None = None

    async def next_change(self, known: str | None) -> str:
        """Wait for content other than `known`, through any trouble with the file."""
        while (digest := await self.change(known)) is None:
            await asyncio.sleep(self._interval)
        return digest

    async def change(self, known: str | None) -> str | None:
        """The digest of the file's content, if that is new, settled and readable."""
        first = await self.snapshot()
        if first is None or first.digest in (known, self._refused):
            return None
        await asyncio.sleep(min(self._interval, _QUIET_SECONDS))
        if await self.snapshot() != first:
            return None
        try:
            await in_thread(read_estimates, first, self._columns)
        except InputError as error:
            self._refused = first.digest
            log.warning("Waiting for a readable file: %s", error)
            return None
        return first.digest

    async def snapshot(self) -> Snapshot | None:
        try:
            snapshot = await in_thread(Snapshot.take, self._path, self._conn_id)
        except Exception as error:  # Object stores' errors have no common base.
            if (complaint := f"{type(error).__name__}: {error}") != self._complaint:
                self._complaint = complaint
                log.warning("Waiting for the estimates: %s", complaint)
            return None
        self._complaint = None
        return snapshot
