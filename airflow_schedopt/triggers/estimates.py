"""`EstimatesChangedTrigger`, and the trigger that the sensor defers to."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any, TypeVar

from airflow_schedopt.compat import (
    HAS_ASSET_STATE,
    BaseEventTrigger,
    BaseTrigger,
    TriggerEvent,
    in_thread,
    lacking,
)
from airflow_schedopt.formats.files import describe
from airflow_schedopt.operators.paths import PathArgument
from airflow_schedopt.store.records import digest
from airflow_schedopt.triggers.watch import Watch

T = TypeVar("T")

_HANDOVER_SECONDS = 2.0
"""The triggerer saves events about once a second, and does not say when it has."""


class EstimatesChangedTrigger(BaseEventTrigger):
    """For an `AssetWatcher`: fires once for each new content of an estimates file.

    The asset remembers the last content, so a restart repeats nothing and misses nothing. A new
    watcher fires for the content that it finds.

    :param estimates: the file's path or URL. It is not a template.
    :param columns: a table's headers, as for the operators.
    :param poke_interval: seconds between looks.
    """

    def __init__(
        self,
        estimates: PathArgument,
        *,
        conn_id: str | None = None,
        columns: Mapping[str, str] | None = None,
        poke_interval: float = 30,
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        if not HAS_ASSET_STATE:
            instead = "begin the DAG with EstimatesChangedSensor, on the schedule @continuous"
            raise RuntimeError(lacking("EstimatesChangedTrigger", "3.3", instead))
        if not poke_interval > 0:
            raise ValueError(f"poke_interval must be more than 0 seconds, not {poke_interval!r}")
        self.estimates = str(estimates)
        self.conn_id = conn_id
        self.columns = None if columns is None else dict(columns)
        self.poke_interval = poke_interval

    def serialize(self) -> tuple[str, dict[str, Any]]:
        names = ("estimates", "conn_id", "columns", "poke_interval")
        arguments = {name: getattr(self, name) for name in names}
        return "airflow_schedopt.triggers.EstimatesChangedTrigger", arguments

    async def run(self) -> AsyncIterator[TriggerEvent]:
        watch = Watch(self.estimates, self.conn_id, self.columns, self.poke_interval)
        memory = self.asset_state_store
        key = f"schedopt-estimates-{digest(self.estimates)[:16]}"
        if memory is None:
            # With nowhere to remember, firing for the content found would repeat at each start.
            found = await watch.snapshot()
            known = found.digest if found else None
        else:
            remembered = await self._patiently(memory.get, key)
            known = remembered if isinstance(remembered, str) else None
        self.log.info("Watching %s", describe(self.estimates))
        while True:
            known = await watch.next_change(known)
            yield TriggerEvent({"estimates": describe(self.estimates), "digest": known})
            if memory is not None:
                # In this order a crash may repeat an event, and cannot lose one.
                await asyncio.sleep(min(self.poke_interval, _HANDOVER_SECONDS))
                await self._patiently(memory.set, key, known)

    async def _patiently(self, call: Callable[..., T], *arguments: str) -> T:
        while True:
            try:
                # The store has no `aget` and `aset` before Airflow 3.3.2.
                return await in_thread(call, *arguments)
            except ValueError:
                raise  # One trigger watches several assets, which waiting does not cure.
            except Exception as error:
                self.log.warning("Cannot reach the asset's state: %s", error)
                await asyncio.sleep(self.poke_interval)


class EstimatesDifferTrigger(BaseTrigger):
    """Fires once, when the file's content is no longer `known`."""

    def __init__(
        self,
        *,
        estimates: str,
        conn_id: str | None,
        columns: dict[str, str] | None,
        poke_interval: float,
        known: str | None,
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.estimates = estimates
        self.conn_id = conn_id
        self.columns = columns
        self.poke_interval = poke_interval
        self.known = known

    def serialize(self) -> tuple[str, dict[str, Any]]:
        names = ("estimates", "conn_id", "columns", "poke_interval", "known")
        return f"{__name__}.{type(self).__name__}", {name: getattr(self, name) for name in names}

    async def run(self) -> AsyncIterator[TriggerEvent]:
        watch = Watch(self.estimates, self.conn_id, self.columns, self.poke_interval)
        changed = await watch.next_change(self.known)
        yield TriggerEvent({"estimates": describe(self.estimates), "digest": changed})
