"""The function block never starts a release that Edge holds when it restarts with StartedId 0."""

from edge.control.commands.actions import AbandonStep
from edge.control.records import Hold, Phase
from simulators.program import ChannelProgram


def test_a_release_that_the_plc_will_never_start_has_an_alarm_and_a_way_out(rig, monkeypatch):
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
    rig.until(lambda: "unstarted:Line 1" in rig.active_alarms())
    rig.ask(AbandonStep(step.id, "Nothing moves"))
    assert rig.ended(step).phase is Phase.LOST
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN
