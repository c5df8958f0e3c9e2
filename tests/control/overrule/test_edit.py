from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.commands.overrules import EditOffer, Waive
from edge.control.records.orders import Hold
from edge.control.records.steps import Phase
from edge.control.view.info import info_values
from edge.plant.samples import Sample
from tests.campaign.plants import small_plant
from tests.charges import charge_plant
from tests.control.estimation.conftest import add, erring_plant
from tests.control.overrule.conftest import as_shown, done, events, refused, split, waived_offer


def move_iron(rig, silo, by):
    signal = f"Plant.Silo[{silo}].Grade[1]"
    rig.plc.force(signal, rig.plc.value(signal) + by)


def test_edited_masses_are_a_new_offer_that_the_old_acknowledgement_does_not_cover(rig):
    step = rig.offer()
    done(rig, EditOffer(step.id, kg := split(step, 0.6)))
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.scan(10)
    assert not rig.ask(actions.Acknowledge(step.id)).done
    assert rig.releases() == []
    edited = rig.ended(rig.start_step())
    assert edited.id > step.id
    assert (edited.asked_by, edited.waiver, edited.outcome.kg) == ("ana", None, kg)
    (made,) = (ran for ran in rig.plc.ledger if ran.order == step.order_id)
    assert edited.work.grades == pytest.approx(made.grades, abs=1e-3)


def test_an_acknowledged_offer_that_is_edited_is_asked_for_again(rig):
    rig.plc.write("Hmi.Remote", False)
    step = rig.offer()
    done(rig, actions.Acknowledge(step.id))
    done(rig, EditOffer(step.id, split(step, 0.6)))
    rig.plc.write("Hmi.Remote", True)
    rig.scan(10)
    assert (rig.offer().phase, rig.releases()) == (Phase.OFFERED, [])


def test_a_released_step_cannot_be_edited(rig):
    step = rig.start_step()
    assert "already been released" in rig.ask(EditOffer(step.id, split(step, 0.6))).text


def test_no_waiver_lifts_a_rule_of_the_plant(rig):
    step = rig.offer()
    total = sum(step.work.kg.values())
    for kg, why in [
        ({"S1": total + 50}, "add up to"),
        ({"S3": total}, "S3 holds lime"),
        ({"S5": total}, "t usable"),
        ({"S1": total - 100, "S2": 100}, "minimum dose"),
        ({"S1": total + 5, "S2": -5}, "negative"),
        ({"S1": 0}, "No silo"),
        ({"S7": total}, "no silo S7"),
        (step.work.kg, "already has"),
    ]:
        assert why in refused(rig, EditOffer(step.id, kg, Waive("anyway", {"Fe": 58.5})))


def test_no_waiver_lifts_a_share_and_a_ratio_can_be_waived(rig_for):
    rig = rig_for(charge_plant())
    step = rig.offer()
    kg = {"S1": 2000, "S2": 10900, "S3": 1200, "S4": 900}
    assert "outside its share" in refused(rig, EditOffer(step.id, kg, Waive("anyway")))
    kg = {"S1": 4000, "S2": 9000, "S3": 1100, "S4": 900}
    done(rig, EditOffer(step.id, kg, as_shown(rig, step, kg)))
    assert "B2" in [passed.name for passed in rig.ended(rig.start_step()).waiver.limits]
    assert rig.history.entry(step.order_id).status == "made"


def test_a_limit_is_passed_only_with_a_waiver_of_the_value_that_is_predicted(rig):
    step = rig.offer()
    kg = split(step, 0.9)
    shown = as_shown(rig, step, kg)
    iron = shown.grades["Fe"]
    assert "under its limit of 60" in refused(rig, EditOffer(step.id, kg))
    assert "with a reason" in refused(rig, EditOffer(step.id, kg, replace(shown, reason=" ")))
    for grades in ({}, {"Si": iron}, {"Fe": iron + 0.01}, {"Fe": iron - 1}, {"Fe": float("nan")}):
        assert "not the one that was waived" in refused(
            rig, EditOffer(step.id, kg, replace(shown, grades=grades))
        )
    done(rig, EditOffer(step.id, kg, shown))
    (event,) = events(rig, "waiver")
    assert (event.user, event.order, event.offer) == ("ana", step.order_id, rig.offer().id)
    assert f"Fe {iron:.3f}, under its limit of 60. Reason: the furnace asked for it" in event.text


def test_a_waived_batch_survives_a_restart_is_acknowledged_in_the_plant_and_counts_as_made(rig):
    step = waived_offer(rig)
    assert info_values(rig.view)["Info.Line[1].Risk"] == 100
    rig.restart()
    rig.plc.faults.underdosing[2] = 0.985
    ended = rig.ended(rig.start_step())
    assert (ended.id, ended.waiver, ended.ack.user, ended.note) == (step.id, step.waiver, "plant HMI", "")
    assert ended.outcome.grades["Fe"] < step.work.grades["Fe"] - 0.002
    entry = rig.history.entry(step.order_id)
    assert (entry.status, entry.note, rig.active_alarms()) == ("made", step.waiver.text, set())


def test_a_batch_that_is_worse_than_its_waiver_and_the_dosing_tolerance_is_faulty(rig):
    step = waived_offer(rig)
    rig.plc.faults.underdosing[2] = 0.9
    assert "under its limit of 60" in rig.ended(rig.start_step()).note
    assert rig.book.entries[step.order_id].hold is Hold.FAULTY


@pytest.mark.parametrize(("by", "stands"), [(0.03, True), (-0.03, False)])
def test_a_waiver_covers_nothing_worse_and_no_later_offer(rig, by, stands):
    step = waived_offer(rig)
    move_iron(rig, 1, by)
    rig.scan(10)
    assert (step.id in rig.book.steps) == stands
    if not stands:
        assert "the waiver was for" in rig.history.step(step.id).note
        assert rig.offer().waiver is None
        assert rig.offer().work.grades["Fe"] >= 60


def test_a_waiver_leaves_the_other_limits_in_force(rig):
    step = waived_offer(rig)
    rig.plc.force("Plant.Silo[1].Grade[2]", 6.0)
    assert "Si is" in rig.ended(step).note


def test_the_rest_of_a_batch_is_waived_as_the_whole_batch(rig):
    entry = rig.short_batch()
    done(rig, actions.Resolve(entry.order.id, entry.revision, "complete"))
    step = rig.offer()
    move = {"S2": sum(step.work.kg.values())}
    rig.plc.force("Plant.Silo[2].Grade[1]", 75.0)
    rig.ended(step)
    step = rig.offer()
    done(rig, EditOffer(step.id, move, as_shown(rig, step, move)))
    (passed,) = rig.ended(rig.start_step()).waiver.limits
    made = rig.history.entry(entry.order.id)
    assert (made.status, passed.limit) == ("made", 64)
    assert passed.value == pytest.approx(made.dosed.grades["Fe"], abs=1e-3)


def test_no_approval_covers_a_waiver(rig_for):
    rig = rig_for(mode="shift", stray_pct=100.0)
    step = waived_offer(rig)
    assert all(work != step.work for work in rig.view.proposal.work)
    done(rig, actions.ApproveShift(rig.view.proposal.plan))
    rig.scan(5)
    assert rig.book.steps[step.id].phase is Phase.OFFERED


def test_an_approved_step_that_is_edited_past_a_limit_needs_its_own_press(rig_for):
    rig = rig_for(mode="shift", stray_pct=100.0)
    rig.plc.write("Hmi.Remote", False)
    rig.offer()
    done(rig, actions.ApproveShift(rig.view.proposal.plan))
    assert waived_offer(rig).phase is Phase.OFFERED


def test_too_much_risk_needs_a_waiver_though_every_prediction_is_within_its_limits(rig_for):
    rig = rig_for(erring_plant(orders=4), exact=False)
    step = rig.offer()
    poor, rich = (step.stock[name].grades["Fe"] for name in ("S1", "S2"))
    kg = split(step, (rich - 60.1) / (rich - poor))
    shown = as_shown(rig, step, kg)
    assert (shown.grades, 0.1 < shown.risk < 0.5) == ({}, True)
    assert "a risk of" in refused(rig, EditOffer(step.id, kg))
    for risk in (None, shown.risk / 2, 1.0):
        refused(rig, EditOffer(step.id, kg, replace(shown, risk=risk)))
    done(rig, EditOffer(step.id, kg, shown))
    edited = rig.offer()
    add(rig, Sample("L1", silo="S1", grades={"Fe": poor - 0.1}))
    assert "its risk is now" in rig.ended(edited).note


@pytest.mark.parametrize(("off", "alarms"), [(-0.1, False), (-0.6, True)])
def test_a_sample_flags_a_waived_batch_and_calls_someone_only_if_it_is_worse(rig_for, off, alarms):
    rig = rig_for(erring_plant(orders=4), exact=False)
    waived_offer(rig, 1.0)
    step = rig.ended(rig.start_step())
    record = add(rig, Sample("L1", order=step.order_id, grades={"Fe": step.work.grades["Fe"] + off}))
    assert record.flags_batch
    assert (f"flagged:{step.order_id}" in rig.active_alarms()) == alarms


def test_an_edited_offer_keeps_its_turn_on_a_silo(rig_for):
    scenario = small_plant(orders=3, lines=2)
    rig = rig_for(replace(scenario, orders=scenario.orders[::2]), offer_lead_min=120.0)
    first, second = sorted((rig.offer(1), rig.offer(2)), key=lambda step: step.id)
    done(rig, EditOffer(first.id, split(first, 0.6)))
    assert "gave way" in rig.history.step(second.id).note
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert rig.dosed_orders() == [first.order_id, second.order_id]
