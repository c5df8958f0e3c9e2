"""The ids are reset and Edge is kept, so the PLC would run its last release again once Remote is set."""

import pytest

from tests.control.handshake.test_partial_resets import released_unseen


@pytest.fixture
def step(rig):
    """The link comes back long after the restart, and no recall lands."""
    step = released_unseen(rig, scans=40)
    rig.plc.restart(reset={"StartedId", "DoneId"})
    rig.scan(30)
    land, rig.wire.up = rig.wire.land, True
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if not n.endswith("OfferId")})
    return step


def heartbeats(rig):
    return sum("Edge.Heartbeat" in write for write in rig.wire.written)


@pytest.mark.parametrize("scans_before", [1, 3])
@pytest.mark.parametrize(
    ("signal", "value"), [("Hmi.Remote", True), ("Edge.Line[1].OfferId", 0), ("Plant.Line[1].StartedId", 9)]
)
def test_one_wrong_value_does_not_free_remote(rig, step, scans_before, signal, value):
    sent = heartbeats(rig)
    rig.scan(scans_before)
    rig.plc.force(signal, value)
    rig.scan()
    rig.plc.unforce(signal)
    rig.scan(3)
    assert heartbeats(rig) == sent


def test_a_channel_that_cannot_be_read_does_not_free_remote(rig, step):
    sent = heartbeats(rig)
    rig.plc.qualities["Plant.Line[1].Result"] = "bad"
    rig.scan(6)
    assert heartbeats(rig) == sent


def test_the_heartbeat_resumes_once_the_release_is_gone(rig, step):
    sent = heartbeats(rig)
    rig.scan(3)
    rig.plc.write("Edge.Line[1].OfferId", 0)
    rig.scan(3)
    assert heartbeats(rig) == sent + 2
