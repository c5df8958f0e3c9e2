"""The operator's ways out, and their limits."""

import pytest

from edge.control.commands import actions, recovery
from edge.control.commands.actions import Command, Refused
from edge.control.records.retained import CheckCause, KnownLevel, Numbering, SiloCheck
from edge.control.records.steps import Phase
from tests.control.parts import PLANT, after, blend, channel, image, logged, transaction

LEVELS = dict.fromkeys(("S1", "S2"), KnownLevel("ore", 50.0))
LEFT, MIXED = SiloCheck(CheckCause.STOCK_LEFT, "gone"), SiloCheck(CheckCause.MIXED, "mixed")


def test_a_recalled_step_that_is_abandoned_and_then_starts_blocks_every_release(rig):
    step = rig.offer()
    rig.plc.write("Hmi.Line[1].AckId", step.id)
    rig.until(lambda: rig.releases())
    rig.wire.up = False
    for _ in range(2):
        assert rig.control([Command("ana", actions.AbandonStep(step.id, "the belt stands"))])[0].done
    rig.control(
        [Command("ana", actions.Resolve(step.order_id, rig.book.entries[step.order_id].revision, "remake"))]
    )
    rig.scan_min, rig.wire.up = 0.1, True
    second = rig.offer()
    rig.ask(actions.Acknowledge(second.id))
    rig.scan(5)
    assert rig.plc.value("Plant.Line[1].StartedId") == step.id
    assert rig.releases() == [step.id]


@pytest.mark.parametrize(
    ("phase", "becomes", "abandoned"),
    [
        (Phase.RELEASED, Phase.RECALLED, {}),
        (Phase.RECALLED, Phase.LOST, {}),
        (Phase.RUNNING, Phase.LOST, {1: 5}),
    ],
)
def test_a_step_that_is_abandoned_is_recalled_first(phase, becomes, abandoned):
    tx = transaction(step := blend(phase), abandoned={2: 1})
    recovery.abandon_step(tx, "ana", actions.AbandonStep(5, ""), None)
    assert (after(tx, step).phase, tx.retained.abandoned) == (becomes, {2: 1} | abandoned)


def test_a_step_that_only_the_plc_knows_can_be_abandoned():
    tx = transaction()
    recovery.abandon_step(tx, "ana", actions.AbandonStep(8, ""), image(channel(started_id=8)))
    assert (tx.retained.abandoned, logged(tx)) == ({1: 8}, ["step_abandoned"])


@pytest.mark.parametrize(
    ("number", "shown"),
    [(5, None), (8, None), (8, image(channel(started_id=7))), (8, image(channel(started_id=8, done_id=8)))],
)
def test_an_offer_or_a_step_that_does_not_run_cannot_be_abandoned(number, shown):
    with pytest.raises(Refused):
        recovery.abandon_step(transaction(blend()), "ana", actions.AbandonStep(number, ""), shown)


@pytest.mark.parametrize("shown", [None, "a backup"])
def test_confirming_the_book_answers_only_for_stock_that_left(shown):
    tx = transaction(doubt="a backup", silo_checks={"S1": LEFT, "S2": MIXED}, levels=LEVELS)
    recovery.confirm_book(tx, "ana", actions.ConfirmBook(shown))
    assert (tx.retained.book_doubt, tx.retained.silo_checks) == ("", {"S2": MIXED})
    assert (tx.retained.levels, logged(tx)) == (LEVELS, ["book_confirmed"])


@pytest.mark.parametrize(("doubt", "shown"), [("", None), ("a backup", "something else")])
def test_only_the_doubt_that_was_shown_can_be_confirmed(doubt, shown):
    with pytest.raises(Refused):
        recovery.confirm_book(transaction(doubt=doubt), "ana", actions.ConfirmBook(shown))


def test_a_new_numbering_is_confirmed_once():
    tx = transaction(numbering=Numbering(("X",), (), ()))
    recovery.confirm_site(tx, "eva")
    assert (tx.retained.numbering, logged(tx)) == (Numbering.of(PLANT), ["site_confirmed"])
    with pytest.raises(Refused):
        recovery.confirm_site(tx, "eva")


@pytest.mark.parametrize(
    ("in_use", "book", "check"),
    [
        (True, {}, None),
        (False, {}, None),
        (True, {"silo_checks": {"S1": MIXED}}, None),
        (False, {"silo_checks": {"S1": LEFT}}, LEFT),
        (True, {"silo_checks": {"S1": LEFT}, "out_of_use": {"S1": "", "S2": ""}}, LEFT),
    ],
)
def test_a_silo_is_put_in_or_out_of_use(in_use, book, check):
    blocks = {"S1": 1.0, "S2": 1.0}
    tx = transaction(**{"out_of_use": {"S2": ""}, **book}, levels=LEVELS, no_fill_until_min=blocks)
    text = recovery.set_silo_use(tx, "ana", actions.SetSiloUse("S1", in_use))
    now = tx.retained
    assert (text, logged(tx)) == ("S1 is in use" if in_use else "S1 is out of use", ["silo_use"])
    assert set(now.out_of_use) == set(now.no_fill_until_min) == ({"S2"} if in_use else {"S1", "S2"})
    assert (now.silo_checks.get("S1"), now.levels) == (check, LEVELS)


@pytest.mark.parametrize("silo", ["S1", "S9"])
def test_a_silo_that_is_unknown_or_has_lost_stock_cannot_be_put_in_use(silo):
    with pytest.raises(Refused):
        recovery.set_silo_use(transaction(silo_checks={"S1": LEFT}), "ana", actions.SetSiloUse(silo, True))
