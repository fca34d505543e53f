import asyncio
import json
import os
from contextlib import asynccontextmanager

import pytest

from airflow_schedopt.triggers import EstimatesChangedTrigger
from airflow_schedopt.triggers.watch import Watch

TICK = 0.01


class Memory(dict):
    """An asset's state. The live tests use the triggerer's own."""

    async def aget(self, key):
        return self.get(key)

    async def aset(self, key, value):
        self[key] = value


@asynccontextmanager
async def watching(path, memory, **arguments):
    """The events of a trigger rebuilt as the triggerer would."""
    _, serialized = EstimatesChangedTrigger(path, poke_interval=TICK, **arguments).serialize()
    trigger = EstimatesChangedTrigger(**json.loads(json.dumps(serialized)))
    trigger.asset_state_store = memory
    events = asyncio.Queue()

    async def collect():
        async for event in trigger.run():
            events.put_nowait(event.payload["digest"])

    task = asyncio.create_task(collect())
    yield events
    assert not task.done()
    task.cancel()


async def fired(events, memory):
    async with asyncio.timeout(120):
        digest = await events.get()
        while digest not in memory.values():
            await asyncio.sleep(TICK)


async def quiet(events):
    await asyncio.sleep(20 * TICK)
    assert events.empty()


@pytest.mark.parametrize("storage", ["disk", "s3"])
def test_it_fires_once_for_each_content_across_restarts(storage, tmp_path, request):
    server = request.getfixturevalue("s3") if storage == "s3" else None
    file = (server.bucket() if server else tmp_path) / "estimates.yaml"
    memory, conn = Memory(), {"conn_id": server and server.conn_id}

    async def scenario():
        file.write_text("durations: {a: 1}")
        async with watching(str(file), memory, **conn) as events:
            await fired(events, memory)
            file.write_text("durations: {a: 1}")
            await quiet(events)
            file.write_text("durations: {a: 2}")
            await fired(events, memory)
        async with watching(str(file), memory, **conn) as events:
            await quiet(events)
        file.write_text("durations: {a: 1}")
        async with watching(str(file), memory, **conn) as events:
            await fired(events, memory)
            await quiet(events)

    asyncio.run(scenario())


def test_it_waits_out_a_missing_empty_or_broken_file(tmp_path):
    file, memory = tmp_path / "estimates.yaml", Memory()

    async def scenario():
        async with watching(file, memory) as events:
            await quiet(events)
            file.write_text("durations: {a: 1}")
            await fired(events, memory)
            for text in ("", "durations: {a: ", "durat", "durations: {a: 1}"):
                file.write_text(text)
                await quiet(events)
            file.write_text("durations: {a: 2}")
            await fired(events, memory)

    asyncio.run(scenario())


def test_with_no_memory_it_does_not_fire_for_what_it_finds(tmp_path):
    file = tmp_path / "estimates.yaml"
    file.write_text("durations: {a: 1}")

    async def scenario():
        async with watching(file, None) as events:
            await quiet(events)

    asyncio.run(scenario())


def test_a_valid_beginning_of_a_growing_file_is_no_change(tmp_path):
    file = tmp_path / "estimates.yaml"
    file.write_text("durations:\n  a: 1")

    class Growing(Watch):
        async def snapshot(self):
            taken = await super().snapshot()
            file.write_text("durations:\n  a: 15\n")
            return taken

    watch = Growing(str(file), None, None, TICK)
    assert asyncio.run(watch.change(None)) is None
    assert asyncio.run(watch.change(None)) is not None


def test_slow_storage_does_not_hold_the_event_loop(tmp_path):
    pipe = tmp_path / "estimates.yaml"
    os.mkfifo(pipe)

    async def scenario():
        # Reading a pipe waits for its writer, which here needs the loop to go on turning.
        reading = asyncio.create_task(Watch(str(pipe), None, None, TICK).snapshot())
        await asyncio.sleep(TICK)
        pipe.write_text("{}")
        return await reading

    assert asyncio.run(scenario()).data == b"{}"
