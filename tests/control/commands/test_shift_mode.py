from dataclasses import replace

import pytest

from edge.control.commands import actions
from edge.control.commands.approval import covers
from edge.control.records.calendar import BookedStop
from edge.control.records.steps import BlendWork, Phase
from edge.control.settings import Settings
from edge.plant.model import Limits, Order, Stock
from tests.campaign.plants import SPEC, small_plant
from tests.control.scheduling.test_replacement import plant_that_needs_lime


@pytest.fixture
def rig(rig_for):
    return rig_for(mode="shift")


def approve(rig):
    rig.offer()
    proposal = rig.view.proposal
    assert rig.ask(actions.ApproveShift(proposal.plan)).done
    return proposal


def test_one_approval_runs_the_shift_and_is_in_the_journal_for_each_step(rig):
    approve(rig)
    rig.until(lambda: not rig.book.entries)
    acks = [step.ack for step in rig.history.latest_steps(10, ran_only=True) if step.order_id]
    assert [(ack.user, ack.approval) for ack in acks] == [("ana", rig.book.retained.approval.id)] * 4
    assert rig.view.proposal is None


def test_a_restored_backup_does_not_bring_back_an_approval_that_was_revoked(rig, tmp_path):
    rig.plc.faults.not_ready.add("Line[1]")
    approve(rig)
    rig.history.back_up(tmp_path / "backup")
    rig.restart()
    assert rig.ask(actions.RevokeApproval()).done
    rig.restore(tmp_path / "backup")
    rig.plc.faults.not_ready.clear()
    rig.scan(30)
    assert (rig.releases(), rig.book.retained.approval) == ([], None)
    approve(rig)
    rig.restart()
    rig.until(lambda: not rig.book.entries)


def test_nothing_moves_before_the_approval(rig):
    rig.scan(50)
    assert rig.releases() == []


def test_a_page_that_shows_an_older_plan_cannot_approve(rig):
    rig.offer()
    shown = rig.view.proposal.plan
    rig.ask(actions.AddOrders((replace(rig.orders[0], id="rush"),), "typed"))
    rig.scan(3)
    assert not rig.ask(actions.ApproveShift(shown)).done
    assert rig.releases() == []


def test_an_order_added_afterwards_is_asked_for(rig):
    approve(rig)
    rig.ask(
        actions.AddOrders((replace(rig.orders[0], id="late", due_min=rig.orders[3].due_min + 999),), "typed")
    )
    rig.scan(150)
    assert rig.view.channels[1].offer.order_id == "late"
    assert sorted(rig.dosed_orders()) == ["P1", "P2", "P3", "P4"]


def test_a_recipe_that_differs_past_the_tolerance_is_asked_for(rig):
    proposal = approve(rig)
    first = proposal.work[0].order
    for n in (3, 4) if first.material == "ore" else (1, 2):
        rig.plc.force(f"Plant.Silo[{n}].Grade[1]", rig.plc.value(f"Plant.Silo[{n}].Grade[1]") + 1.5)
    rig.scan(150)
    offer = rig.view.channels[1].offer
    assert offer.ack is None
    assert offer.work.order.material != first.material


def test_an_approval_ends_with_its_shift_and_outlasts_a_restart(rig):
    proposal = approve(rig)
    rig.restart()
    rig.scan(3)
    assert rig.book.retained.approval is not None
    rig.until(lambda: rig.book.retained.approval is None)
    assert 0 <= rig.view.now_min - proposal.until_min <= rig.scan_min


def approve_while_not_ready(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    step = rig.offer()
    approve(rig)
    assert rig.book.steps[step.id].phase is Phase.ACKNOWLEDGED
    return step


@pytest.mark.parametrize(
    ("sd", "stray_pct", "change", "covered"),
    [
        (0.1, 5, 0.19, True),
        (0.1, 5, 0.21, False),
        (0.3, 5, 0.29, True),
        (0.3, 5, 0.31, False),
        (0.3, 0, 0.01, False),
    ],
)
def test_a_grade_may_move_by_a_share_of_its_window_or_by_the_uncertainty_that_was_shown(
    sd, stray_pct, change, covered
):
    settings = Settings(small_plant().plant, stray_pct=stray_pct)
    order = Order("P1", "ore", 12.0, 100.0, {"Fe": Limits(60.0, 62.0, 64.0)})
    shown = BlendWork(order, {"S1": 12_000}, {"Fe": 62.0}, 0.001, {"Fe": sd})
    later = replace(shown, grades={"Fe": 62.0 - change}, sd={"Fe": 1.0})
    assert covers(settings, shown, later) is covered


@pytest.mark.parametrize(("iron", "runs"), [(60.05, False), (62.15, True)])
def test_an_approval_covers_the_grades_that_were_shown(rig_for, iron, runs):
    scenario = small_plant(orders=0)
    stock = {name: replace(stock, material="lime") for name, stock in scenario.stock.items()}
    stock["S1"] = Stock("ore", 70.0, {"Fe": 62.0, "Si": 3.0})
    rig = rig_for(
        replace(scenario, stock=stock, orders=(Order("P1", "ore", 12.0, 100.0, SPEC),)), mode="shift"
    )
    approve_while_not_ready(rig)
    rig.plc.force("Plant.Silo[1].Grade[1]", iron)
    rig.scan(5)
    rig.plc.faults.not_ready.clear()
    rig.scan(30)
    assert rig.dosed_orders() == (["P1"] if runs else [])


def test_a_rejected_blend_is_asked_for_when_its_order_is_resumed(rig):
    step = approve_while_not_ready(rig)
    rig.ask(actions.Reject(step.id, "wrong recipe"))
    rig.ask(actions.ResumeOrder(step.order_id))
    rig.plc.faults.not_ready.clear()
    rig.scan(120)
    assert step.order_id not in rig.dosed_orders()
    assert step.order_id in rig.book.entries


def test_each_of_three_equal_fills_is_covered_once(rig_for):
    rig = rig_for(small_plant(orders=0), mode="shift", keep_filling=True)
    step = rig.offer(channel=0)
    rig.plc.faults.not_ready.add("Tripper")
    rig.ask(actions.ApproveShift(rig.view.proposal.plan))
    state, inputs = rig.scanner.latest
    retained = replace(
        state.book.retained, approval=replace(state.book.retained.approval, work=(step.work,) * 3)
    )
    rig.scanner.latest = replace(state, book=replace(state.book, retained=retained)), inputs
    rig.plc.faults.not_ready.clear()
    rig.ended(step)
    assert rig.book.retained.approval.work == (step.work,) * 2


@pytest.mark.parametrize("end", ["revoked", "shift over", "silo changed"])
def test_what_an_approval_has_covered_ends_with_it(rig, end):
    step = approve_while_not_ready(rig)
    if end == "revoked":
        assert rig.ask(actions.RevokeApproval()).done
        assert not rig.ask(actions.RevokeApproval()).done
    elif end == "shift over":
        rig.plc.clock_offset_s = 8 * 3600
    else:
        rig.plc.fill_by_hand("S3", "lime", 8.0)
    rig.scan(15)
    rig.plc.faults.not_ready.clear()
    rig.scan(30)
    assert rig.dosed_orders() == []
    assert rig.history.step(step.id).note == "the approval that covered it has ended"


def asks(rig):
    return [step for step in rig.book.steps.values() if step.phase is Phase.OFFERED and rig.view.proposal]


def test_an_order_that_can_wait_does_not_disturb_the_approved_plan(rig):
    proposal = approve(rig)
    rig.ask(
        actions.AddOrders(
            (replace(rig.orders[0], id="later", tonnes=5.0, due_min=rig.view.now_min + 400),), "typed"
        )
    )
    rig.until(lambda: asks(rig))
    assert rig.dosed_orders() == [work.order.id for work in proposal.work]
    ran = {step.order_id: step.work.kg for step in rig.history.latest_steps(10, ran_only=True)}
    assert ran == {work.order.id: work.kg for work in proposal.work}


def test_an_urgent_order_is_worth_a_press_and_that_press_covers_the_rest(rig):
    approve(rig)
    rig.ask(actions.AddOrders((replace(rig.orders[0], id="rush", due_min=rig.view.now_min),), "typed"))
    assert [step.order_id for step in rig.until(lambda: asks(rig))] == ["rush"]
    assert len(rig.dosed_orders()) <= 1
    assert rig.ask(actions.ApproveShift(rig.view.proposal.plan)).done
    rig.until(lambda: not rig.book.entries, 150)


def test_the_masses_are_corrected_to_keep_an_approved_grade(rig):
    proposal = approve_and_hold(rig)
    shown = next(work for work in proposal.work if work.order.material == "lime")
    for n in (3, 4):
        rig.plc.force(f"Plant.Silo[{n}].Grade[1]", rig.plc.value(f"Plant.Silo[{n}].Grade[1]") + 0.3)
    rig.plc.faults.not_ready.clear()
    step = rig.until(
        lambda: next((s for s in rig.book.steps.values() if s.order_id == shown.order.id and s.ack), None), 60
    )
    assert step.ack.approval and step.work.kg != shown.kg
    assert abs(step.work.grades["Fe"] - shown.grades["Fe"]) <= 0.2
    assert all(abs(step.work.kg[name] - kg) <= 50 * shown.order.tonnes for name, kg in shown.kg.items())


def approve_and_hold(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    return approve(rig)


def test_nothing_is_offered_that_the_end_of_the_shift_would_take_back(rig):
    rig.plc.clock_offset_s = 60 * (480 - 50)
    rig.scan(3)
    approve(rig)
    rig.until(lambda: rig.book.retained.approval is None)
    rig.scan(3)
    assert rig.dosed_orders()
    assert [step for step in rig.history.latest_steps(10) if step.phase is Phase.WITHDRAWN] == []


def test_an_approved_fill_is_not_run_once_its_order_is_cancelled(rig_for):
    rig = rig_for(plant_that_needs_lime(300), mode="shift")
    rig.plc.faults.not_ready.add("Tripper")
    rig.offer(channel=0)
    rig.ask(actions.ApproveShift(rig.view.proposal.plan))
    rig.ask(actions.CancelOrder("L1", ""))
    rig.plc.faults.not_ready.clear()
    rig.scan(20)
    assert rig.plc.ledger == []


def test_one_approval_covers_a_fill_and_the_blend_that_waits_for_it(rig_for):
    scenario = plant_that_needs_lime(300)
    materials = tuple(replace(material, lots=()) for material in scenario.plant.materials)
    rig = rig_for(replace(scenario, plant=replace(scenario.plant, materials=materials)), mode="shift")
    rig.offer(channel=0)
    rig.ask(actions.ApproveShift(rig.view.proposal.plan))
    rig.until(lambda: not rig.book.entries, 150)
    assert rig.dosed_orders() == ["L1"]


@pytest.mark.slow
@pytest.mark.parametrize(("what", "asked"), [("S3", False), ("S1", True), ("Line[1]", True)])
def test_a_stop_makes_an_order_urgent_only_if_that_order_needs_the_equipment(rig, what, asked):
    approve(rig)
    now = rig.view.now_min
    rig.ask(actions.AddBookings((BookedStop("", what, now + 140, now + 2000),)))
    rig.ask(
        actions.AddOrders(
            (replace(rig.orders[0], id="new", tonnes=8, due_min=now + 1500, priority=5),), "typed"
        )
    )
    rig.until(lambda: asks(rig))
    assert (len(rig.dosed_orders()) < 4 or any(s.started_min for s in rig.book.steps.values())) is asked
