from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.handshake.site_change import reconcile_with_site
from edge.control.records.orders import Hold
from edge.control.records.retained import Numbering
from edge.control.records.steps import Phase
from edge.control.view.info import info_values
from edge.journal.database import JournalError
from edge.plant.samples import Sample, SampleState
from tests.campaign.plants import small_plant
from tests.control import parts
from tests.control.estimation.conftest import add, erring_plant


def restart_with(rig, **changes):
    rig.settings = replace(rig.settings, plant=replace(rig.settings.plant, **changes))
    rig.restart()


def iron_alone(plant):
    materials = tuple(replace(m, feed_grades={"Fe": 62.0}, lots=()) for m in plant.materials)
    return {"parameters": plant.parameters[:1], "materials": materials}


@pytest.fixture(params=["a line removed", "a parameter added"])
def edited(request, rig_for):
    """A rig with two lines, and the fields of its plant that the next start finds changed."""
    scenario = small_plant(lines=2, orders=4)
    orders = tuple(replace(order, spec={"Fe": order.spec["Fe"]}) for order in scenario.orders)
    rig, plant = rig_for(replace(scenario, orders=orders)), scenario.plant
    if request.param == "a line removed":
        return rig, {"lines": 1}
    restart_with(rig, **iron_alone(plant))
    return rig, {"parameters": plant.parameters, "materials": plant.materials}


def swapped(plant, kind):
    first, second, *rest = getattr(plant, kind)
    return {kind: (second, first, *rest)}


@pytest.mark.parametrize("kind", ["materials", "silos", "parameters"])
def test_a_new_numbering_stops_all_offers_until_the_file_is_put_back(rig, kind):
    rig.offer()
    restart_with(rig, **swapped(rig.settings.plant, kind))
    rig.acknowledge_everything()
    rig.scan(60)
    assert (rig.plc.ledger, rig.active_alarms()) == ([], {"site"})
    assert not rig.ask(actions.ConfirmBook()).done
    restart_with(rig, **swapped(rig.settings.plant, kind))
    rig.until(lambda: not rig.book.entries)
    assert rig.active_alarms() == set()


def test_a_new_numbering_is_used_once_it_is_confirmed(rig):
    rig.offer()
    assert not rig.ask(actions.ConfirmSite()).done
    restart_with(rig, **swapped(rig.settings.plant, "silos"))
    rig.scan(5)
    assert rig.view.site_doubt == "Silo 1 was S1 and is now S2; Silo 2 was S2 and is now S1"
    assert rig.ask(actions.ConfirmSite(), user="eva").done
    rig.restart()
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert ("site_confirmed", "eva") in [(e.kind, e.user) for _, e in rig.history.latest_events(500)]


def test_a_blend_that_runs_across_a_new_numbering_has_no_known_outcome(rig):
    step = rig.start_step()
    restart_with(rig, **swapped(rig.settings.plant, "silos"))
    assert rig.ended(step).phase is Phase.LOST
    assert rig.book.entries[step.order_id].hold is Hold.UNKNOWN


def test_a_material_added_at_the_end_changes_no_number(rig):
    step, plant = rig.offer(), rig.settings.plant
    restart_with(rig, materials=(*plant.materials, replace(plant.materials[0], name="coke")))
    rig.scan(5)
    assert (rig.view.channels[1].offer.id, rig.active_alarms()) == (step.id, set())


def test_a_spell_in_shadow_mode_does_not_hide_a_new_numbering(rig):
    rig.offer()
    rig.settings = replace(rig.settings, mode="shadow")
    restart_with(rig, **swapped(rig.settings.plant, "materials"))
    rig.scan(5)
    rig.settings = replace(rig.settings, mode="each")
    rig.restart()
    rig.scan(5)
    assert "site" in rig.active_alarms()


@pytest.mark.parametrize("begun", [False, True])
def test_a_batch_that_the_edited_site_cannot_complete_is_held_and_can_be_remade(edited, begun):
    rig, changes = edited
    name = rig.short_batch(channel=2).order.id

    def resolve(how):
        return rig.ask(actions.Resolve(name, rig.book.entries[name].revision, how))

    if begun:
        assert resolve("complete").done
    restart_with(rig, **changes)
    rig.scan(10)
    assert rig.book.entries[name].hold is Hold.FAULTY
    assert "cannot be made" in resolve("complete").text
    assert resolve("remake").done
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)


def test_a_start_on_an_edited_site_outlasts_a_full_disk(edited, monkeypatch):
    rig, changes = edited
    step = rig.offer(channel=2)
    rig.settings = replace(rig.settings, plant=replace(rig.settings.plant, **changes))
    rig.stop()
    rig.start()

    def fail(_):
        raise JournalError("The disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(rig.journal, "append", fail)
        rig.scan(8)
        assert info_values(rig.view)["Info.AlarmText"] == "The journal cannot be written"
    rig.scan(5)
    assert rig.history.step(step.id).phase is Phase.WITHDRAWN


def test_a_silo_that_was_removed_during_its_fill_waits_for_no_check():
    settings = replace(parts.SETTINGS, plant=replace(parts.PLANT, silos=parts.PLANT.silos[:-1]))
    step = parts.fill(Phase.RUNNING, silo="S3", material="lime")
    tx = parts.transaction(step, settings=settings, numbering=Numbering.of(parts.PLANT))
    reconcile_with_site(tx)
    assert (parts.after(tx, step).phase, tx.retained.silo_checks) == (Phase.LOST, {})


def test_a_waiting_sample_of_a_parameter_that_was_removed_is_not_used(rig_for):
    rig = rig_for(erring_plant(), exact=False)
    assert add(rig, Sample("L1", silo="S1", grades={"Fe": 58.5, "Si": 3.0})).state is SampleState.WAITING
    restart_with(rig, **iron_alone(rig.settings.plant))
    rig.scan(10)
    assert rig.history.sample("L1").note == "The site no longer has the parameter Si"
