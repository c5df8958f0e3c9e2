"""Stops, deliveries, shortages and product silos, judged by what the simulated plant did."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.calendar import BookedDelivery, BookedStop, Shortage
from edge.plant.calendar import to_minutes
from edge.plant.model import Stop
from edge.plant.rules import violations
from simulators.record import record
from tests.campaign.plants import START, small_plant
from tests.charges import charge_plant
from tests.service.processes import as_plan

T0 = to_minutes(START)


def enter(rig, *entries):
    return rig.ask(actions.AddBookings(entries))


def finish(rig):
    """Make every order. Returns the alarms that were raised on the way."""
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    return [event.text for _, event in rig.history.latest_events(10_000) if event.kind == "alarm"]


def stop(what, from_min, to_min):
    return {"what": what, "from_min": from_min, "to_min": to_min}


@pytest.mark.parametrize(
    ("changes", "channel", "waiting"),
    [
        ({"stops": [stop("Line[1]", 25, 200)]}, 1, "H1 waits for the stop of Line 1, from 06:25 to 09:20"),
        ({"stops": [stop("S4", 0, 200)]}, 1, "H1 waits for the stop of S4, from 06:00 to 09:20"),
        ({"stops": [stop("Tripper", 0, 200)], "limestone_t": 0}, 0, "waits for the stop of Tripper"),
        (
            {"deliveries": {"Limestone": [{"at_min": 200, "tonnes": 9}]}, "limestone_t": 0},
            0,
            "waits for the Limestone due at 09:20",
        ),
        ({"product_silos": 1}, 1, "waits for a product silo, free at"),
    ],
)
def test_a_wait_for_the_calendar_is_shown_keeps_the_rules_and_is_no_alarm(rig_for, changes, channel, waiting):
    scenario = charge_plant(**changes)
    rig = rig_for(scenario, scan_min=1.5, keep_filling=True)
    rig.acknowledge_everything()
    rig.until(lambda: waiting in rig.view.channels[channel].waiting, scans=100)
    assert finish(rig) == []
    assert violations(scenario, as_plan(record(rig.plc))) == []


def test_a_stop_that_the_plc_does_not_know_withdraws_the_offer_and_moves_it_to_the_other_line(rig_for):
    scenario = small_plant(lines=2, orders=3)
    rig = rig_for(scenario)
    offer = rig.offer()
    assert enter(rig, BookedStop("", "Line[1]", T0 + 20, T0 + 900)).done
    assert "waits for the stop of Line 1" in rig.ended(offer).note
    assert finish(rig) == []
    assert violations(replace(scenario, stops=(Stop("Line[1]", 20, 900),)), as_plan(record(rig.plc))) == []
    assert rig.plc.minutes < 900


def test_an_acknowledged_step_is_not_released_before_a_short_stop_ends(rig_for):
    rig = rig_for(small_plant(orders=1), scan_min=0.5)
    offer = rig.offer()
    until_min = rig.plc.minutes + 20
    enter(rig, BookedStop("", "Line[1]", T0, T0 + until_min))
    rig.acknowledge_everything()
    rig.until(lambda: "waits for the stop" in rig.view.channels[1].waiting, scans=10)
    assert rig.ended(offer).phase == "done"
    assert rig.plc.ledger[0].start_min >= until_min


def test_a_release_that_the_plc_has_not_started_is_recalled_for_a_new_stop(rig_for):
    rig = rig_for(small_plant(orders=2))
    first = rig.ended(rig.start_step())
    offer = rig.offer()
    rig.acknowledge_everything()
    rig.until(lambda: rig.book.steps[offer.id].phase == "released")
    rig.plc.faults.not_ready.add("Line[1]")
    enter(rig, BookedStop("", "Line[1]", T0, T0 + 300))
    assert rig.ended(offer).phase == "withdrawn"
    assert rig.dosed_orders() == [first.order_id]


def test_rejecting_a_fill_for_lack_of_feed_blocks_its_material_and_no_silo(rig_for):
    rig = rig_for(charge_plant(limestone_t=0))
    offer = rig.offer(channel=0)
    reply = rig.ask(actions.Reject(offer.id, "no truck", T0 + 480))
    assert reply.text == f"Offer {offer.id} was rejected. No Limestone until 14:00 (no truck)"
    assert not rig.book.retained.no_fill_until_min
    rig.restart()
    assert finish(rig) == []
    assert 480 <= rig.plc.ledger[0].start_min < 500


def test_only_a_fill_can_be_rejected_for_lack_of_feed(rig):
    offer = rig.offer()
    assert not rig.ask(actions.Reject(offer.id, "no", T0 + 480)).done
    assert rig.book.steps[offer.id].phase == "offered"


def test_removing_a_shortage_lets_the_fill_start(rig_for):
    rig = rig_for(charge_plant(limestone_t=0))
    enter(rig, Shortage("truck", "Limestone", T0 + 600))
    rig.until(lambda: "due at 16:00" in rig.view.channels[0].waiting, scans=30)
    assert rig.ask(actions.RemoveBooking("truck")).done
    assert rig.start_step(channel=0).work.material == "Limestone"
    assert rig.plc.minutes < 120


def test_fills_use_up_a_delivery_and_sending_it_again_adds_no_feed(rig_for):
    rig = rig_for(charge_plant(1, limestone_t=0), keep_filling=True)
    load = BookedDelivery("ERP 7", "Limestone", T0, 12.0)
    assert "fills take only the Limestone that is entered" in enter(rig, load).text
    finish(rig)
    rig.restart()
    assert enter(rig, load).text == "The calendar has that already"
    rig.scan(30)
    fed_t = sum(sum(step.tonnes.values()) for step in rig.plc.ledger if step.material == "Limestone")
    assert 5 <= fed_t <= 12.001
    assert rig.book.retained.bookings.on_hand_t(rig.state.now_min) == {"Limestone": pytest.approx(12 - fed_t)}
    assert rig.ask(actions.SetFeed("Limestone", 40.0)).done
    assert rig.book.retained.bookings.on_hand_t(rig.state.now_min) == {"Limestone": 40.0}
    assert rig.ask(actions.SetFeed("Limestone", None)).done
    assert not rig.book.retained.bookings.deliveries


def test_an_order_that_no_delivery_covers_has_an_alarm(rig_for):
    rig = rig_for(charge_plant(limestone_t=0, deliveries={"Limestone": []}))
    rig.until(lambda: "unplanned" in rig.active_alarms(), scans=30)


def test_a_restart_keeps_the_product_silos_and_a_person_can_free_one(rig_for):
    orders = [replace(order, due_min=order.due_min + 2000) for order in small_plant(orders=2).orders]
    scenario = replace(small_plant(), orders=tuple(orders))
    rig = rig_for(scenario, plant=replace(scenario.plant, product_silos=1))
    first = rig.ended(rig.start_step())
    rig.restart()
    rig.until(lambda: "waits for a product silo" in rig.view.channels[1].waiting, scans=30)
    assert rig.ask(actions.EmptyProductSilo(first.order_id)).done
    assert finish(rig) == []
    assert rig.plc.minutes < 300


def test_the_site_files_entries_are_taken_once_and_leave_with_it(rig):
    first, second = BookedStop("", "S1", T0, T0 + 60), BookedStop("", "S2", T0, T0 + 60)

    def stops_after(*entries):
        rig.ask(actions.AddBookings(entries, from_site=True))
        return {stop.what: stop.id for stop in rig.book.retained.bookings.stops}

    rig.scan()
    rig.ask(actions.RemoveBooking(stops_after(first, second)["S1"]))
    assert stops_after(first, second).keys() == {"S2"}
    assert not stops_after(first)


@pytest.mark.parametrize(
    "entry",
    [
        BookedStop("", "Line[2]", T0, T0 + 1),
        BookedStop("", "S1", T0, T0),
        BookedDelivery("", "sand", T0, 1.0),
        Shortage("", "ore", T0 - 1),
    ],
)
def test_one_wrong_entry_refuses_them_all(rig, entry):
    rig.scan(3)
    assert not enter(rig, BookedStop("", "S1", T0, T0 + 60), entry).done
    assert not list(rig.book.retained.bookings.entries())


def test_counts_of_the_feed_do_not_fill_the_calendar(rig):
    enter(rig, BookedDelivery("truck", "ore", T0, 30.0))
    for tonnes in (20.0, 19.0, 18.0):
        assert rig.ask(actions.SetFeed("ore", tonnes)).done
    assert [(d.tonnes, d.left_t) for d in rig.book.retained.bookings.deliveries] == [(30, 0), (18, 18)]


def test_no_offer_waits_for_the_product_silo_of_a_batch_that_it_would_keep_from_its_rest(rig_for):
    scenario = small_plant(lines=2, orders=3, stock_t=(60, 70))
    orders = tuple(replace(order, material="ore", due_min=1.0) for order in scenario.orders)
    rig = rig_for(replace(scenario, plant=replace(scenario.plant, product_silos=1), orders=orders))
    entry = rig.short_batch()
    rig.scan(30)
    assert rig.ask(actions.Resolve(entry.order.id, entry.revision, "complete")).done
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries, scans=200)
