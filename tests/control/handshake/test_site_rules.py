"""Each way in which a site file can differ from the journal, by itself."""

from dataclasses import replace

import pytest

from edge.control.handshake import site_change
from edge.control.records.orders import Dosed, Hold, OrderEntry, OrderStatus
from edge.control.records.retained import CheckCause, KnownLevel, Numbering, RetainedState, SiloCheck
from edge.control.records.steps import Phase
from edge.plant.model import Limits, Pin, Share, Stock
from tests.control.parts import PLANT, SETTINGS, after, blend, entry_after, fill, order, transaction

NUMBERING = Numbering.of(PLANT)
SWAPPED = replace(NUMBERING, materials=("lime", "ore"))
SHADOW = replace(SETTINGS, mode="shadow")


def reconciled(*steps, **book):
    tx = transaction(*steps, **book)
    site_change.reconcile_with_site(tx)
    return tx


@pytest.mark.parametrize(
    ("was", "text"),
    [
        (Numbering(("S1",), ("ore",), ("Fe",)), ""),
        (Numbering(("X",), (), ("P",)), "Silo 1 was X and is now S1; Parameter 1 was P and is now Fe"),
        (Numbering((), ("ore", "X"), ()), "Material 2 was X and is now lime"),
    ],
)
def test_a_renumbering_names_what_has_moved(was, text):
    assert site_change.renumbering(RetainedState(numbering=was), PLANT) == text


@pytest.mark.parametrize(("count", "ending"), [(6, "is now S1"), (7, "is now S1; and 1 more")])
def test_a_renumbering_lists_six_changes_at_most(count, ending):
    was = RetainedState(numbering=Numbering(("X",) * count, (), ()))
    text = site_change.renumbering(was, replace(PLANT, silos=PLANT.silos[:1] * count))
    assert (text.count(" was "), text.endswith(ending)) == (6, True)


def adopted(silos, materials=NUMBERING.materials, **book):
    tx = transaction(numbering=replace(NUMBERING, silos=silos, materials=materials), **book)
    site_change.adopt_numbering(tx)
    return tx.retained


def test_all_that_is_known_of_a_silo_stays_with_it_under_a_new_name():
    mixed, ore = SiloCheck(CheckCause.MIXED, ""), KnownLevel("ore", 1.0)
    now = adopted(
        ("old", "S2", "S3", "gone"),
        ("old ore", "lime", "coke"),
        levels={"old": replace(ore, material="old ore"), "S2": replace(ore, material="coke"), "gone": ore},
        silo_checks={"old": mixed, "gone": mixed},
        out_of_use={"old": "repair"},
        no_fill_until_min={"old": 5.0},
    )
    assert (now.levels, now.doubt) == ({"S1": ore, "S2": replace(ore, material="")}, "")
    assert (now.silo_checks, now.out_of_use) == ({"S1": mixed}, {"S1": "repair"})
    assert now.no_fill_until_min == {"S1": 5.0}


@pytest.mark.parametrize("silos", [("gone", "S1", "S2"), ("S2", "S1", "gone", "S3")])
def test_a_silo_that_is_gone_gives_nothing_to_one_that_takes_its_number(silos):
    assert adopted(silos, out_of_use={"gone": "", "S2": ""}).out_of_use == {"S2": ""}


def test_a_silo_that_has_moved_keeps_its_own_records_though_a_new_one_has_its_number():
    assert adopted(("S2", "S3"), out_of_use={"S2": ""}).out_of_use == {"S2": ""}


@pytest.mark.parametrize(("silo", "doubt"), [("gone", "it left"), ("S1", "")])
def test_stock_that_left_is_still_asked_about_when_its_silo_is_gone(silo, doubt):
    now = adopted(("S1", "S2", "S3", "gone"), silo_checks={silo: SiloCheck(CheckCause.STOCK_LEFT, "it left")})
    assert (now.book_doubt, now.doubt) == ("it left", doubt)


def test_a_pin_and_what_was_dosed_follow_a_silo_to_its_new_name():
    pinned = OrderEntry(
        order(draws={"old": Pin(2.0), "S2": Pin()}), dosed=Dosed(1.0, {}, silo_kg={"old": 1000})
    )
    was = replace(NUMBERING, silos=("old", "S2", "S3"))
    unbegun = OrderEntry(order("C", draws={"old": Pin(1.0)}))
    tx = transaction(entries=[pinned, unbegun, free := OrderEntry(order("B"))], numbering=was)
    site_change.adopt_numbering(tx)
    now = entry_after(tx)
    assert (now.order.draws, now.dosed.silo_kg) == ({"S1": Pin(2.0), "S2": Pin()}, {"S1": 1000})
    assert (entry_after(tx, "B"), list(entry_after(tx, "C").order.draws)) == (free, ["S1"])


def test_silos_that_have_changed_places_may_read_either_level():
    levels = {"S1": KnownLevel("ore", 30.0), "S2": KnownLevel("lime", 50.0)}
    assert adopted(("S2", "S1", "S3"), levels=levels).levels == {
        "S1": KnownLevel("", 30.0, moved_t=20.0, before_t=50.0, changed=True),
        "S2": KnownLevel("", 50.0, moved_t=20.0, before_t=30.0, changed=True),
    }


@pytest.mark.parametrize(
    ("book", "numbering"), [({}, NUMBERING), ({"numbering": SWAPPED}, SWAPPED), ({"settings": SHADOW}, None)]
)
def test_only_a_live_site_that_is_not_renumbered_sets_the_numbering(book, numbering):
    assert reconciled(**book).retained.numbering == numbering


@pytest.mark.parametrize(
    ("was_shadow", "settings", "orders", "doubt"),
    [
        (True, SETTINGS, 1, True),
        (False, SETTINGS, 1, False),
        (True, SHADOW, 1, False),
        (True, SETTINGS, 0, False),
    ],
)
def test_the_book_is_checked_when_a_site_with_orders_leaves_shadow_mode(was_shadow, settings, orders, doubt):
    tx = reconciled(entries=[OrderEntry(order())] * orders, was_shadow=was_shadow, settings=settings)
    assert (bool(tx.retained.doubt), tx.retained.was_shadow) == (doubt, settings is SHADOW)
    assert bool(tx.retained.unexplained) is (was_shadow and settings is SETTINGS)


@pytest.mark.parametrize(
    ("step", "book", "phase"),
    [
        (blend(channel=2), {}, Phase.OFFERED),
        (blend(channel=3), {}, Phase.WITHDRAWN),
        (blend(kg={"S1": 1, "gone": 1}), {}, Phase.WITHDRAWN),
        (blend(of=order(material="gone")), {}, Phase.WITHDRAWN),
        (fill(), {}, Phase.OFFERED),
        (fill(material="gone"), {}, Phase.WITHDRAWN),
        (fill(heel=Stock("ore", 1.0, {})), {}, Phase.WITHDRAWN),
        (blend(Phase.RUNNING), {"numbering": SWAPPED}, Phase.LOST),
        (blend(), {"settings": SHADOW}, Phase.WITHDRAWN),
        (blend(Phase.RELEASED), {"settings": SHADOW}, Phase.RELEASED),
    ],
)
def test_a_step_that_the_site_no_longer_describes_ends(step, book, phase):
    assert after(reconciled(step, **book), step).phase is phase


@pytest.mark.parametrize(
    ("entry", "hold", "note"),
    [
        (OrderEntry(order()), None, ""),
        (OrderEntry(order(mix=dict.fromkeys("XY", Share()))), Hold.OPERATOR, "the site has no material X"),
        (OrderEntry(order(draws=dict.fromkeys("XY", Pin()))), Hold.OPERATOR, "the site has no silo X"),
        (OrderEntry(order(material="X")), Hold.OPERATOR, "the site has no material X"),
        (OrderEntry(order(spec=dict.fromkeys("PS", Limits()))), Hold.OPERATOR, "the site has no parameter P"),
        (OrderEntry(order(material="X"), OrderStatus.HELD, Hold.UNKNOWN), Hold.UNKNOWN, ""),
    ],
)
def test_an_open_order_that_the_site_cannot_make_is_held(entry, hold, note):
    entry = entry_after(reconciled(entries=[entry]))
    assert (entry.hold, entry.note.removeprefix("It cannot be made: ")) == (hold, note)


@pytest.mark.parametrize(("line", "blocked"), [(PLANT.lines, False), (PLANT.lines + 1, True)])
def test_a_batch_cannot_be_completed_on_a_line_that_is_gone(line, blocked):
    assert bool(site_change.obstacle(PLANT, OrderEntry(order(), line=line))) is blocked


def test_only_steps_that_the_site_describes_are_shown():
    kept, gone = blend(), blend(id=7, channel=PLANT.lines + 1)
    assert site_change.described_part(PLANT, transaction(kept, gone).book()).steps == {kept.id: kept}


def test_another_check_of_a_silo_that_is_gone_asks_nothing():
    assert not adopted(
        (*NUMBERING.silos, "gone"), silo_checks={"gone": SiloCheck(CheckCause.MIXED, "mixed")}
    ).doubt
