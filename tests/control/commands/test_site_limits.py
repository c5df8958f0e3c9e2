from dataclasses import replace

import pytest

from edge.control.commands import actions, site_limits
from edge.control.commands.actions import Command
from edge.control.records.book import Changes
from edge.control.records.orders import NO_REVIEW
from edge.control.records.steps import Phase
from edge.plant.model import Limits, Product, Share
from tests.campaign.plants import SPEC, small_plant

TIGHTER = SPEC | {"Si": Limits(None, 3.0, 4.2)}


def with_ore_limits(plant, spec):
    ore, lime = plant.materials
    return replace(plant, materials=(replace(ore, spec=spec), replace(lime, spec=SPEC)))


def edit_site(rig, spec):
    rig.settings = replace(rig.settings, plant=with_ore_limits(rig.settings.plant, spec))
    rig.restart()


def listed(rig):
    found = site_limits.old_limits(rig.settings.plant, rig.book.entries.values())
    return [(old.key, old.old, old.new, old.orders, old.origin) for old in found]


@pytest.fixture
def rig(rig_for):
    """P1, P3 and P5 are ore. P3 states the max of Si by itself, with the value that the site has too."""
    scenario = small_plant(orders=5)
    orders = tuple(replace(order, stated=("max Si",) * (order.id == "P3")) for order in scenario.orders)
    rig = rig_for(replace(scenario, plant=with_ore_limits(scenario.plant, SPEC), orders=orders))
    rig.control([Command("ana", actions.HoldOrder(name, "P1 is first")) for name in ("P2", "P3", "P4", "P5")])
    return rig


def test_a_new_limit_raises_an_alarm_and_is_applied_only_where_it_was_inherited(rig):
    rig.plc.faults.not_ready.add("Line[1]")
    offer = rig.offer()
    assert offer.order_id == "P1"
    edit_site(rig, TIGHTER)
    assert listed(rig) == [("max Si", 4.5, 4.2, ["P1", "P5"], "site"), ("max Si", 4.5, 4.2, ["P3"], "order")]
    assert "limits" in rig.active_alarms()
    assert not rig.ask(actions.ApplySiteLimits(shown=4)).done
    assert not rig.ask(actions.ApplySiteLimits(("P3",))).done
    assert rig.ask(actions.ApplySiteLimits(shown=3), user="enid").done
    assert rig.history.step(offer.id).phase is Phase.WITHDRAWN
    assert rig.offer().work.order.spec == TIGHTER
    rig.restart()
    assert [entry.order.spec["Si"].max for entry in rig.book.entries.values()] == [4.2, 4.5, 4.5, 4.5, 4.2]
    assert "limits" not in rig.active_alarms()
    events = [(e.kind, e.user) for _, e in rig.history.latest_events(500) if e.kind.startswith("limit")]
    assert (
        events
        == [(f"limits_{how}", "enid") for how in ("applied", "kept", "applied")] + [("limit_changed", "")] * 2
    )


def test_kept_limits_are_asked_about_again_only_when_the_site_changes_them_again(rig):
    edit_site(rig, TIGHTER)
    assert rig.ask(actions.KeepOldLimits()).text == "3 orders keep their limits"
    rig.restart()
    assert (listed(rig), rig.book.entries["P1"].order.spec) == ([], SPEC)
    edit_site(rig, TIGHTER | {"Fe": Limits(60.0, None, 64.0)})
    assert listed(rig) == [("target Fe", 62.0, None, ["P1", "P3", "P5"], "site")]
    rig.ask(actions.ApplySiteLimits())
    assert rig.book.entries["P1"].order.spec == SPEC | {"Fe": Limits(60.0, None, 64.0)}
    edit_site(rig, {"Fe": Limits(60.0, None, 64.0), "Si": Limits(1.0, 3.0, 4.0)})
    assert {key for key, *_ in listed(rig)} == {"min Si", "max Si"}


def test_a_limit_that_an_order_repeats_is_replaced_only_on_request_and_one_set_since_is_not_listed(rig):
    edit_site(rig, TIGHTER)
    rig.ask(actions.ApplySiteLimits(("P3",), also_own=True))
    assert rig.book.entries["P3"].order.spec == TIGHTER
    for name, most in (("P1", 4.2), ("P1", 4.4), ("P5", 4.4)):
        entry, spec = rig.book.entries[name], SPEC | {"Si": Limits(None, 3.0, most)}
        assert rig.ask(
            actions.ChangeOrder(replace(entry.order, spec=spec, stated=("max Si",)), entry.revision)
        ).done
    rig.restart()
    assert listed(rig) == []


def test_a_large_book_is_changed_in_parts(rig, monkeypatch):
    monkeypatch.setattr(site_limits, "MAX_APPLIED", 1)
    edit_site(rig, TIGHTER)
    assert rig.ask(actions.ApplySiteLimits()).text.endswith("Apply again for 1 more order.")
    assert [orders for _, _, _, orders, _ in listed(rig)] == [["P3"], ["P5"]]
    assert rig.ask(actions.ApplySiteLimits()).done
    assert listed(rig) == []


def test_putting_the_site_file_back_ends_the_question(rig):
    edit_site(rig, TIGHTER)
    edit_site(rig, SPEC)
    assert (listed(rig), rig.ask(actions.KeepOldLimits()).done) == ([], False)


def test_an_order_that_has_begun_or_would_contradict_itself_is_named_and_left(rig):
    rig.start_step()
    edit_site(rig, SPEC | {"Si": Limits(4.6, 3.0, 5.0)})
    assert rig.ask(actions.ApplySiteLimits()).text == (
        "1 order has the site file's limits now. "
        "Not changed: P1 has begun; P3 would have a min of Si over its max."
    )


def test_a_file_can_be_sent_again_after_the_site_changed_a_limit_that_it_does_not_state(rig):
    edit_site(rig, TIGHTER)
    again = replace(rig.orders[0], spec=TIGHTER)
    assert rig.ask(actions.AddOrders((again,), "again.csv")).text == "0 orders added; 1 already in the book"
    assert not rig.ask(actions.AddOrders((replace(again, stated=("max Si",)),), "other.csv")).done


def test_a_change_makes_only_the_changed_limit_the_orders_own(rig):
    sent = replace(rig.orders[0], spec=SPEC | {"Fe": Limits(59.0, 62.0, 64.0)}, stated=("min Fe", "max Si"))
    rig.ask(actions.ChangeOrder(sent, 1))
    rig.ask(actions.CancelOrder("P5", "later"))
    edit_site(rig, TIGHTER | {"Fe": Limits(60.5, 62.0, 64.0)})
    rig.ask(actions.RestoreOrder("P5"))
    assert {key: orders for key, _, _, orders, origin in listed(rig) if origin == "site"} == {
        "max Si": ["P1", "P5"],
        "min Fe": ["P3", "P5"],
    }


def test_a_products_new_shares_are_a_new_limit(rig):
    def with_product(mix):
        rig.settings = replace(rig.settings, plant=replace(rig.settings.plant, products=(Product("C", mix),)))
        rig.restart()

    old, new = {"ore": Share(50.0), "lime": Share(10.0)}, {"ore": Share(70.0), "lime": Share(10.0)}
    with_product(old)
    rig.ask(actions.AddOrders((replace(rig.orders[4], id="C1", material="C", mix=old, spec={}),), "typed"))
    with_product(new)
    rig.ask(actions.KeepOldLimits())
    rig.restart()
    assert listed(rig) == []
    with_product(newer := {"ore": Share(60.0), "lime": Share(20.0)})
    assert listed(rig) == [("mix", old, newer, ["C1"], "site")]
    rig.ask(actions.ApplySiteLimits())
    assert rig.book.entries["C1"].order.mix == newer


def as_release_1_left_them(rig, **specs):
    orders = {n: replace(e.order, stated=None, spec=specs.get(n, SPEC)) for n, e in rig.book.entries.items()}
    rig.journal.append(
        Changes(tuple(replace(e, order=orders[n], limits=NO_REVIEW) for n, e in rig.book.entries.items()))
    )


def test_in_release_1_orders_a_limit_that_equals_the_sites_counts_as_inherited(rig):
    revisions = [entry.revision for entry in rig.book.entries.values()]
    as_release_1_left_them(rig, P3=SPEC | {"Si": Limits(None, 2.9, 4.4)})
    rig.restart()
    assert listed(rig) == []
    assert [entry.revision for entry in rig.book.entries.values()] == revisions
    edit_site(rig, TIGHTER)
    assert listed(rig) == [("max Si", 4.5, 4.2, ["P1", "P5"], "site")]


def test_a_wider_limit_from_release_1_is_listed_and_replaced_only_if_asked(rig):
    as_release_1_left_them(rig)
    edit_site(rig, TIGHTER)
    rig.restart()
    assert listed(rig) == [("max Si", 4.5, 4.2, ["P1", "P3", "P5"], "unknown")]
    assert "limits" not in rig.active_alarms()
    assert "may have stated these limits by itself" in rig.ask(actions.ApplySiteLimits()).text
    rig.ask(actions.ApplySiteLimits(("P1",), also_own=True))
    rig.ask(actions.KeepOldLimits())
    edit_site(rig, SPEC | {"Si": Limits(None, 3.0, 4.1)})
    assert listed(rig) == [("max Si", 4.2, 4.1, ["P1"], "site")]
