"""What becomes of single records when the site file renames or loses what they name."""

from dataclasses import replace

import pytest

from edge.control.handshake.site_change import adopt_numbering, described_part, obstacle
from edge.control.records.calendar import BookedStop, Bookings, Shortage
from edge.control.records.orders import Dosed, OrderEntry
from edge.control.records.overrules import Correction
from edge.control.records.retained import Approval, Numbering
from edge.plant.model import Stock
from tests.control.parts import FE, NOW_MIN, ORE, PLANT, blend, fill, order, transaction

OLD_NAMES = Numbering(("S1", "S2", "old silo"), ("ore", "old lime"), ("Fe",))


def test_a_correction_follows_its_silo_and_its_material_to_their_new_names():
    made = Correction("ana", "counted", NOW_MIN, material="old lime")
    tx = transaction(numbering=OLD_NAMES, corrections={"old silo": made})
    adopt_numbering(tx)
    assert tx.retained.corrections == {"S3": replace(made, material="lime")}


@pytest.mark.parametrize(("silo", "material", "revision"), [("old silo", "old lime", 8), ("S3", "lime", 7)])
def test_the_calendar_gets_a_new_revision_only_if_a_name_in_it_changes(silo, material, revision):
    def calendar(silo, material, revision):
        stop, shortage = BookedStop("a", silo, 0.0, 1.0), Shortage("b", material, 1.0)
        return Bookings(stops=(stop,), shortages=(shortage,), revision=revision)

    tx = transaction(numbering=OLD_NAMES, bookings=calendar(silo, material, 7))
    adopt_numbering(tx)
    assert tx.retained.bookings == calendar("S3", "lime", revision)


def test_an_approval_keeps_only_the_steps_that_the_site_can_run():
    kept, lost = blend().work, fill(silo="old silo").work
    book = transaction(approval=Approval(3, "ana", NOW_MIN, (kept, lost))).book()
    assert described_part(PLANT, book).retained.approval.work == (kept,)


def test_a_step_is_left_out_if_any_of_its_silos_has_other_parameters():
    step = replace(blend(), stock={"S1": ORE, "S2": Stock("ore", 50.0, {"Si": 3.0})})
    assert described_part(PLANT, transaction(step).book()).steps == {}


@pytest.mark.parametrize(("grades", "why"), [(FE, None), ({}, "the Fe of what was dosed is not known")])
def test_a_batch_cannot_be_completed_if_the_site_has_gained_a_parameter(grades, why):
    assert obstacle(PLANT, OrderEntry(order(), dosed=Dosed(4.0, grades))) == why
