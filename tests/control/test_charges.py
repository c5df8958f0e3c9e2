"""Charges of several materials, and moisture, judged by the simulated plant's truth."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.handshake import batch
from edge.control.inputs.signals import Quality, Reading
from edge.control.records.book import Book
from edge.control.records.orders import Dosed, Hold, OrderEntry
from edge.control.records.steps import BlendWork
from edge.control.scheduling.jobs import RecipeJob
from edge.control.scheduling.progress import PlanProgress, QueuedBlend
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.control.scheduling.recipe_request import recipe_requests
from edge.control.transaction import Transaction
from edge.plant.grades import breaches, with_ratios
from edge.plant.instruments import typical_instruments
from edge.plant.model import Pin, Share
from edge.plant.plan import Blend, Method
from edge.plant.samples import Sample, SampleState
from edge.rehearsal.run import Trial, rehearse
from edge.service.solve import solve
from simulators.ledger import add_to_batch
from tests.campaign.plants import small_plant
from tests.charges import charge_plant, charges


def true_batch(rig, order):
    found = None
    for step in rig.plc.ledger:
        if step.order == order and step.tonnes:
            found = add_to_batch(found, step)
    return found


def true_grades(rig, order):
    return with_ratios(rig.settings.plant, true_batch(rig, order).grades)


def pinned(**draws):
    return charge_plant(orders=[charges()["orders"][0] | {"draws": draws}])


def test_an_offer_predicts_and_its_outcome_records_the_true_grades_and_ratio(rig_for):
    rig = rig_for(pinned(S1={"min_t": 5, "max_t": 5.5}))
    step = rig.ended(rig.start_step())
    assert 5000 <= step.work.kg["S1"] <= 5500
    assert step.work.grades == pytest.approx(true_grades(rig, "H1"), abs=1e-3)
    assert step.outcome.grades == pytest.approx(true_grades(rig, "H1"), abs=1e-3)
    assert step.outcome.grades["B2"] == pytest.approx(1.4, abs=0.01)
    assert rig.history.entry("H1").status == "made"


@pytest.mark.parametrize(
    ("kg", "why"),
    [
        ({"S1": 2000, "S2": 10900, "S3": 1200, "S4": 900}, "Rich ore is 13.33% of it"),
        ({"S1": 6000, "S2": 6900, "S3": 1200, "S4": 900}, "pinned to at most 5.5 t"),
        ({"S1": 4000, "S2": 9000, "S3": 1100, "S4": 900}, "B2 is"),
    ],
)
def test_a_recipe_that_breaks_a_share_a_pin_or_a_ratio_is_never_offered(rig_for, monkeypatch, kg, why):
    monkeypatch.setattr("edge.service.solve.solve_recipe", lambda _: {n: m / 1000 for n, m in kg.items()})
    rig = rig_for(pinned(S1={"max_t": 5.5}))
    failure = rig.until(lambda: rig.state.progress.no_recipe.get("H1"))
    assert why in failure.why
    assert not any(isinstance(step.work, BlendWork) for step in rig.book.steps.values())


@pytest.mark.parametrize("silo", [2, 3, 4])
def test_the_rest_of_an_aborted_charge_brings_the_whole_batch_to_its_shares_and_targets(rig_for, silo):
    rig = rig_for(pinned(S1={"min_t": 4, "max_t": 7}), scan_min=1.0)
    rig.plc.faults.underdosing[silo] = 0.2
    rig.ended(rig.start_step())
    rig.plc.faults.underdosing.clear()
    entry = rig.book.entries["H1"]
    assert entry.hold is Hold.FAULTY
    assert rig.ask(actions.Resolve("H1", entry.revision, "complete")).done
    rig.ended(rig.start_step())
    made = rig.history.entry("H1")
    assert made.status == "made"
    assert not breaches(true_grades(rig, "H1"), made.order.spec)
    # Half a kilogram of coke, which the report rounds away, moves C by 0.003.
    assert made.dosed.grades == pytest.approx(true_grades(rig, "H1"), abs=5e-3)
    assert 4000 <= made.dosed.silo_kg["S1"] <= 7000
    assert 600 <= made.dosed.material_kg["Coke"] <= 1200


def test_the_rest_has_the_shares_and_pins_that_are_left():
    order = replace(pinned(S1={"min_t": 4, "max_t": 7}).orders[0], tonnes=20.0)
    dosed = Dosed(10.0, {}, 0.0, {"S1": 5000, "S4": 1000}, {"Rich ore": 5000, "Lean ore": 1000, "Coke": 1000})
    rest = batch.remainder(OrderEntry(order, dosed=dosed))
    assert rest.draws == {"S1": Pin(0.0, 2.0)}
    assert (rest.mix["Rich ore"], rest.mix["Lean ore"].min) == (Share(0.0, 100.0), 20.0)
    assert rest.mix["Coke"].max == pytest.approx(6.0)
    too_much = replace(dosed, material_kg={"Coke": 1700})
    assert list(batch.excesses(order, too_much, 2.0)) == [
        "1.700 t of Coke was dosed, over its limit of 1.600 t"
    ]


def test_a_new_recipe_leaves_the_stock_that_a_later_order_is_pinned_to(rig_for):
    rig = rig_for(small_plant(orders=1))
    offer = rig.offer()
    usable_t = rig.plc.scenario.stock["S5"].tonnes - 1
    assert offer.work.kg["S5"] == pytest.approx(1000 * usable_t)
    later = replace(offer.work.order, id="later", draws={"S5": Pin(2.0)})
    tx = Transaction(rig.settings, Book({o.id: OrderEntry(o) for o in (offer.work.order, later)}), 0, 0, 0)
    planned = QueuedBlend(Blend("P1", 0, 20, {"S1": 7.0, "S2": 7.0}), {})
    projected = ProjectedStock(tx, rig.state.image)
    requests = recipe_requests(
        tx, projected, PlanProgress(), planned, offer.work.order, [*offer.work.kg], None
    )
    assert solve(RecipeJob(1, requests)).recipe.get("S5", 0) <= usable_t - 2 + 1e-6


@pytest.mark.parametrize(("pin_t", "made"), [(2.8, True), (2.95, False)])
def test_a_pinned_order_may_use_most_of_the_margin_over_a_reserve(rig_for, pin_t, made):
    scenario = small_plant(orders=1)  # S5 holds 4 t, and 1 t is its reserve.
    order = replace(scenario.orders[0], draws={"S5": Pin(pin_t)})
    plant = replace(scenario.plant, silos=tuple(replace(s, materials=()) for s in scenario.plant.silos))
    rig = rig_for(replace(scenario, plant=plant, orders=(order,)), level_tolerance_t=0.5)
    rig.scan(15)
    assert (bool(rig.view.channels[1].offer), "unplanned" in rig.active_alarms()) == (made, not made)


def test_a_charge_keeps_a_tenth_of_its_window_against_dosing_error(rig_for):
    order = charges()["orders"][0] | {"spec": {"B2": {"min": 1.3, "target": 1.5, "max": 1.5}}}
    rig = rig_for(charge_plant(orders=[order]), grade_margin_pct=1.0)
    assert rig.offer().work.grades["B2"] == pytest.approx(1.48, abs=2e-3)


def test_a_batch_whose_feeder_missed_a_pin_is_held(rig_for):
    raw = charges()["orders"][0] | {"draws": {"S4": {"min_t": 0.9, "max_t": 1}}, "spec": {}}
    rig = rig_for(charge_plant(orders=[raw]))
    rig.plc.faults.underdosing[4] = 0.8
    assert "from S4 was dosed, under its limit of 0.900 t" in rig.ended(rig.start_step()).note


def test_stock_of_any_of_its_materials_that_leaves_unexplained_puts_the_book_in_doubt(rig_for):
    rig = rig_for(charge_plant())
    rig.offer()
    rig.plc._equipment.silos[3].tonnes -= 10
    assert "S4 holds" in rig.until(lambda: rig.book.retained.book_doubt)


def test_an_approved_shift_covers_its_charges(rig_for):
    rig = rig_for(charge_plant(), mode="shift")
    rig.operator = lambda: rig.plc.write("Hmi.Remote", True)
    rig.offer()
    assert rig.ask(actions.ApproveShift(rig.view.proposal.plan)).done
    rig.until(lambda: not rig.book.entries, scans=300)


def moisture(rig, silo):
    known = rig.book.retained.moisture[silo]
    return pytest.approx(known.pct), known.source


def test_a_sample_sets_the_moisture_until_it_is_withdrawn(rig_for):
    rig = rig_for(charge_plant())
    first = rig.offer()
    assert moisture(rig, "S4") == (11, "feed")
    assert rig.ask(actions.AddSamples((Sample("L1", silo="S4", moisture_pct=25.0),), "the HMI")).done
    assert (moisture(rig, "S4"), rig.history.sample("L1").state) == ((25, "sample"), SampleState.USED)
    assert rig.ended(first).phase == "withdrawn"
    assert rig.offer().work.kg["S4"] > 1.1 * first.work.kg["S4"]
    rig.restart()
    assert rig.ask(actions.WithdrawSample("L1")).done
    assert moisture(rig, "S4") == (11, "feed")


def test_a_signal_comes_first_and_its_last_figure_stays_while_it_is_bad(rig_for):
    rig, probe = rig_for(charge_plant()), [Reading(14.0)]
    readings = rig.wire.readings
    rig.wire.readings = lambda values: {**readings(values), "Plant.Silo[4].Moisture": probe[0]}
    rig.scan(12)
    rig.ask(actions.AddSamples((Sample("L1", silo="S4", moisture_pct=25.0),), "the HMI"))
    assert (moisture(rig, "S4"), rig.history.sample("L1").state) == ((14, "signal"), SampleState.NOT_USED)
    probe[0] = Reading(60.0)
    rig.scan()
    probe[0] = Reading(14.0)
    rig.scan(5)
    assert moisture(rig, "S4") == (14, "signal")
    probe[0] = Reading(0.0, Quality.BAD)
    rig.until(lambda: "moisture" in rig.active_alarms(), scans=30)
    assert moisture(rig, "S4") == (14, "last reading")


def test_a_fill_mixes_its_moisture_with_the_heels(rig_for):
    rig = rig_for(charge_plant(limestone_t=1), first_moisture_pct={"S3": 20.0, "S5": 20.0})
    for contents in rig.plc._equipment.silos[2::2]:
        contents.moisture_pct = 20.0
    rig.ask(actions.SetSiloUse("S5", False, "repair"))
    rig.ended(rig.start_step(channel=0))
    assert 2 < rig.book.retained.moisture["S3"].pct < 20
    assert moisture(rig, "S3") == (rig.plc._equipment.silos[2].moisture_pct, "feed")


def test_with_erring_instruments_charges_have_a_risk_and_their_samples_are_used():
    scenario = charge_plant(5)
    stated = typical_instruments({"Fe": 0.2, "SiO2": 0.05, "CaO": 0.1, "C": 0.1})
    scenario = replace(scenario, plant=replace(scenario.plant, instruments=replace(stated, sample_min=5.0)))
    found = rehearse(scenario, Trial(Method("aspt"), seed=1))
    assert (len(found.batches), found.off_specification, found.alarms) == (5, 0, [])
    assert found.samples
    for made in found.batches:
        assert made.offer.risk < 0.011
        assert abs(made.offer.grades["B2"] - made.grades["B2"]) < 4 * made.offer.sd["B2"] < 0.2
