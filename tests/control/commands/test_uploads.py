from dataclasses import replace

import pytest

from edge.control.commands import actions, uploads
from edge.control.commands.actions import Command
from edge.control.records.steps import Phase
from tests.campaign.plants import small_plant


@pytest.fixture
def uploaded(rig_for):
    """A book with nothing but upload 1, of P1 to P4."""
    rig = rig_for(small_plant(orders=4))
    rig.file, rig.orders = rig.orders, ()
    rig.stop()
    rig.start()
    assert rig.ask(actions.AddOrders(rig.file, "week.csv", is_upload=True)).upload == 1
    return rig


def test_an_upload_is_undone_after_a_restart_and_the_corrected_file_is_made(uploaded):
    rig = uploaded
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    rig.ask(actions.Acknowledge(step.id))
    rig.ask(actions.HoldOrder("P4", "looks wrong"))
    rig.restart()
    assert rig.ask(actions.UndoUpload(1), user="bo").text == "4 orders of week.csv were removed."
    assert rig.history.step(step.id).phase is Phase.WITHDRAWN
    rig.restart()
    assert not rig.book.entries
    assert not rig.ask(actions.UndoUpload(1)).done
    corrected = (replace(rig.file[0], tonnes=7.0), *rig.file[1:])
    reply = rig.ask(actions.AddOrders(corrected, "week.csv", is_upload=True))
    assert (reply.text, reply.upload) == ("4 orders added", 2)
    assert not rig.ask(actions.ChangeOrder(rig.file[0], revision=1)).done
    rig.plc.faults.not_ready.clear()
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    dosed = [(step.order, sum(step.tonnes.values())) for step in rig.plc.ledger if step.order]
    assert sorted(dosed) == [(order.id, pytest.approx(order.tonnes)) for order in corrected]
    assert rig.book.retained.uploads == ()
    assert ("upload_undone", "bo") in [(e.kind, e.user) for _, e in rig.history.latest_events(500)]


def test_an_undo_leaves_the_orders_that_the_file_only_repeated(rig):
    rig.scan()
    before = rig.book.entries
    rig.ask(actions.AddOrders((*rig.orders, replace(rig.orders[0], id="N")), "more.csv", is_upload=True))
    assert rig.ask(actions.UndoUpload(1)).done
    assert rig.book.entries == before


def test_each_order_that_stands_in_the_way_is_named_and_the_rest_can_go(uploaded):
    rig = uploaded
    made = rig.ended(rig.start_step()).order_id
    running = rig.start_step().order_id
    changed, free = (order for order in rig.file if order.id not in (made, running))
    rig.ask(actions.ChangeOrder(replace(changed, tonnes=5.0), 1))
    reply = rig.ask(actions.UndoUpload(1))
    assert not reply.done
    assert set(reply.text.removeprefix("Nothing was undone: ").split("; ")) == {
        f"{made} has been made",
        f"{running} has been released to the PLC",
        f"{changed.id} has been changed since",
    }
    assert free.id in rig.book.entries
    assert rig.ask(actions.UndoUpload(1, rest=True)).text.startswith("1 order of week.csv was removed. Not")
    assert rig.book.entries.keys() == {running, changed.id}


def test_an_order_that_is_to_be_remade_has_begun(uploaded):
    entry = uploaded.short_batch()
    why = f"Nothing was undone: part of {entry.order.id} may have been dosed"
    assert uploaded.ask(actions.UndoUpload(1)).text == why
    uploaded.ask(actions.Resolve(entry.order.id, entry.revision, "remake"))
    assert uploaded.ask(actions.UndoUpload(1)).text == why


def test_a_cancelled_order_stands_in_the_way_even_in_the_same_scan_until_it_is_restored(uploaded):
    _, refused = uploaded.control(
        [Command("ana", actions.CancelOrder("P3", "wrong")), Command("bo", actions.UndoUpload(1))]
    )
    assert "P3 has been cancelled" in refused.text
    uploaded.ask(actions.RestoreOrder("P3"))
    assert uploaded.ask(actions.UndoUpload(1)).text == "4 orders of week.csv were removed."


def test_nothing_is_undone_while_the_book_is_in_doubt(uploaded):
    for mode in ("shadow", "each"):
        uploaded.settings = replace(uploaded.settings, mode=mode)
        uploaded.restart()
    assert "confirm the order book" in uploaded.ask(actions.UndoUpload(1)).text


def test_what_is_kept_of_uploads_is_bounded_and_still_counts_every_order(rig):
    many = tuple(replace(rig.orders[0], id=f"N{n}") for n in range(50))
    files = [(order,) for order in many[:25]] + [many[25:]]
    commands = [actions.AddOrders(orders, "file\udcff.csv", is_upload=True) for orders in files]
    commands += [actions.MadeByHand(order.id) for order in many[26:]]
    rig.control([Command("ana", action) for action in commands])
    assert [upload.id for upload in rig.book.retained.uploads] == list(range(7, 27))
    assert uploads.latest(rig.book)[0].obstacles[20:] == ["4 more orders have been made or cancelled"]
