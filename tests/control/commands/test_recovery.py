"""The operator's ways out, and their limits."""

from edge.control.commands import actions
from edge.control.commands.actions import Command


def test_a_recalled_step_that_is_abandoned_and_then_starts_blocks_every_release(rig):
    step = rig.offer()
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.until(lambda: rig.releases())
    rig.wire.up = False
    for _ in range(2):
        assert rig.control([Command("ana", actions.AbandonStep(step.id, "the belt stands"))])[0].done
    rig.control(
        [Command("ana", actions.Resolve(step.order_id, rig.book.entries[step.order_id].revision, "remake"))]
    )
    rig.scan_min, rig.wire.up = 0.1, True
    second = rig.offer()
    rig.ask(actions.Acknowledge(second.id))
    rig.scan(5)
    assert rig.plc.value("Plant.Line[1].StartedId") == step.id
    assert rig.releases() == [step.id]
