"""What a jammed blend leaves on its line, and an aborted fill in its silo."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.orders import Hold
from edge.plant.model import Order, Stock
from tests.campaign.plants import SPEC, small_plant

ON_TARGET = {"Fe": 62.0, "Si": 3.0}


def lime_onto_ore(rig_for):
    """An order of lime in a plant that holds only ore. Its fill has just begun."""
    scenario = small_plant(orders=0)
    stock = {name: Stock("ore", 19.0 if name == "S5" else 70.0, ON_TARGET) for name in scenario.stock}
    rig = rig_for(replace(scenario, stock=stock, orders=(Order("L1", "lime", 15.0, 100.0, SPEC),)))
    step = rig.start_step(channel=0)
    rig.until(lambda: rig.plc.stock()["S5"].tonnes > 20)
    return rig, step


@pytest.mark.parametrize("failure", ["abort", "reset"])
def test_a_silo_that_got_a_little_of_another_material_waits_for_the_operator(rig_for, failure):
    rig, step = lime_onto_ore(rig_for)
    if failure == "abort":
        rig.plc.faults.bridged.add(5)
    else:
        rig.plc.restart(retained=False)
    rig.ended(step)
    rig.plc.faults.bridged.clear()
    rig.acknowledge_everything()
    rig.scan(100)
    assert (rig.dosed_orders(), rig.active_alarms()) == ([], {"check:S5"})
    assert "of lime on top of 19.0 t of ore" in rig.book.retained.unused_silos["S5"]
    rig.plc.empty_silo("S5")
    assert rig.ask(actions.SetSiloUse("S5", in_use=True)).done
    rig.until(lambda: not rig.book.entries)
    assert rig.active_alarms() == set()


def test_a_whole_fill_onto_a_heel_asks_nothing(rig_for):
    rig, _ = lime_onto_ore(rig_for)
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert rig.view.alarms == ()


def jammed_blend(rig_for, **options):
    """A blend that jams while the next is acknowledged already. Either silo of a material would do alone."""
    scenario = small_plant(orders=6, lines=options.pop("lines", 1))
    stock = {
        n: replace(s, tonnes=75.0, grades={**s.grades, "Fe": 61.0 + int(n[1:]) % 2 * 2})
        for n, s in scenario.stock.items()
    }
    rig = rig_for(replace(scenario, stock=stock), scan_min=0.5, **options)
    step = rig.start_step()
    rig.acknowledge_everything()
    rig.scan(6)
    silo = max(step.work.kg, key=step.work.kg.get)
    rig.plc.faults.jammed.add(int(silo[1:]))
    rig.ended(step)
    rig.scan_min = 2.0
    return rig, step, silo


def on_line(rig, line):
    return [ran.order for ran in rig.plc.ledger if ran.channel == f"Line[{line}]"]


def test_after_a_jam_the_line_waits_and_the_rest_goes_next_from_other_feeders(rig_for):
    rig, step, silo = jammed_blend(rig_for)
    rig.scan(60)
    assert on_line(rig, 1) == [step.order_id]
    (alarm,) = rig.view.alarms
    assert f"a feeder jammed ({silo})" in alarm.condition.cause
    entry = rig.book.entries[step.order_id]
    assert rig.ask(actions.Resolve(step.order_id, entry.revision, "complete")).done
    rig.restart()
    rig.until(lambda: len(on_line(rig, 1)) == 4)
    assert on_line(rig, 1)[:2] == [step.order_id, step.order_id]
    assert [ran.offer_id for ran in rig.plc.ledger if silo in ran.tonnes] == [step.id]
    assert rig.history.entry(step.order_id).status == "made"
    assert rig.active_alarms() == {f"check:{silo}"}


@pytest.mark.parametrize("action", ["remake", "accept", "cancel"])
def test_any_other_answer_frees_the_line(rig_for, action):
    rig, step, _ = jammed_blend(rig_for)
    rig.ask(actions.Resolve(step.order_id, rig.book.entries[step.order_id].revision, action))
    rig.until(lambda: not rig.book.entries)


def test_the_other_line_works_on_and_the_rest_goes_to_the_batchs_own_line(rig_for):
    rig, step, _ = jammed_blend(rig_for, lines=2)
    rig.until(lambda: len(rig.book.entries) == 1)
    rig.ask(actions.Resolve(step.order_id, rig.book.entries[step.order_id].revision, "complete"))
    rig.until(lambda: not rig.book.entries)
    assert on_line(rig, 1) == [step.order_id, step.order_id]


def test_a_line_whose_batches_have_their_own_product_silos_works_on(rig_for):
    rig, step, _ = jammed_blend(rig_for, product_silo_per_batch=True)
    rig.until(lambda: len(on_line(rig, 1)) == 3)
    entry = rig.book.entries[step.order_id]
    assert entry.hold is Hold.FAULTY
    rig.ask(actions.Resolve(step.order_id, entry.revision, "complete"))
    rig.until(lambda: len(on_line(rig, 1)) == 4)
    assert on_line(rig, 1)[-1] == step.order_id


def test_an_order_whose_blend_has_just_failed_is_not_cancelled_from_a_stale_page(rig):
    entry = rig.short_batch()
    assert not rig.ask(actions.CancelOrder(entry.order.id, "not needed", entry.revision - 1)).done
    assert rig.ask(actions.CancelOrder(entry.order.id, "not needed", entry.revision)).done
