import asyncio
import struct
import time
from contextlib import suppress

import pytest
import snap7
from hypothesis import given, settings
from hypothesis import strategies as st
from snap7.error import S7Error

from simulators import Simulator
from simulators.gateway import Gateway
from simulators.ports import ServerConditions
from simulators.s7.services import Cpu, DropConnection, S7Session
from tests.plc.sites import next_cycle
from tests.simulators import rig

BIT, BYTE, DINT, REAL = 1, 2, 7, 8
READ_STATUS = bytes.fromhex("3207000000010008 0008 0001120411440100 ff09000404240000")


def job(parameters, data=b""):
    return struct.pack(">BBHHHH", 0x32, 1, 0, 1, len(parameters), len(data)) + parameters + data


def item(block, byte, count=1, kind=BYTE, bit=0):
    return b"\x12\x0a\x10" + struct.pack(">BHHB", kind, count, block, 0x84) + (8 * byte + bit).to_bytes(3)


def reading(*items):
    return job(bytes([4, len(items)]) + b"".join(items))


def writing(items, data):
    return job(bytes([5, len(items)]) + b"".join(items), bytes.fromhex(data))


SET_UP = job(bytes.fromhex("f000 0008 0008 03c0"))


class S7Exchange:
    def __init__(self, **changes):
        self.plc, self.conditions = rig.plant(**changes), ServerConditions()
        self.gateway = Gateway(self.plc)
        self.session = S7Session(Cpu(self.gateway, self.conditions))
        self.agreed = self.session.answer(SET_UP)

    def ask(self, request):
        """The error in the header, or else the data in hex."""
        answer = self.session.answer(request)
        self.gateway.advance(time.monotonic())
        return int.from_bytes(answer[10:12]) or answer[14:].hex()

    def written(self):
        return {n: v for n, v in self.plc.read().items() if v and not n.startswith("Plant")}


def test_a_read_answers_each_item_by_itself_with_padding_between():
    items = item(3, 0, kind=BIT), item(9, 0), item(1, 10, kind=REAL), item(3, 0, 27), item(1, 0, 2)
    expected = "ff030001 01 00  0a000000  ff070004 42480000  05000000  ff040010 0001"
    assert S7Exchange().ask(reading(*items)) == expected.replace(" ", "")


def test_every_item_of_a_write_applies_or_fails_whole():
    exchange = S7Exchange()
    items = [item(3, 0, kind=BIT, bit=3), item(1, 0, 2), item(3, 2, kind=DINT), item(3, 24, 4), item(2, 0, 4)]
    data = "00030001 01 00  00040010 0002  00050020 00000007  00040020 01010101  00040010 0101"
    assert exchange.ask(writing(items, data)) == "ff03ff0507"
    assert exchange.written() == {"Hmi.Remote": True, "Hmi.Line[1].AckId": 7}
    assert exchange.ask(reading(item(3, 0)))[-2:] == "09"
    assert exchange.plc.value("Plant.Version") == 1


def test_a_string_takes_its_length_from_its_header_and_reads_back_as_written():
    exchange = S7Exchange()
    assert exchange.ask(writing([item(2, 8, 6)], "00040030 2003 50e93158")) == "ff"
    assert exchange.plc.value("Edge.Line[1].Order") == "Pé1"
    assert exchange.ask(reading(item(2, 8, 6))).endswith("200350e93158")
    exchange.plc.restart(retained=False)
    assert exchange.ask(reading(item(2, 8, 6))).endswith("200000000000")


def test_the_pdu_is_240_bytes_in_both_directions():
    exchange = S7Exchange(lines=5)
    assert exchange.agreed[-2:] == (240).to_bytes(2)
    assert len(exchange.ask(reading(item(2, 0, 222)))) == 2 * (4 + 222)
    assert exchange.ask(reading(item(2, 0, 223))) == exchange.ask(reading(*[item(3, 0)] * 20)) == 0x8500
    assert exchange.ask(writing([item(2, 0, 213)], "000406a8" + "01" * 213)) == 0x8500
    assert exchange.written() == {"Hmi.Remote": True}
    assert exchange.ask(writing([item(2, 0, 212)], "000406a0" + "01" * 212)) == "ff"


@settings(max_examples=300)
@given(
    st.sampled_from([SET_UP, READ_STATUS, reading(item(1, 0, 8)), writing([item(2, 0, 2)], "00040010 0001")]),
    st.lists(st.tuples(st.integers(0, 31), st.integers(0, 255)), max_size=4),
    st.sampled_from([None, None, None, 3, 11, 20]),
)
def test_a_damaged_request_gets_an_answer_or_a_dropped_connection_and_never_changes_plant(
    request, damage, cut
):
    exchange, damaged = S7Exchange(), bytearray(request)
    for at, byte in damage:
        damaged[at % len(damaged)] = byte
    before = exchange.plc.read()
    with suppress(DropConnection):
        assert len(exchange.session.answer(bytes(damaged[:cut]))) <= 240
    exchange.gateway.advance(time.monotonic())
    assert all(
        value == before[name] for name, value in exchange.plc.read().items() if name.startswith("Plant")
    )


@pytest.fixture
async def plant():
    async with Simulator(rig.scenario(lines=8), opcua_port=None, exact=True) as simulator:
        yield simulator


@pytest.fixture
async def client(plant):
    client = snap7.AsyncClient()
    await client.connect("127.0.0.1", 0, 2, plant.s7_port)
    yield client
    await client.disconnect()


async def test_python_snap7_reads_and_writes_past_one_pdu(plant, client):
    data = bytearray(range(250))
    await client.db_write(2, 0, data)
    await next_cycle(plant)
    assert await client.db_read(2, 0, 250) == data
    assert plant.plc.value("Edge.Heartbeat") == 0x00010203
    assert (await client.get_cpu_info()).ASName == b"furnace-edge"
    assert plant.mistakes == {}


async def test_a_connection_may_arrive_byte_by_byte_but_only_at_the_cpus_slot(plant):
    async def connect(slot):
        reader, writer = await asyncio.open_connection("127.0.0.1", plant.s7_port)
        for byte in bytes.fromhex(f"03000016 11e00000000100 c0010a c1020100 c20201{slot:02x}"):
            writer.write(bytes([byte]))
            await asyncio.sleep(0)
        answer = await reader.readexactly(6)
        writer.close()
        await writer.wait_closed()
        return answer[5]

    assert [await connect(slot) for slot in (1, 2, 3, 0x21)] == [0xD0, 0xD0, 0x80, 0x80]


@pytest.mark.parametrize("fault", ["put-get-off", "optimised-block"])
async def test_a_fault_refuses_reads_until_it_is_cleared(plant, client, fault):
    await plant.inject(fault)
    with pytest.raises(S7Error) as refusal:
        await client.db_read(1, 0, 2)
    assert (refusal.value.error_code == 0x8104) == (fault == "put-get-off")
    await plant.clear(fault)
    assert await client.db_read(1, 0, 2) == b"\0\1"


async def test_an_edited_block_is_shorter_and_its_members_have_moved(plant, client):
    await plant.inject("block-edited")
    assert struct.unpack(">h4xf", await client.db_read(1, 0, 10)) == (2, 50)
    with pytest.raises(S7Error):
        await client.db_read(1, plant.plc.layout.sizes["Plant"] - 4, 1)


async def test_a_system_status_request_can_crash_the_cpu(plant, client):
    await plant.inject("szl-crash")
    await client.db_read(1, 0, 2)
    assert not plant.plc.stopped
    with pytest.raises(S7Error):
        await client.get_cpu_info()
    assert (plant.plc.stopped, plant.mistakes) == (True, {"system-status request": 1})
    await plant.clear()
    assert not plant.plc.stopped
