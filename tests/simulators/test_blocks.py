import math

import pytest

from edge.control.inputs.signals import Shape
from simulators.blocks import lay_out


@pytest.mark.parametrize("shape", [(1, 1, 1), (14, 5, 2)])
def test_the_blocks_hold_the_signals_that_the_controller_expects(shape):
    members = lay_out(*shape).members.values()
    signals = Shape(*shape).signals() + Shape(*shape).info_signals()
    assert [(m.name, m.kind) for m in members] == [(s.name, s.kind) for s in signals]


def test_offsets_follow_the_rules_of_a_non_optimised_block():
    layout = lay_out(14, 5, 1)
    expected = {
        "Plant.Version": (0, 0), "Plant.Heartbeat": (2, 0), "Plant.Clock": (6, 0),
        "Plant.Silo[1].Tonnes": (10, 0), "Plant.Silo[1].Material": (14, 0), "Plant.Silo[1].Grade[1]": (16, 0),
        "Plant.Silo[1].Assayed": (36, 0), "Plant.Silo[1].Available": (36, 1), "Plant.Silo[2].Tonnes": (38, 0),
        "Plant.Line[1].Ready": (402, 0), "Plant.Line[1].StartedId": (404, 0), "Plant.Tripper.At": (472, 0),
        "Edge.Line[1].Order": (8, 0), "Edge.Line[1].Kg[1]": (42, 0), "Edge.Tripper.OfferId": (106, 0),
        "Hmi.Line[1].AckId": (2, 0), "Hmi.Tripper.RejectId": (14, 0),
        "Info.Line[1].OfferId": (20, 0), "Info.Line[1].Grade[1]": (66, 0), "Info.AlarmText": (86, 0),
    }  # fmt: skip
    assert {name: (layout.members[name].byte, layout.members[name].bit) for name in expected} == expected
    assert layout.sizes == {"Plant": 488, "Edge": 126, "Hmi": 18, "Info": 168}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("Hmi.Remote", 1),
        ("Edge.Heartbeat", True),
        ("Edge.Heartbeat", 1.0),
        ("Edge.Heartbeat", 2**31),
        ("Edge.Tripper.Silo", 2**15),
        ("Edge.Line[1].Order", "x" * 33),
        ("Edge.Line[1].Order", "заказ"),
    ],
)
def test_a_member_refuses_what_its_type_cannot_hold(name, value):
    with pytest.raises(ValueError, match="cannot hold"):
        lay_out(1, 1, 1).member(name).stored(value)


def test_a_real_has_single_precision():
    level = lay_out(1, 1, 1).member("Plant.Silo[1].Tonnes")
    assert (level.stored(16_777_217), level.stored(-1e39)) == (16_777_216, -math.inf)
