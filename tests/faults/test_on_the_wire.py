"""Each communication fault gives the right alarm, no wrong write, and automatic recovery.

One controller per protocol goes through the faults in turn, and is never restarted.
"""

import pytest
import pytest_asyncio

from tests.faults.loop import closed_loop
from tests.support import until

pytestmark = pytest.mark.asyncio(loop_scope="module")


@pytest_asyncio.fixture(scope="class", loop_scope="module")
async def shared(request, tmp_path_factory):
    async with closed_loop(tmp_path_factory.mktemp("site"), request.cls.protocol) as loop:
        yield loop


@pytest_asyncio.fixture(loop_scope="module")
async def loop(shared):
    """A plant in the middle of a blend, with the next order waiting."""
    started = len(shared.plant.plc.ledger)
    await shared.order(2)
    await until(lambda: len(shared.plant.plc.ledger) > started)
    yield shared
    await shared.plant.clear()


async def assert_halts(loop, key, *words):
    """While the fault lasts it is the only alarm and no new order is offered. Then all orders are made."""

    async def named():
        text = await loop.alarm(key)
        return all(word in text for word in words)

    await until(named)
    written = len(loop.writes)
    await loop.order()
    await loop.scans(10)
    assert loop.writes[written:] == []
    await loop.plant.clear()
    await loop.assert_all_is_well()
    assert loop.plant.mistakes == {}


async def assert_continues(loop):
    """The controller keeps working while the fault lasts, and no alarm stays."""
    await loop.order()
    await loop.assert_all_is_well()


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
async def test_the_controller_starts_before_the_plant(tmp_path, protocol):
    async with closed_loop(tmp_path, protocol, faults=["late-start"]) as loop:
        await assert_halts(loop, "link:plc", "No connection")


class OnEitherProtocol:
    async def test_writes_are_refused(self, loop):
        await loop.plant.inject("write-refused")
        await assert_halts(loop, "write", "refused to write")

    async def test_a_stopped_cpu_still_answers(self, loop):
        await loop.plant.inject("cpu-stop")
        await assert_halts(loop, "plc", "not running", "RUN")

    async def test_the_connection_is_a_black_hole(self, loop):
        await loop.plant.inject("black-hole")
        await assert_halts(loop, "link:plc", "No connection")


class TestOpcUa(OnEitherProtocol):
    protocol = "opcua"

    async def test_a_block_was_edited(self, loop):
        await loop.plant.inject("block-edited")
        await assert_halts(loop, "plc", "Plant.Version is 2")

    async def test_the_namespace_index_moves_and_leaves_a_decoy(self, loop):
        await loop.plant.inject("namespace-moved")
        await assert_continues(loop)
        assert loop.plant.mistakes == {}

    async def test_the_node_limit_falls(self, loop):
        await loop.plant.inject("node-limit", nodes=5)
        await assert_continues(loop)
        assert loop.plant.mistakes.pop("too many nodes", 0) <= 2, "the limit is learnt at the first refusal"

    @pytest.mark.parametrize("quality", ["bad", "uncertain"])
    async def test_a_plausible_level_of_poor_quality_leaves_out_that_silo_alone(self, loop, quality):
        await loop.produce()
        assert "S1" in loop.plant.plc.ledger[-1].tonnes
        await loop.plant.inject("bad-quality", signal="Plant.Silo[1].Tonnes", quality=quality)
        assert f"{quality} quality" in await loop.alarm("silo:S1")
        await loop.order()
        await loop.produce()
        assert loop.plant.plc.ledger[-1].tonnes.keys() == {"S2", "S3"}
        await loop.plant.clear()
        await loop.assert_all_is_well()

    async def test_clock_skew_does_not_break_the_secure_channel(self, loop):
        for seconds in (7200, -7200):
            await loop.plant.inject("clock-skew", seconds=seconds)
            await loop.plant.inject("disconnect")
            await assert_continues(loop)

    async def test_an_orphan_takes_the_last_session(self, loop):
        await loop.plant.inject("session-limit", sessions=1)
        await loop.plant.inject("disconnect")
        await until(lambda: any("no free session" in alarm.cause for alarm in loop.alarms().values()))
        await assert_halts(loop, "link:plc", "no free session")


class TestS7(OnEitherProtocol):
    protocol = "s7"

    async def test_put_get_is_off(self, loop):
        await loop.plant.inject("put-get-off")
        await assert_halts(loop, "link:plc", "PUT/GET")

    async def test_a_block_is_optimised(self, loop):
        await loop.plant.inject("optimised-block", block="Edge")
        await assert_halts(loop, "link:plc", "DB2 is optimised")

    async def test_a_block_was_edited_and_its_offsets_moved(self, loop):
        await loop.plant.inject("block-edited")
        await assert_halts(loop, "link:plc", "DB1", "shorter than the tag map says")

    async def test_no_request_overflows_a_small_pdu(self, loop):
        await loop.plant.inject("small-pdu", bytes=112)
        await assert_continues(loop)
        assert loop.plant.mistakes == {}

    async def test_no_system_status_is_asked_for(self, loop):
        await loop.plant.inject("szl-crash")
        await loop.plant.inject("disconnect")
        await assert_continues(loop)
        assert loop.plant.mistakes == {}
