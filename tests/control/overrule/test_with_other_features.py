"""Overrules and approvals, where they meet each other, an unfinished batch or a changed site file."""

from dataclasses import replace

from edge.control.commands import actions
from edge.control.commands.overrules import AskFill, CorrectSilo, EditOffer, MakeNext
from edge.control.records.book import Changes
from edge.control.records.calendar import BookedDelivery, BookedStop, Shortage
from edge.control.records.orders import Dosed
from edge.plant.plan import Method
from tests.campaign.plants import small_plant
from tests.control.overrule.conftest import as_shown, done, refused, split


def restart_with(rig, **changes):
    rig.settings = replace(rig.settings, plant=replace(rig.settings.plant, **changes))
    rig.restart()


def renamed(items, old, new):
    return tuple(replace(item, name=new) if item.name == old else item for item in items)


def test_a_correction_stays_with_a_silo_that_is_renamed(rig):
    rig.offer()
    done(rig, CorrectSilo("S1", "dipped", tonnes=9.0, material="lime"))
    correction = rig.book.retained.corrections["S1"]
    restart_with(rig, silos=renamed(rig.settings.plant.silos, "S1", "North"))
    rig.scan(3)
    done(rig, actions.ConfirmSite())
    assert rig.book.retained.corrections == {"North": correction}


def test_a_correction_follows_a_material_that_is_renamed(rig):
    rig.offer()
    done(rig, CorrectSilo("S1", "looked into it", material="lime"))
    restart_with(rig, materials=renamed(rig.settings.plant.materials, "lime", "flux"))
    done(rig, actions.ConfirmSite())
    assert rig.book.retained.corrections["S1"].material == "flux"


def test_an_approved_blend_from_a_silo_that_the_site_no_longer_has_is_asked_for_again(rig_for):
    rig = rig_for(mode="shift")
    rig.offer()
    rig.plc.write("Hmi.Remote", False)
    done(rig, actions.ApproveShift(rig.view.proposal.plan))
    assert any("S5" in work.kg for work in rig.book.retained.approval.work)
    restart_with(rig, silos=rig.settings.plant.silos[:-1])
    rig.scan(20)
    assert not any("S5" in work.kg for work in rig.book.retained.approval.work)
    assert rig.view.channels[1].offer


def test_an_order_that_lacks_only_a_rest_is_not_offered_whole_by_putting_it_next(rig):
    """A batch that ended within its mass, but off grade, holds no line while it is completed."""
    step = rig.offer()
    entry = next(entry for name, entry in rig.book.entries.items() if name != step.order_id)
    grades = {name: limits.target for name, limits in entry.order.spec.items()}
    dosed = Dosed(entry.order.tonnes - 0.1, {**step.work.grades, **grades})
    rig.journal.append(Changes((replace(entry, dosed=dosed),)))
    rig.restart()
    rig.scan(5)
    reply = rig.ask(MakeNext(entry.order.id))
    rig.scan(5)
    assert [s.work.kg for s in rig.book.steps.values() if s.order_id == entry.order.id] == []
    assert "may have been dosed" in reply.text


def test_masses_that_an_operator_has_replaced_are_no_longer_approved(rig_for):
    rig = rig_for(mode="shift")
    step = rig.offer()
    rig.plc.write("Hmi.Remote", False)
    done(rig, actions.ApproveShift(rig.view.proposal.plan))
    kg = split(step, 0.9)
    done(rig, EditOffer(step.id, kg, as_shown(rig, step, kg)))
    own = rig.offer()
    rig.plc.write("Hmi.Remote", True)
    rig.plc.force("Plant.Silo[1].Grade[1]", rig.plc.value("Plant.Silo[1].Grade[1]") - 0.02)
    rig.until(lambda: own.id not in rig.book.steps)
    rig.scan(100)
    assert step.order_id not in rig.dosed_orders()


def test_the_plant_is_still_planned_when_a_silo_that_reads_empty_is_corrected_to_full(rig_for):
    scenario = small_plant(orders=4)
    scenario = replace(scenario, stock={**scenario.stock, "S5": replace(scenario.stock["S5"], tonnes=0.0)})
    rig = rig_for(scenario, keep_filling=True, mode="shift", method=Method("search", iterations=3))
    rig.offer()
    before = rig.state.progress.planned.number
    for silo in ("S1", "S3", "S5"):
        done(rig, CorrectSilo(silo, "its level has failed", tonnes=80.0))
    rig.scan(5)
    assert (rig.state.progress.solver_fault, rig.state.progress.planned.number > before) == ("", True)
    assert "room for 0.00 t" in refused(rig, AskFill("S5", "ore", 10_000))


def test_the_calendar_follows_a_silo_and_a_material_that_are_renamed(rig):
    rig.offer()
    now_min, plant = rig.state.now_min, rig.settings.plant
    entries = (
        BookedStop("", "S1", now_min, now_min + 600),
        BookedDelivery("", "lime", now_min, 20.0),
        Shortage("", "lime", now_min + 600),
    )
    done(rig, actions.AddBookings(entries))
    restart_with(
        rig, silos=renamed(plant.silos, "S1", "North"), materials=renamed(plant.materials, "lime", "flux")
    )
    done(rig, actions.ConfirmSite())
    stop, delivery, shortage = rig.book.retained.bookings.entries()
    assert (stop.what, delivery.material, shortage.material) == ("North", "flux", "flux")
