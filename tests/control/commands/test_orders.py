from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.orders import Hold, OrderStatus
from edge.control.records.steps import Phase
from edge.plant.grades import mix
from tests.campaign.plants import small_plant


def aborted(rig):
    """An order whose blend stopped part way. Its feeder has been cleared since."""
    step = rig.start_step()
    rig.scan(2)
    rig.plc.faults.jammed.add(int(min(step.stock)[1:]))
    rig.ended(step)
    rig.plc.faults.jammed.clear()
    rig.ask(actions.SetSiloUse(min(step.stock), in_use=True))
    return rig.book.entries[step.order_id]


def test_the_same_orders_twice_make_no_order_twice_even_once_made(rig):
    rig.ended(rig.start_step())
    reply = rig.ask(actions.AddOrders(rig.orders, "again.csv"))
    assert (reply.done, reply.text, len(rig.book.entries)) == (
        True,
        "0 orders added; 4 already in the book",
        3,
    )


def test_a_file_with_one_clash_adds_nothing(rig):
    rig.scan()
    orders = (replace(rig.orders[0], id="new"), replace(rig.orders[1], tonnes=9.0))
    reply = rig.ask(actions.AddOrders(orders, "clash.csv"))
    assert not reply.done
    assert "P2 is already in the book, open, with other values" in reply.text
    assert "new" not in rig.book.entries


def test_a_changed_order_loses_its_acknowledged_offer(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    assert rig.ask(actions.ChangeOrder(replace(step.work.order, tonnes=5.0), revision=1)).done
    assert rig.history.step(step.id).phase is Phase.WITHDRAWN
    assert not rig.ask(actions.ChangeOrder(replace(step.work.order, tonnes=6.0), revision=1)).done
    assert rig.book.entries[step.order_id].order.tonnes == 5.0


@pytest.mark.parametrize("action", [actions.HoldOrder, actions.CancelOrder])
def test_an_order_that_is_running_cannot_be_held_or_cancelled(rig, action):
    step = rig.start_step()
    assert "wait for its outcome" in rig.ask(action(step.order_id, "why not")).text
    assert rig.book.entries[step.order_id].status is OrderStatus.OPEN


def test_an_aborted_blend_is_held_with_what_was_dosed(rig):
    entry = aborted(rig)
    (ran,) = rig.plc.ledger
    assert entry.hold is Hold.FAULTY
    assert entry.dosed.tonnes == pytest.approx(sum(ran.tonnes.values()), abs=0.002)
    assert entry.dosed.grades == pytest.approx(ran.grades, abs=0.002)
    assert rig.active_alarms() == {f"order:{entry.order.id}"}
    assert "resolve it" in rig.ask(actions.ResumeOrder(entry.order.id)).text


def test_completing_doses_the_rest_so_that_the_whole_batch_is_on_target(rig):
    entry = aborted(rig)
    assert rig.ask(actions.Resolve(entry.order.id, entry.revision, "complete")).done
    rig.operator = rig.ack_all
    rig.until(lambda: not rig.book.entries)
    parts = [(sum(s.tonnes.values()), s.grades) for s in rig.plc.ledger if s.order == entry.order.id]
    assert len(parts) == 2
    assert sum(tonnes for tonnes, _ in parts) == pytest.approx(entry.order.tonnes, abs=0.003)
    assert mix(parts)["Fe"] == pytest.approx(62.0, abs=0.005)


def test_a_completion_that_is_put_on_hold_can_be_resolved_otherwise(rig):
    entry = aborted(rig)
    rig.ask(actions.Resolve(entry.order.id, entry.revision, "complete"))
    rig.ask(actions.HoldOrder(entry.order.id, "the rest is too small to dose"))
    assert rig.ask(actions.Resolve(entry.order.id, entry.revision + 2, "accept")).done


def test_remaking_doses_the_whole_order_again(rig):
    entry = aborted(rig)
    rig.ask(actions.Resolve(entry.order.id, entry.revision, "remake"))
    rig.operator = rig.ack_all
    rig.until(lambda: not rig.book.entries)
    last = [step for step in rig.plc.ledger if step.order == entry.order.id][-1]
    assert sum(last.tonnes.values()) == pytest.approx(entry.order.tonnes)


@pytest.mark.parametrize(
    ("action", "status"), [("accept", OrderStatus.MADE), ("cancel", OrderStatus.CANCELLED)]
)
def test_a_faulty_batch_can_be_closed(rig, action, status):
    entry = aborted(rig)
    rig.ask(actions.Resolve(entry.order.id, entry.revision, action))
    assert rig.history.entry(entry.order.id).status is status
    assert rig.active_alarms() == set()


def test_a_short_blend_is_held_though_the_plc_calls_it_a_success(rig):
    rig.plc.faults.underdosing.update(dict.fromkeys(range(1, 6), 0.9))
    step = rig.start_step()
    assert rig.ended(step).outcome.result == 0
    assert rig.book.entries[step.order_id].hold is Hold.FAULTY


def test_an_order_that_the_plc_keeps_refusing_is_held(rig_for):
    rig = rig_for(small_plant(orders=1))
    for n in (1, 2, 5):
        rig.plc.faults.unavailable.add(n)
        rig.plc.force(f"Plant.Silo[{n}].Available", True)
    rig.operator = rig.ack_all
    rig.scan()
    rig.until(lambda: rig.book.entries["P1"].hold is Hold.REFUSED)
    assert [step.result for step in rig.plc.ledger if step.order] == [3, 3, 3]


def test_an_order_does_not_start_before_its_release(rig_for):
    scenario = small_plant(orders=1)
    rig = rig_for(replace(scenario, orders=(replace(scenario.orders[0], release_min=200.0),)))
    rig.operator = rig.ack_all
    rig.until(rig.dosed_orders)
    assert 200 <= next(step.start_min for step in rig.plc.ledger if step.order) <= 206


def test_an_order_that_the_changed_site_cannot_describe_is_held(rig):
    step = rig.offer()
    rig.stop()
    plant = rig.settings.plant
    materials = tuple(replace(m, name=f"new {m.name}") for m in plant.materials)
    rig.settings, rig.orders = replace(rig.settings, plant=replace(plant, materials=materials)), ()
    rig.start().scan(10)
    assert rig.history.step(step.id).phase is Phase.WITHDRAWN
    assert rig.book.entries["P1"].note == "It cannot be made: the site has no material ore"


def test_every_action_is_journalled_with_its_user(rig):
    rig.scan()
    rig.ask(actions.HoldOrder("P4", "customer rang"), user="bo")
    rig.ask(actions.SetSiloUse("S1", False, "cleaning"), user="cy")
    rig.ask(actions.ResumeOrder("P9"), user="di")
    by_user = {event.user: event.kind for _, event in rig.history.latest_events(50)}
    assert by_user.items() >= {"bo": "order_held", "cy": "silo_use", "di": "refused"}.items()
