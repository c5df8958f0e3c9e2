"""Fills that an operator asks for, and corrections of a silo."""

from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.commands.overrules import AskFill, CorrectSilo, EditOffer, TakeBackOffer, UndoCorrection
from edge.control.records.calendar import Shortage
from edge.control.records.steps import TRIPPER, FillWork, Phase
from edge.plant.plan import Method
from tests.campaign.plants import small_plant
from tests.control.estimation.conftest import erring_plant
from tests.control.overrule.conftest import done, events, refused


def drawn_t(rig, silo):
    return (
        sum(
            step.outcome.kg.get(silo, 0)
            for step in rig.history.latest_steps(99, ran_only=True)
            if step.order_id and step.outcome
        )
        / 1000
    )


def test_a_fill_that_no_order_needs_stays_on_offer_and_runs_once_acknowledged(rig):
    rig.ended(rig.start_step())
    before_t, released = rig.plc.stock()["S5"].tonnes, rig.releases()
    done(rig, AskFill("S5", "lime", 30_000))
    step = rig.offer(TRIPPER)
    rig.scan(10)
    assert (step.work, step.asked_by, rig.releases()) == (FillWork("S5", "lime", 30_000), "ana", released)
    assert rig.ended(rig.start_step(TRIPPER)).id == step.id
    assert (rig.plc.stock()["S5"].material, rig.plc.stock()["S5"].tonnes) == (
        "lime",
        pytest.approx(before_t + 30),
    )


def test_it_takes_the_place_of_the_planners_fill_and_taking_it_back_blocks_no_silo(rig_for):
    rig = rig_for(keep_filling=True)
    planned = rig.offer(TRIPPER)
    done(rig, AskFill("S5", "ore", 12_000))
    assert rig.history.step(planned.id).phase is Phase.WITHDRAWN
    done(rig, TakeBackOffer(rig.offer(TRIPPER).id))
    assert rig.offer(TRIPPER).work == planned.work


def test_a_fill_is_checked_like_any_other(rig):
    rig.offer()
    done(rig, actions.AddBookings((Shortage("", "lime", rig.state.now_min + 200, "no truck"),)))
    for action, why in [
        (AskFill("S1", "lime", 10_000), "not empty"),
        (AskFill("S5", "ore", 79_500), "has room for 79.00 t"),
        (AskFill("S5", "ore", 9_000), "minimum fill"),
        (AskFill("S5", "lime", 20_000), "waits for the lime"),
        (AskFill("S5", "coke", 20_000), "no material coke"),
        (AskFill("S6", "ore", 20_000), "no silo S6"),
    ]:
        assert why in refused(rig, action)


@pytest.mark.parametrize("erring", [False, True])
@pytest.mark.parametrize("planner", ["aspt", "search"])
def test_no_more_is_drawn_than_was_counted_even_from_a_stuck_level(rig_for, erring, planner):
    scenario = (erring_plant if erring else small_plant)(orders=3)
    rig = rig_for(scenario, exact=not erring, method=Method(planner, iterations=3))
    rig.plc.force("Plant.Silo[1].Tonnes", scenario.stock["S1"].tonnes)
    rig.offer()
    done(rig, CorrectSilo("S1", "dipped", tonnes=9.0))
    rig.restart()
    rig.acknowledge_everything()
    rig.until(lambda: not rig.book.entries)
    assert 3 < drawn_t(rig, "S1") <= 8.1
    assert rig.book.retained.corrections["S1"].tonnes == pytest.approx(9 - drawn_t(rig, "S1"))
    assert not any(step.note for step in rig.history.latest_steps(99, ran_only=True))


def test_more_stock_than_is_read_is_never_drawn_and_never_overflowed_or_mixed(rig):
    step = rig.offer()
    done(rig, CorrectSilo("S5", "the level reads low", tonnes=50.0))
    assert "3.00 t usable" in refused(rig, EditOffer(step.id, {"S5": sum(step.work.kg.values())}))
    assert step.work.kg["S5"] == 3000
    assert "room for 33.00 t" in refused(rig, AskFill("S5", "ore", 40_000))
    assert "does not take lime" in refused(rig, AskFill("S5", "lime", 20_000))
    done(rig, UndoCorrection("S5"))
    done(rig, AskFill("S5", "lime", 70_000))
    assert [event.user for event in (*events(rig, "silo_corrected"), *events(rig, "correction_ended"))] == [
        "ana"
    ] * 2


def test_taking_a_correction_back_brings_a_plan_for_the_orders_that_it_held_up(rig_for):
    rig = rig_for(small_plant(orders=1))
    step = rig.offer()
    done(rig, actions.AddBookings((Shortage("", "ore", rig.state.now_min + 2000, "no truck"),)))
    for silo in ("S1", "S2"):
        done(rig, CorrectSilo(silo, "bridged", tonnes=0.0))
    rig.scan(10)
    assert step.id not in rig.book.steps
    for silo in ("S1", "S2"):
        done(rig, UndoCorrection(silo))
    rig.until(lambda: rig.view.channels[1].offer, 10)


def test_a_silo_whose_material_is_corrected_is_used_for_neither_until_the_plc_agrees(rig):
    step = rig.offer()
    done(rig, CorrectSilo("S1", "looked into it", material="lime"))
    done(rig, CorrectSilo("S1", "and dipped it", tonnes=30.0))
    assert "S1 is corrected to lime" in rig.history.step(step.id).note
    rig.acknowledge_everything()
    rig.scan(120)
    assert rig.dosed_orders()
    assert drawn_t(rig, "S1") == 0
    assert "S1 is corrected to lime" in rig.ask(AskFill("S1", "ore", 10_000)).text
    rig.plc.force("Plant.Silo[1].Material", 2)
    rig.until(lambda: "S1" not in rig.book.retained.corrections)
    assert "S1" in rig.book.retained.silo_checks


@pytest.mark.parametrize("first", ["corrected", "made"])
def test_a_correction_does_not_hide_an_order_that_was_made_by_hand(rig, first):
    step = rig.offer()
    rig.scan(12)
    rig.plc.write("Hmi.Remote", False)
    done(rig, actions.Acknowledge(step.id))
    left = {name: step.stock[name].tonnes - kg / 1000 for name, kg in step.work.kg.items()}
    for doing in (first, "made" if first == "corrected" else "corrected"):
        if doing == "made":
            rig.plc.blend_by_hand({name: kg / 1000 for name, kg in step.work.kg.items()}, order=step.order_id)
        else:
            for name, tonnes in left.items():
                done(rig, CorrectSilo(name, "dipped", tonnes=tonnes))
    rig.plc.write("Hmi.Remote", True)
    rig.scan(20)
    assert (rig.releases(), rig.book.retained.corrections) == ([], {})
    assert "doubt" in rig.active_alarms()
    done(rig, CorrectSilo("S1", "dipped again", tonnes=left["S1"]))
    rig.scan(5)
    assert rig.book.retained.book_doubt


def test_a_blend_with_an_unknown_outcome_counts_in_full(rig):
    step = rig.offer()
    done(rig, CorrectSilo("S1", "dipped", tonnes=30.0))
    done(rig, actions.AbandonStep(rig.start_step().id, "nothing moves"))
    assert rig.book.retained.corrections["S1"].tonnes == pytest.approx(30 - step.work.kg["S1"] / 1000)


def test_a_correction_that_makes_no_sense_or_comes_from_an_old_page_is_refused(rig):
    step = rig.offer()
    for action, why in [
        (CorrectSilo("S1", "x", tonnes=81.0), "0 to 80 t"),
        (CorrectSilo("S1", "x", material="coke"), "no material"),
        (CorrectSilo("S1", "x", material="ore"), "already reports"),
        (CorrectSilo("S1", "x", tonnes=20.0, shown_t=step.stock["S1"].tonnes + 5), "since it was shown"),
        (UndoCorrection("S1"), "no correction"),
    ]:
        assert why in refused(rig, action)
    rig.start_step()
    assert "is moving the stock" in rig.ask(CorrectSilo("S1", "x", tonnes=20.0)).text


def test_an_order_that_is_made_by_hand_from_a_silo_whose_material_is_corrected_is_noticed(rig_for):
    scenario = small_plant(orders=2)
    rig = rig_for(replace(scenario, orders=scenario.orders[1:]))
    step = rig.offer()
    rig.scan(12)
    done(rig, CorrectSilo("S1", "the PLC calls it ore", material="lime"))
    rig.plc.blend_by_hand({"S1": step.work.order.tonnes}, order=step.order_id)
    rig.scan(20)
    assert rig.book.retained.book_doubt
    assert step.id not in rig.book.steps
