from dataclasses import replace

import pytest

from edge.control.commands import actions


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
