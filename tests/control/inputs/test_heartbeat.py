from dataclasses import replace

import pytest

from edge.control.inputs.heartbeat import Heartbeat, beat


@pytest.mark.parametrize("modulus", [2, 2**7, 2**15, 2**16, 2**31])
@pytest.mark.parametrize("lag", [0, 8])
def test_a_heartbeat_of_any_width_wraps_and_is_never_taken_for_a_second_controller(modulus, lag):
    heartbeat, in_plc = Heartbeat(), [modulus - 1010 if modulus > 1010 else 0] * (lag + 1)
    for scan in range(200):
        heartbeat, count = beat(heartbeat, in_plc[-1 - lag], modulus, scan * 0.5)
        assert 0 <= count < modulus
        assert count != in_plc[-1]
        assert not heartbeat.second_writer(scan * 0.5)
        in_plc.append(count)
    assert 0 in in_plc[lag + 1 :]


def test_the_width_comes_from_the_link(rig):
    (link,) = rig.wire.states()
    rig.wire.states = lambda: (replace(link, heartbeat_modulus=2),)
    rig.scan(10)
    assert {write["Edge.Heartbeat"] for write in rig.wire.written if "Edge.Heartbeat" in write} == {0, 1}
