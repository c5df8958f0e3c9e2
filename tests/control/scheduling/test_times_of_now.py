"""Times, lateness and reasons follow the clock, and the journal keeps what was read."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.records.calendar import BookedStop
from edge.control.records.steps import TRIPPER
from edge.hmi.forecast import Forecasts
from edge.plant.model import Delivery, Stop
from edge.plant.plan import Method
from tests.campaign.plants import small_plant
from tests.control.scheduling.test_replacement import plant_that_needs_lime


@pytest.fixture
def rig(rig_for):
    """This planner begins with P1, which is due first."""
    scenario = small_plant(orders=4)
    return rig_for(replace(scenario, orders=(replace(scenario.orders[0], tonnes=6.0), *scenario.orders[1:])))


def forecast_of(rig):
    return Forecasts(rig.settings.calendar).of(rig.view)


def stand(rig, minutes):
    until_min = rig.view.now_min + minutes
    rig.advance(minutes - 6, 60 * (minutes - 6) if not rig.wire.up else 0.5)
    rig.until(lambda: rig.view.now_min >= until_min)


@pytest.mark.parametrize("link_up", [True, False])
def test_after_seven_idle_hours_the_plan_starts_now(rig, link_up):
    offer = rig.offer()
    assert not forecast_of(rig).late_min
    rig.wire.up = link_up
    stand(rig, 420)
    forecast, now = forecast_of(rig), rig.view.now_min
    assert min(forecast.start_min.values()) == forecast.start_min[offer.order_id] == pytest.approx(now)
    late = {
        o.id: forecast.end_min[o.id] - o.due_min for o in rig.orders if forecast.end_min[o.id] > o.due_min
    }
    assert late.keys() >= {"P1", "P2", "P3"} and forecast.late_min == pytest.approx(late)
    assert forecast.late_reasons["P1"] == f"offer {offer.id} waits for an acknowledgement"
    assert forecast.late_reasons["P2"] == "it is overdue already"
    hours, minutes = divmod(round(now + offer.minutes - rig.orders[0].due_min), 60)
    assert rig.view.channels[1].offer.why.endswith(f"It should end {hours} h {minutes} min late.")


def test_the_journal_keeps_the_reason_that_was_read_at_the_press(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    offer = rig.offer()
    stand(rig, 200)
    shown = rig.view.channels[1].offer.why
    assert "before it is due" in offer.why and shown.endswith("late.")
    rig.ask(actions.Acknowledge(offer.id))
    rig.scan(5)
    assert rig.view.channels[1].offer.why != shown
    rig.plc.faults.not_ready.clear()
    assert rig.ended(offer).why == shown


def test_the_reason_of_a_fill_follows_the_book(rig_for):
    rig = rig_for(plant_that_needs_lime(300, 400))
    assert rig.offer(TRIPPER).why == "Open orders need 30 t of lime; the silos hold 0 t."
    rig.ask(actions.CancelOrder("L2", ""))
    assert rig.view.channels[TRIPPER].offer.why == "Open orders need 15 t of lime; the silos hold 0 t."


def test_each_late_order_is_given_its_reason(rig_for):
    scenario = plant_that_needs_lime(60)
    ore = [
        replace(scenario.orders[0], id=f"P{n}", material="ore", due_min=due) for n, due in ((1, 10), (2, 40))
    ]
    rig = rig_for(replace(scenario, orders=(*ore, *scenario.orders)), scan_min=0.1, offer_lead_min=1.0)
    rig.start_step()
    assert forecast_of(rig).late_reasons == {
        "P1": "it is being blended now",
        "P2": "the line has 1 other blend to make first",
        "L1": "it waits for S5 to be filled with lime",
    }


def test_blends_that_no_longer_fit_before_a_stop_are_shown_after_it(rig):
    rig.offer()
    start_min = rig.view.now_min
    rig.ask(actions.AddBookings((BookedStop("", "Line[1]", start_min + 200, start_min + 600),)))
    rig.scan(3)
    assert max(forecast_of(rig).end_min.values()) < start_min + 200
    rig.wire.up = False
    stand(rig, 150)
    forecast = forecast_of(rig)
    for order, end_min in forecast.end_min.items():
        assert end_min <= start_min + 200 or forecast.start_min[order] >= start_min + 600
    assert any("waits for the stop of Line" in why for why in forecast.late_reasons.values())


@pytest.mark.slow
@pytest.mark.parametrize("case", ["plain", "two lines", "product silos", "delivery", "stop"])
def test_the_forecast_is_what_a_prompt_operator_then_gets(rig_for, case):
    scenario = small_plant(orders=4, lines=1 + (case == "two lines"))
    if case == "product silos":
        scenario = replace(scenario, plant=replace(scenario.plant, product_silos=2))
    elif case == "delivery":
        scenario = replace(plant_that_needs_lime(300), deliveries={"lime": (Delivery(90.0, 100.0),)})
    elif case == "stop":
        scenario = replace(scenario, stops=(Stop("Line[1]", 70.0, 150.0),))
    rig = rig_for(scenario, scan_min=0.5, method=Method("aspt"))
    rig.scan(20)
    expected = forecast_of(rig).end_min
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    ended = {step.order_id: step.ended_min for step in rig.history.latest_steps(20) if step.order_id}
    assert ended == pytest.approx(expected, abs=14)
