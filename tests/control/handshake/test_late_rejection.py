from edge.control.commands import actions
from edge.control.records.steps import Phase


def test_a_rejection_after_a_release_that_got_lost_recalls_the_step(rig):
    step, land = rig.offer(), rig.wire.land
    rig.wire.land = lambda values: land({n: v for n, v in values.items() if not n.endswith("ReleaseId")})
    rig.ask(actions.Acknowledge(step.id))
    rig.plc.write("Hmi.Line[1].RejectId", step.id)
    rig.scan(8)
    ended = rig.history.step(step.id)
    assert (ended.phase, ended.note) == (
        Phase.WITHDRAWN,
        "it was rejected on the plant's HMI before it started",
    )
