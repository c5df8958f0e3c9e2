from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.book import Changes
from edge.control.records.orders import Hold, OrderStatus


def make_the_rest(rig):
    rig.acknowledge_everything()
    rig.until(lambda: all(entry.hold for entry in rig.book.entries.values()) and not rig.book.steps)
    rig.scan(20)


def as_release_1_left_it(rig, name):
    entry = rig.history.entry(name)
    rig.journal.append(Changes((replace(entry, order=replace(entry.order, stated=None), begun=False),)))


def test_a_cancelled_order_is_restored_after_a_restart_and_made_once(rig):
    rig.offer()
    rig.ask(actions.CancelOrder("P1", "mistake"))
    rig.restart()
    assert not rig.ask(actions.RestoreOrder("P1", revision=1)).done
    assert rig.ask(actions.RestoreOrder("P1", revision=2), user="bo").text == "P1 is open again"
    rig.restart()
    make_the_rest(rig)
    assert sorted(rig.dosed_orders()) == ["P1", "P2", "P3", "P4"]
    assert ("order_restored", "bo") in [(e.kind, e.user) for _, e in rig.history.latest_events(500)]


def test_only_a_cancelled_order_is_restored(rig):
    made = rig.ended(rig.start_step()).order_id
    for name in (made, "P4", "nobody"):
        assert rig.ask(actions.RestoreOrder(name)).text == f"{name} is not a cancelled order"


@pytest.mark.parametrize("way", ["resolved", "cancelled", "remade", "lost", "lost in release 1.0"])
def test_an_order_that_was_partly_dosed_comes_back_held_and_is_not_dosed_again(rig, way):
    if way.startswith("lost"):
        step = rig.start_step()
        rig.ask(actions.AbandonStep(step.id, "nothing moves"))
        entry = rig.book.entries[step.order_id]
    else:
        entry = rig.short_batch()
    name = entry.order.id
    if way in ("resolved", "remade"):
        rig.ask(actions.Resolve(name, entry.revision, "cancel" if way == "resolved" else "remake"))
    rig.ask(actions.CancelOrder(name, "not wanted"))
    if way.endswith("1.0"):
        as_release_1_left_it(rig, name)
    assert "on hold" in rig.ask(actions.RestoreOrder(name)).text
    entry = rig.book.entries[name]
    assert (entry.hold, entry.line) == (Hold.UNKNOWN, None)
    assert not rig.ask(actions.ResumeOrder(name)).done
    assert not rig.ask(actions.Resolve(name, entry.revision, "complete")).done
    rig.acknowledge_everything()
    rig.scan(60)
    assert rig.dosed_orders().count(name) == 1


def test_an_order_that_was_cancelled_during_a_check_of_the_book_comes_back_held(rig_for):
    rig = rig_for(mode="shadow")
    rig.scan()
    rig.settings = replace(rig.settings, mode="each")
    rig.restart()
    rig.ask(actions.CancelOrder("P2", "it was made last week"))
    assert rig.ask(actions.ConfirmBook()).done
    rig.ask(actions.RestoreOrder("P2"))
    assert rig.book.entries["P2"].hold is Hold.UNKNOWN


def test_release_1_cancelled_orders_that_were_made_by_hand_so_its_orders_come_back_held(rig):
    rig.ask(actions.CancelOrder("P2", "made by hand"))
    as_release_1_left_it(rig, "P2")
    rig.ask(actions.RestoreOrder("P2"))
    assert rig.book.entries["P2"].hold is Hold.OPERATOR
    assert rig.ask(actions.ResumeOrder("P2")).done


def test_sending_a_cancelled_order_again_says_so_and_does_not_revive_it(rig):
    rig.ask(actions.CancelOrder("P2", "not wanted"))
    reply = rig.ask(actions.AddOrders(rig.orders, "again.csv"))
    assert (reply.done, reply.cancelled) == (True, ("P2",))
    assert reply.text.startswith("0 orders added; 3 already in the book. P2 is cancelled")
    rig.restart()
    assert rig.history.entry("P2").status is OrderStatus.CANCELLED
    assert [e.kind for _, e in rig.history.latest_events(500)].count("cancelled_sent_again") == 1


@pytest.mark.parametrize(("setting", "largest_t"), [(None, 400.0), (25.0, 25.0)])
def test_no_command_brings_in_more_than_the_largest_batch(rig_for, setting, largest_t):
    rig = rig_for(max_batch_t=setting)
    largest = replace(rig.orders[0], id="large", tonnes=largest_t)
    over = replace(largest, tonnes=largest_t + 0.5)
    assert (
        f"more than the largest batch, {largest_t:g} t" in rig.ask(actions.AddOrders((over,), "typed")).text
    )
    assert rig.ask(actions.AddOrders((largest,), "typed")).done
    assert "more than the largest batch" in rig.ask(actions.ChangeOrder(over, 1)).text
    rig.ask(actions.CancelOrder("large", "no"))
    rig.settings = replace(rig.settings, max_batch_t=20.0)
    rig.restart()
    assert "more than the largest batch" in rig.ask(actions.RestoreOrder("large")).text
