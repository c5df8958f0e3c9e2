"""The function block never starts a release that Edge holds when it restarts with StartedId 0."""

from edge.control.records.orders import Hold
from edge.control.records.steps import Phase
from simulators.program import ChannelProgram


def test_a_release_that_the_plc_will_never_start_is_put_to_the_operator(rig, monkeypatch):
    step, start = rig.offer(), ChannelProgram.start_if_released
    monkeypatch.setattr(
        ChannelProgram,
        "start_if_released",
        lambda self, now: None if rig.plc.value(f"Edge.{self.name}.OfferId") == step.id else start(self, now),
    )
    rig.ack_all()
    rig.until(lambda: step.id in rig.releases())
    rig.plc.restart(reset={"StartedId", "DoneId", "Result", "Masses"})
    rig.scan(3)
    rig.plc.write("Hmi.Remote", True)
    assert rig.ended(step).phase is Phase.LOST
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN
