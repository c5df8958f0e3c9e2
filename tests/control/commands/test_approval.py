"""What an approval covers, what spends it, and what ends it."""

from dataclasses import replace

import pytest

from edge.control.commands import approval
from edge.control.commands.actions import Refused
from edge.control.handshake import outcome
from edge.control.handshake.table import Trigger, move
from edge.control.records.orders import Hold
from edge.control.records.overrules import Waiver
from edge.control.records.retained import Approval, CheckCause, Numbering, SiloCheck
from edge.control.records.steps import Phase
from edge.plant.model import Limits
from tests.control.parts import (
    NOW,
    NOW_MIN,
    SETTINGS,
    after,
    ago,
    blend,
    fill,
    last_text,
    logged,
    order,
    transaction,
)

SHIFT = replace(SETTINGS, mode="shift")
BLEND, OTHER, FILL, OTHER_FILL = blend().work, blend(of=order("B")).work, fill().work, fill(silo="S1").work
APPROVAL = Approval(3, "ana", NOW_MIN + 360, (BLEND, OTHER, OTHER_FILL, FILL, FILL), NOW)


def approved(*steps, **book):
    return transaction(*steps, **{"settings": SHIFT, "approval": APPROVAL, **book})


@pytest.mark.parametrize(
    ("shown", "change", "covered"),
    [
        (FILL, {"kg": 10_500}, True),
        (FILL, {"kg": 10_501}, False),
        (FILL, {"kg": 9499}, False),
        (FILL, {"silo": "S1"}, False),
        (FILL, {"material": "lime"}, False),
        (BLEND, {"kg": {"S1": 5500, "S2": 4000, "S3": 500}}, True),
        (BLEND, {"kg": {"S1": 6501, "S2": 4000}}, False),
        (BLEND, {"kg": {"S1": 6000, "S2": 4000, "S3": 501}}, False),
        (BLEND, {"kg": {"S1": 6000}}, False),
        (replace(BLEND, kg={"S1": 9499, "S2": 501}), {"kg": {"S1": 9499}}, False),
        (BLEND, {"grades": {"Fe": 62.2}}, True),
        (BLEND, {"grades": {"Fe": 62.21}}, False),
        (BLEND, {"grades": {"Fe": 61.79}}, False),
        (BLEND, {"order": order(tonnes=10.1)}, False),
    ],
)
def test_an_approval_covers_what_was_shown_within_five_percent(shown, change, covered):
    assert approval.covers(SHIFT, shown, replace(shown, **change)) is covered


def test_no_approval_covers_an_offer_with_a_waiver():
    waived = replace(BLEND, waiver=Waiver("ana", "the furnace asks"))
    assert not approval.covers(SHIFT, waived, waived)


def test_every_grade_must_be_as_shown():
    shown = replace(BLEND, order=order(spec=dict.fromkeys("PS", Limits(0, 1, 2))), grades={"P": 1, "S": 1})
    assert not approval.covers(SHIFT, shown, replace(shown, grades={"P": 1, "S": 2}))


def test_an_approval_takes_an_id_and_is_journalled_until_it_is_revoked():
    tx = transaction()
    approval.approve(tx, approval.Proposal(1, NOW_MIN, (FILL,)), "ana")
    assert (tx.retained.last_id, tx.retained.approval) == (
        10,
        Approval(10, "ana", NOW_MIN, (FILL,), NOW, NOW_MIN),
    )
    approval.revoke(tx, "ana")
    assert (tx.retained.approval, logged(tx)) == (None, ["shift_approved", "approval_ended"])
    with pytest.raises(Refused):
        approval.revoke(tx, "ana")


@pytest.mark.parametrize(
    ("step", "phase"),
    [(blend(), Phase.ACKNOWLEDGED), (fill(), Phase.ACKNOWLEDGED), (fill(silo="S2"), Phase.OFFERED)],
)
def test_an_approval_acknowledges_the_offers_that_it_covers(step, phase):
    tx = approved(step)
    approval.apply(tx)
    assert after(tx, step).phase is phase


@pytest.mark.parametrize(
    ("step", "left"),
    [
        (blend(Phase.ACKNOWLEDGED, kg={"S3": 10_000}), (OTHER, OTHER_FILL, FILL, FILL)),
        (fill(Phase.ACKNOWLEDGED), (BLEND, OTHER, OTHER_FILL, FILL)),
        (fill(Phase.ACKNOWLEDGED, silo="S2"), APPROVAL.work),
    ],
)
def test_a_release_spends_one_approved_step(step, left):
    tx = approved(step)
    move(tx, step, Trigger.CLEAR, "")
    approval.spend(tx)
    assert tx.retained.approval.work == left


def test_an_order_with_an_operators_own_masses_is_taken_off_and_all_else_stays():
    tx = approved()
    approval.take_off(tx, "A")
    assert tx.retained.approval.work == (OTHER, OTHER_FILL, FILL, FILL)


def test_a_changed_order_and_a_rejected_fill_are_taken_off():
    rejected = blend(id=7, of=order("C"))
    tx = approved(blend(), fill(), rejected)
    outcome.hold(tx, tx.entries["A"], Hold.OPERATOR, "")
    for step in (fill(), rejected):
        outcome.reject(tx, step, "", "ana")
    approval.update(tx)
    assert tx.retained.approval.work == (OTHER, OTHER_FILL)


@pytest.mark.parametrize(
    ("book", "why"),
    [
        ({"settings": SETTINGS}, "no longer in mode shift"),
        ({"approval": replace(APPROVAL, until_min=NOW_MIN - 120)}, "its shift is over"),
        ({"approval": replace(APPROVAL, given=ago(25 * 3600 + 1))}, "its clock has jumped"),
        ({"approval": replace(APPROVAL, given=ago(25 * 3600))}, None),
        ({"approval": replace(APPROVAL, given=None)}, None),
        ({"doubt": "a backup"}, "must be checked"),
        ({"numbering": Numbering(("X",), (), ())}, "must be checked"),
    ],
)
def test_what_ends_an_approval(book, why):
    tx = approved(**book)
    approval.update(tx)
    assert last_text(tx).endswith(why) if why else not tx.changes()


@pytest.mark.parametrize(("cause", "ends"), [(CheckCause.CHANGED, True), (CheckCause.FEEDER, False)])
def test_a_silo_ends_an_approval_only_by_a_change_that_no_step_explains(cause, ends):
    tx = approved()
    tx.require_silo_check("S1", SiloCheck(cause, ""))
    approval.update(tx)
    assert (tx.retained.approval is None) is ends


def test_a_fill_and_a_blend_never_cover_each_other():
    assert not approval.covers(SHIFT, FILL, BLEND)
    assert not approval.covers(SHIFT, BLEND, FILL)


@pytest.mark.parametrize(
    ("shown", "risk", "covered"),
    [(None, 0.01, True), (None, 0.02, False), (0.1, 0.1, True), (0.1, 0.2, False)],
)
def test_an_approval_covers_no_risk_over_the_accepted_one_unless_it_was_shown(shown, risk, covered):
    assert approval.covers(SHIFT, replace(BLEND, risk=shown), replace(BLEND, risk=risk)) is covered


@pytest.mark.parametrize("given", [APPROVAL, None])
@pytest.mark.parametrize("from_backup", [True, False])
def test_an_approval_ends_when_its_journal_is_opened_only_if_that_is_a_backup(given, from_backup):
    tx = approved(approval=given, from_backup=from_backup)
    approval.end_if_restored(tx)
    assert tx.retained.approval == (None if from_backup else given)
