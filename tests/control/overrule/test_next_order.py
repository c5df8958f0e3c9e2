from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.commands.overrules import MakeNext, PinDraw, TakeBackOffer, UndoNext
from edge.control.records.steps import Phase
from edge.plant.model import Limits, Pin
from edge.plant.plan import Method
from tests.campaign.plants import small_plant
from tests.charges import charge_plant
from tests.control.estimation.conftest import erring_plant
from tests.control.overrule.conftest import done, events, refused


def offer_of(rig, order):
    return rig.until(lambda: next((s for s in rig.book.steps.values() if s.order_id == order), None), 10)


@pytest.mark.parametrize(
    ("scenario", "options"),
    [
        (small_plant(orders=4), {}),
        (small_plant(orders=4), {"method": Method("search", iterations=3)}),
        (erring_plant(orders=4), {"exact": False}),
    ],
)
def test_the_order_is_made_first_and_every_other_still_once(rig_for, scenario, options):
    rig = rig_for(scenario, **options)
    first = rig.offer()
    done(rig, MakeNext("P4"))
    step = offer_of(rig, "P4")
    assert (step.asked_by, step.phase) == ("ana", Phase.OFFERED)
    assert rig.history.step(first.id).phase is Phase.WITHDRAWN
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert (rig.dosed_orders()[0], sorted(rig.dosed_orders())) == ("P4", ["P1", "P2", "P3", "P4"])
    assert rig.book.retained.next_order is None
    assert [(event.user, event.order) for event in events(rig, "order_put_next")] == [("ana", "P4")]


def test_it_stays_next_through_a_withdrawal_and_a_restart_until_that_is_undone(rig):
    first = rig.offer()
    done(rig, MakeNext("P4"))
    offer_of(rig, "P4")
    step = rig.offer()
    rig.stop()
    rig.plc.write("Edge.Line[1].OfferId", 0)
    rig.start().scan()
    rig.ended(step)
    assert rig.offer().order_id == "P4"
    done(rig, UndoNext("P4"))
    assert rig.offer().order_id == first.order_id
    assert "is not put next" in refused(rig, UndoNext("P4"))


def test_it_follows_the_running_blend_and_takes_the_line_that_is_free_first(rig_for):
    rig = rig_for(small_plant(orders=6, lines=2), scan_min=0.2)
    running, waiting = rig.start_step(1), rig.offer(2)
    name = next(n for n in ("P6", "P5") if rig.book.entries[n].order.material != running.work.order.material)
    done(rig, MakeNext(name))
    assert offer_of(rig, name).channel == 2
    assert waiting.id not in rig.book.steps
    assert "released to the PLC" in refused(rig, MakeNext(running.order_id))


def test_an_order_that_cannot_be_next_is_refused_with_the_reason(rig):
    rig.offer()
    later = replace(rig.orders[0], id="later", release_min=rig.state.now_min + 300, due_min=1e8)
    done(rig, actions.AddOrders((later,), "typed"))
    done(rig, actions.HoldOrder("P3", "no room"))
    done(rig, actions.SetSiloUse("S3", False, "repair"))
    done(rig, actions.SetSiloUse("S4", False, "repair"))
    rig.scan(10)
    assert "not released before" in refused(rig, MakeNext("later"))
    assert "on hold" in refused(rig, MakeNext("P3"))
    assert "of lime, and can draw 0.0 t; S3 is out of use; S4 is out of use" in refused(rig, MakeNext("P4"))
    assert "has changed" in refused(rig, MakeNext("P2", revision=7))
    assert "not an open" in refused(rig, MakeNext("P9"))


def test_an_order_with_no_recipe_costs_no_acknowledgement_and_says_why(rig):
    rich = replace(rig.orders[0], id="rich", due_min=1e8, spec={"Fe": Limits(70.0)})
    rig.plc.write("Hmi.Remote", False)
    first = rig.offer()
    done(rig, actions.Acknowledge(first.id))
    done(rig, actions.AddOrders((rich,), "typed"))
    done(rig, MakeNext("rich"))
    assert "Fe" in rig.until(lambda: rig.book.retained.next_order.failure, 10)
    rig.scan(5)
    assert rig.book.steps[first.id].phase is Phase.ACKNOWLEDGED
    assert len(events(rig, "order_not_next")) == 1


def test_the_rest_of_a_batch_does_not_give_way(rig):
    entry = rig.short_batch()
    assert "unfinished batch" in refused(rig, MakeNext("P4"))
    done(rig, actions.Resolve(entry.order.id, entry.revision, "complete"))
    assert rig.offer().order_id == entry.order.id
    assert "unfinished batch" in refused(rig, MakeNext("P4"))


@pytest.mark.parametrize("trouble", ["shadow", "link", "doubt"])
def test_nothing_is_put_next_while_nothing_may_be_offered(rig_for, trouble):
    rig = rig_for(mode="shadow" if trouble == "shadow" else "each")
    rig.scan(20)
    rig.wire.up = trouble != "link"
    if trouble == "doubt":
        rig.plc.empty_silo("S1")
    rig.scan(20)
    refused(rig, MakeNext("P4"))
    assert rig.book.retained.next_order is None


def test_a_pin_gives_the_same_order_a_new_recipe_and_can_be_lifted(rig):
    rig.offer()
    done(rig, MakeNext("P3"))
    step = offer_of(rig, "P3")
    done(rig, PinDraw(step.id, "S1", Pin(4.0, 4.0)))
    pinned = offer_of(rig, "P3")
    assert pinned.work.kg["S1"] == 4000 != step.work.kg["S1"]
    assert "no longer stands" in refused(rig, PinDraw(step.id, "S1", None))
    done(rig, PinDraw(pinned.id, "S1", None))
    assert offer_of(rig, "P3").work.kg == step.work.kg


def test_an_order_is_kept_off_a_silo_even_if_it_must_then_wait(rig_for):
    rig = rig_for(charge_plant())
    step = rig.offer()
    done(rig, PinDraw(step.id, "S4", Pin(0.0, 0.0)))
    assert "can draw 0.0 t" in rig.until(lambda: rig.book.retained.next_order.failure, 10)
    assert rig.book.entries[step.order_id].order.draws == {"S4": Pin(0.0, 0.0)}


@pytest.mark.parametrize(
    ("silo", "pin", "why"),
    [
        ("S3", Pin(2.0), "S3 holds lime"),
        ("S5", Pin(9.0), "t usable"),
        ("S1", Pin(30.0), "over the order's"),
        ("S1", Pin(0.1, 0.1), "minimum dose"),
        ("S1", Pin(3.0, 2.0), "over its greatest"),
        ("S9", Pin(1.0), "no silo S9"),
        ("S1", None, "changes nothing"),
    ],
)
def test_a_pin_that_cannot_be_met_is_refused(rig, silo, pin, why):
    assert why in refused(rig, PinDraw(rig.offer().id, silo, pin))


def test_only_an_operators_own_offer_can_be_taken_back_and_its_order_stays_open(rig):
    first = rig.offer()
    assert "reject it instead" in refused(rig, TakeBackOffer(first.id))
    done(rig, MakeNext("P4"))
    done(rig, TakeBackOffer(offer_of(rig, "P4").id))
    assert (rig.offer().order_id, rig.book.entries["P4"].status) == (first.order_id, "open")


def test_it_goes_ahead_of_an_approved_plan_whose_other_steps_then_still_run(rig_for):
    rig = rig_for(mode="shift")
    rig.plc.write("Hmi.Remote", False)
    rig.offer()
    done(rig, actions.ApproveShift(rig.view.proposal.plan))
    done(rig, MakeNext("P4"))
    offer_of(rig, "P4")
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries, 300)
    assert (rig.dosed_orders()[0], sorted(rig.dosed_orders())) == ("P4", ["P1", "P2", "P3", "P4"])
