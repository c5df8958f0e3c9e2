import asyncio
from contextlib import asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta

import pytest
from asyncua import Client, ua
from asyncua.crypto import security_policies

from edge.plc.opcua.certificates import write_certificate
from simulators import Simulator
from tests.plc.sites import next_cycle
from tests.simulators.rig import LINE, offer_values, scenario
from tests.support import until

URI = "urn:furnace-edge:plant"
INT32, VALUE = ua.VariantType.Int32, ua.AttributeIds.Value
HEARTBEAT, LEVEL = '"Edge"."Heartbeat"', '"Plant"."Silo"[1]."Tonnes"'


@pytest.fixture
async def plant():
    async with Simulator(scenario(), s7_port=None, speed=3000, exact=True) as simulator:
        yield simulator


@asynccontextmanager
async def connected(plant):
    client = Client(plant.opcua_url, timeout=30, watchdog_intervall=30)
    try:
        await client.connect()
        client.plant = await client.get_namespace_index(URI)
        yield client
    finally:
        with suppress(Exception):
            await client.disconnect()


async def read(client, *identifiers, index=None):
    nodes = [ua.NodeId(identifier, index or client.plant) for identifier in identifiers]
    return await client.uaclient.read_attributes(nodes, VALUE)


async def write(client, *items, index=None):
    asked = [
        ua.WriteValue(ua.NodeId(name, index or client.plant), VALUE, Value=value) for name, value in items
    ]
    return [status.name for status in await client.uaclient.write(ua.WriteParameters(asked))]


def typed(value, kind=INT32, **more):
    return ua.DataValue(ua.Variant(value, kind), **more)


async def test_signals_have_quoted_ids_and_plc_types_and_can_be_browsed(plant):
    expected = {
        '"Plant"."Version"': (1, "Int16"),
        LEVEL: (50, "Float"),
        '"Plant"."Silo"[2]."Grade"[1]': (40, "Float"),
        '"Plant"."Line"[2]."DosedKg"': ([0, 0, 0], "Int32"),
        '"Edge"."Line"[1]."Order"': ("", "String"),
        '"Hmi"."Remote"': (True, "Boolean"),
    }
    async with connected(plant) as client:
        found = [(v.Value.Value, v.Value.VariantType.name) for v in await read(client, *expected)]
        assert found == list(expected.values())
        clock = await client.nodes.objects.get_child([f"{client.plant}:Plant", f"{client.plant}:Clock"])
        assert await clock.read_data_type_as_variant_type() == ua.VariantType.UInt32
        assert await clock.read_value() >= datetime(2027, 3, 15, 6, tzinfo=UTC).timestamp()
        assert await clock.get_access_level() == {ua.AccessLevel.CurrentRead}


async def test_each_written_item_is_judged_as_an_s7_1500_would(plant):
    order, now = '"Edge"."Line"[1]."Order"', datetime.now(UTC)
    cases = [
        (HEARTBEAT, typed(7), "Good"),
        (HEARTBEAT, typed(8, SourceTimestamp=now), "BadWriteNotSupported"),
        (HEARTBEAT, typed(8, ServerTimestamp=now), "BadWriteNotSupported"),
        (HEARTBEAT, typed(8, StatusCode=ua.StatusCode(ua.StatusCodes.Bad)), "BadWriteNotSupported"),
        (HEARTBEAT, typed(8, ua.VariantType.Int64), "BadTypeMismatch"),
        (HEARTBEAT, typed([8]), "BadTypeMismatch"),
        ('"Plant"."Line"[1]."DoneId"', typed(8), "BadNotWritable"),
        ('"Edge"."Nothing"', typed(8), "BadNodeIdUnknown"),
        (order, typed("x" * 33, ua.VariantType.String), "BadOutOfRange"),
        ('"Edge"."Line"[1]."Kg"', typed([1, 2]), "BadTypeMismatch"),
        ('"Edge"."Line"[1]."Kg"', typed([1, 2, 3]), "Good"),
    ]
    async with connected(plant) as client:
        assert await write(client, *[case[:2] for case in cases]) == [case[2] for case in cases]
    await next_cycle(plant)
    changed = {name: value for name, value in plant.plc.read().items() if name.startswith("Edge") and value}
    assert changed == {"Edge.Heartbeat": 7, **{f"Edge.Line[1].Kg[{n}]": n for n in (1, 2, 3)}}
    assert plant.mistakes == {"timestamped write": 2, "wrong type": 3, "write to Plant": 1}


async def test_a_subscriber_sees_a_blend_that_a_client_released(plant):
    seen = []

    class Handler:
        def datachange_notification(self, node, value, data):
            seen.append(value)

    async with connected(plant) as client:
        subscription = await client.create_subscription(20, Handler())
        await subscription.subscribe_data_change(client.get_node(ua.NodeId(LEVEL, client.plant)))
        for name, value in offer_values(LINE, 1, [10_000, 0, 0]).items():
            member, bracket, index = name.rpartition(".")[2].partition("[")
            kind = ua.VariantType.String if member == "Order" else INT32
            await write(client, (f'"Edge"."Line"[1]."{member}"{bracket}{index}', typed(value, kind)))
        await until(lambda: seen[-1:] == [40])
    assert plant.record()["unplanned"] == []


async def test_a_moved_namespace_leaves_a_decoy_at_the_old_index(plant):
    async with connected(plant) as before:
        await plant.inject("namespace-moved")
    async with connected(plant) as client:
        assert client.plant == before.plant + 1
        assert await write(client, (HEARTBEAT, typed(5)), index=before.plant) == ["Good"]
        decoy, real = await read(client, HEARTBEAT, index=before.plant) + await read(client, HEARTBEAT)
    assert (decoy.Value.Value, real.Value.Value, plant.mistakes) == (5, 0, {"write to decoy": 1})


async def test_under_a_session_limit_orphans_keep_their_places(plant):
    await plant.inject("session-limit", sessions=1)
    async with connected(plant):
        pass
    async with connected(plant):
        await plant.inject("disconnect")
    with pytest.raises(ua.uaerrors.BadTooManySessions):
        async with connected(plant):
            pass
    await plant.clear()
    async with connected(plant):
        assert plant.sessions == 2


async def test_a_node_limit_is_stated_and_enforced(plant):
    async with connected(plant) as client:
        await plant.inject("node-limit", nodes=2)
        stated = client.get_node(ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead)
        assert await stated.read_value() == len(await read(client, LEVEL, LEVEL)) == 2
        with pytest.raises(ua.uaerrors.BadTooManyOperations):
            await read(client, LEVEL, LEVEL, LEVEL)
        with pytest.raises(ua.uaerrors.BadTooManyOperations):
            await write(client, *[(HEARTBEAT, typed(1))] * 3)


async def test_bad_quality_comes_with_a_plausible_value_and_skew_moves_the_servers_time(plant):
    async with connected(plant) as client:
        for quality, status in (("uncertain", "UncertainLastUsableValue"), ("bad", "BadSensorFailure")):
            await plant.inject("bad-quality", quality=quality)
            (level,) = await read(client, LEVEL)
            assert (level.Value.Value, level.StatusCode.name) == (50, status)
        await plant.clear("bad-quality")
        await plant.inject("clock-skew", seconds=-7200)
        (level,) = await read(client, LEVEL)
        time = await client.get_node(ua.ObjectIds.Server_ServerStatus_CurrentTime).read_value()
    assert level.StatusCode.is_good()
    for moment in (time, level.SourceTimestamp):
        assert round((moment - datetime.now(UTC)) / timedelta(hours=1)) == -2


async def test_a_write_sent_into_a_black_hole_lands_late(plant):
    async with connected(plant) as client:
        await plant.inject("black-hole")
        writing = asyncio.create_task(write(client, (HEARTBEAT, typed(5))))
        beat = plant.plc.value("Plant.Heartbeat")
        await until(lambda: plant.plc.value("Plant.Heartbeat") > beat + 5)
        assert (writing.done(), plant.plc.value("Edge.Heartbeat")) == (False, 0)
        await plant.clear()
        assert await writing == ["Good"]
        await until(lambda: plant.plc.value("Edge.Heartbeat") == 5)


async def test_the_secure_server_needs_encryption_and_its_password(tmp_path):
    write_certificate(tmp_path / "client.der", tmp_path / "client.pem")

    async def log_in(policy, password):
        client = Client(plant.opcua_url, timeout=30, watchdog_intervall=30)
        if password:
            client.set_user(plant.identity.user)
            client.set_password(password)
        keys = tmp_path / "client.der", tmp_path / "client.pem"
        await client.set_security(policy, *keys, server_certificate=tmp_path / "simulator.der")
        async with client:
            return await client.get_namespace_array()

    async with Simulator(scenario(), s7_port=None, secure=tmp_path) as plant:
        password = (tmp_path / "simulator.password").read_text().strip()
        for name in ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"):
            policy = getattr(security_policies, f"SecurityPolicy{name}")
            assert URI in await log_in(policy, password)
        with pytest.raises(ua.uaerrors.BadUserAccessDenied):
            await log_in(policy, "wrong")
        with pytest.raises(ua.uaerrors.BadIdentityTokenRejected):
            await log_in(policy, None)
        with pytest.raises(ua.uaerrors.BadSecurityPolicyRejected):
            async with connected(plant):
                pass
    assert Simulator(scenario(), secure=tmp_path).identity == plant.identity
    assert (tmp_path / "simulator.key").stat().st_mode & 0o077 == 0
