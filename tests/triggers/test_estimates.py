import asyncio
import json
import os
import uuid
from contextlib import asynccontextmanager

import psutil
import pytest

from airflow_schedopt.compat import HAS_ASSET_STATE, Asset
from airflow_schedopt.triggers import EstimatesChangedTrigger
from airflow_schedopt.triggers.watch import Watch

TICK = 0.01


has_state = pytest.mark.skipif(not HAS_ASSET_STATE, reason="assets have no state before 3.3")


@pytest.fixture
def memory(dag_runner):
    """A new asset's state, as the triggerer hands it to a trigger, in Airflow's database."""
    import structlog
    from airflow.models.asset import AssetActive, AssetModel
    from airflow.models.asset_state_store import AssetStateStoreModel
    from airflow.sdk.execution_time import supervisor
    from airflow.sdk.execution_time.context import AssetStateStoreAccessors
    from airflow.utils.session import create_session

    name = uuid.uuid4().hex
    with create_session() as session:
        session.query(AssetStateStoreModel).delete()
        session.add(asset := AssetModel(name=name, uri=name, group="asset"))
        session.flush()
        session.add(AssetActive.for_asset(asset))
    kind = supervisor.InProcessTestSupervisor
    server = kind(
        id=uuid.uuid4(),
        pid=os.getpid(),
        process=psutil.Process(),
        process_log=structlog.get_logger(),
        client=kind._api_client(),
    )
    server.comms = supervisor.InProcessSupervisorComms(supervisor=server)
    with supervisor.set_supervisor_comms(server.comms):
        yield AssetStateStoreAccessors(inlets=[Asset(name=name, uri=name)])


def remembered():
    from airflow.models.asset_state_store import AssetStateStoreModel
    from airflow.utils.session import create_session

    with create_session() as session:
        return [row.value for row in session.query(AssetStateStoreModel)]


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


async def fired(events):
    async with asyncio.timeout(120):
        digest = await events.get()
        while not any(digest in value for value in remembered()):
            await asyncio.sleep(TICK)


async def quiet(events):
    await asyncio.sleep(20 * TICK)
    assert events.empty()


@has_state
@pytest.mark.parametrize("storage", ["disk", "s3"])
def test_it_fires_once_for_each_content_across_restarts(storage, tmp_path, request, memory):
    server = request.getfixturevalue("s3") if storage == "s3" else None
    file = (server.bucket() if server else tmp_path) / "estimates.yaml"
    conn = {"conn_id": server and server.conn_id}

    async def scenario():
        file.write_text("durations: {a: 1}")
        async with watching(str(file), memory, **conn) as events:
            await fired(events)
            file.write_text("durations: {a: 1}")
            await quiet(events)
            file.write_text("durations: {a: 2}")
            await fired(events)
        async with watching(str(file), memory, **conn) as events:
            await quiet(events)
        file.write_text("durations: {a: 1}")
        async with watching(str(file), memory, **conn) as events:
            await fired(events)
            await quiet(events)

    asyncio.run(scenario())


@has_state
def test_it_waits_out_a_missing_empty_or_broken_file(tmp_path, memory):
    file = tmp_path / "estimates.yaml"

    async def scenario():
        async with watching(file, memory) as events:
            await quiet(events)
            file.write_text("durations: {a: 1}")
            await fired(events)
            for text in ("", "durations: {a: ", "durat", "durations: {a: 1}"):
                file.write_text(text)
                await quiet(events)
            file.write_text("durations: {a: 2}")
            await fired(events)

    asyncio.run(scenario())


@has_state
def test_with_no_memory_it_does_not_fire_for_what_it_finds(tmp_path):
    file = tmp_path / "estimates.yaml"
    file.write_text("durations: {a: 1}")

    async def scenario():
        async with watching(file, None) as events:
            await quiet(events)

    asyncio.run(scenario())


@pytest.mark.skipif(HAS_ASSET_STATE, reason="assets have a state")
def test_where_it_could_not_remember_it_names_the_sensor_instead():
    with pytest.raises(RuntimeError, match=r"needs Airflow 3\.3 or later.*EstimatesChangedSensor"):
        EstimatesChangedTrigger("estimates.yaml")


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
