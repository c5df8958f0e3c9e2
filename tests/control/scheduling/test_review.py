"""Each reason to take an offer back, by itself."""

import pytest

from edge.control.records.orders import OrderEntry
from edge.control.records.retained import Approval, CheckCause, SiloCheck
from edge.control.records.steps import Ack, Phase
from edge.control.scheduling.review import review
from edge.control.scheduling.timeline import Waits
from tests.control.parts import (
    NOW,
    NOW_MIN,
    SETTINGS,
    after,
    ago,
    blend,
    channel,
    fill,
    image,
    line_stop,
    order,
    transaction,
)

PRESSED, OLD = (Ack("ana", NOW_MIN, NOW.wall_s, None, at) for at in (NOW, ago(3601)))
COVERED = Ack("ana", NOW_MIN, NOW.wall_s, 3, NOW)
UNAVAILABLE = image(silos={"S1": {"available": False}})
RESERVED = {"entries": [OrderEntry(order("B"), line=1)]}
STALLED = Waits(channels={1: NOW_MIN - 31})


def reason(step, shown=None, waits=None, starting=(), **book):
    tx = transaction(step, **book)
    review(tx, shown or image(), waits or Waits(), set(starting))
    return after(tx, step).note


@pytest.mark.parametrize(
    ("step", "given", "why"),
    [
        (blend(ack=PRESSED), {}, ""),
        (blend(), {"doubt": "a backup"}, "the order book is in doubt"),
        (blend(Phase.RUNNING), {"doubt": "a backup"}, ""),
        (blend(ack=OLD), {}, "its acknowledgement has expired"),
        (blend(ack=COVERED), {}, "the approval that covered it has ended"),
        (blend(ack=COVERED), {"approval": Approval(4, "ana", NOW_MIN, ())}, ""),
        (blend(), {"shown": image(remote=False)}, ""),
        (blend(Phase.RELEASED), {"shown": image(remote=False)}, "Remote went off before it started"),
        (blend(Phase.RELEASED), {"shown": image(channels={})}, ""),
        (blend(Phase.RELEASED), {"shown": image(channel(reject_id=4))}, ""),
        (
            blend(Phase.RELEASED),
            {"shown": image(channel(reject_id=5))},
            "it was rejected on the plant's HMI before it started",
        ),
        (blend(Phase.RELEASED), {"shown": UNAVAILABLE}, "S1 is not available in the PLC"),
        (blend(Phase.RELEASED), {"shown": UNAVAILABLE, "starting": [5]}, ""),
        (blend(), RESERVED, "Line 1 holds the unfinished batch of B"),
        (fill(), RESERVED, ""),
        (blend(), {"waits": STALLED}, "Line 1 has not been ready for a long time"),
        (blend(), {"waits": STALLED, "entries": [OrderEntry(order(), line=1)]}, ""),
    ],
)
def test_why_an_offer_is_taken_back(step, given, why):
    assert reason(step, **given) == why


@pytest.mark.parametrize(("ack", "left_t"), [(PRESSED, 44.0), (OLD, 50.0)])
def test_only_the_offers_that_remain_count_against_the_stock(ack, left_t):
    projected = review(transaction(blend(ack=ack)), image(), Waits(), set())
    assert projected.usable["S1"].stock.tonnes == left_t


@pytest.mark.parametrize(
    ("phase", "margins", "to_min", "stands"),
    [
        (Phase.OFFERED, 0.0, 35, True),
        (Phase.OFFERED, 0.0, 36, False),
        (Phase.OFFERED, 0.9, 99, False),
        (Phase.OFFERED, 1.0, 99, True),
        (Phase.RELEASED, 0.4, 99, False),
        (Phase.RELEASED, 0.5, 99, True),
        (Phase.RELEASED, -9.0, 0.5, False),
    ],
)
def test_an_offer_may_wait_a_while_for_a_stop_and_a_released_step_may_not(phase, margins, to_min, stands):
    step = blend(phase)
    stop = line_stop(step.minutes + margins * SETTINGS.stop_margin_min, to_min)
    assert (reason(step, bookings=stop) == "") is stands


@pytest.mark.parametrize(
    ("step", "cause", "withdrawn"),
    [
        (blend(), CheckCause.CHANGED, True),
        (blend(), CheckCause.FEEDER, False),
        (fill(silo="S1"), CheckCause.CHANGED, False),
    ],
)
def test_a_silo_that_has_changed_voids_the_blends_from_other_silos_too(step, cause, withdrawn):
    tx = transaction(step)
    tx.require_silo_check("S3", SiloCheck(cause, ""))
    review(tx, image(), Waits(), set())
    assert (after(tx, step).phase is Phase.WITHDRAWN) is withdrawn
