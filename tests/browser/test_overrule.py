"""An operator overrules the planner on a touch panel. A viewer can do none of it."""

import pytest
from playwright.sync_api import expect

from edge.control.records.steps import FillWork
from edge.plant.model import Pin
from tests.browser.chromium import acknowledge_button, assert_refused, button, go_to, row
from tests.charges import charges
from tests.support import wait_for

pytestmark = pytest.mark.slow


def change(page, offer):
    button(page.locator(f'[data-offer="{offer.id}"]'), "Change…").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    return page.get_by_role("dialog")


def settled(within, name):
    return button(within, name).and_(within.locator(":not([data-settling])"))


def open_silo(page, name):
    page.locator(f'.silo[data-key="{name}"]').click()
    return page.get_by_role("dialog")


def test_an_order_is_put_next_and_that_is_undone(site, visit):
    rig = site(charges())
    first = rig.offer()
    page, viewer = visit(rig, path="/orders"), visit(rig, "vera", "/orders")
    assert_refused(viewer, button(row(viewer, "H3"), "Make next"), "orders/make-next", {"id": "H3"})
    settled(row(page, "H3"), "Make next").click()
    expect(row(page, "H3")).to_contain_text("Put next by otto")
    offer = rig.offer(after=first.id)
    assert offer.order_id == "H3"
    assert_refused(viewer, button(row(viewer, "H3"), "Not next"), "orders/undo-next", {"id": "H3"})
    settled(row(page, "H3"), "Not next").click()
    assert rig.offer(after=offer.id).order_id == first.order_id


def test_a_draw_is_pinned_and_an_order_that_is_kept_off_its_only_coke_says_why_it_waits(site, visit):
    rig = site(charges())
    first = rig.offer()
    page, viewer = visit(rig), visit(rig, "vera")
    control = button(viewer.locator(f'[data-offer="{first.id}"]'), "Change…")
    assert_refused(viewer, control, f"offers/{first.id}/pin", {"silo": "S1", "max_t": 0})
    dialog = change(page, first)
    dialog.get_by_label("Kilograms from S1").fill("5.000")
    button(dialog.locator("tr", has_text="S1"), "Pin").click()
    pinned = rig.offer(after=first.id)
    assert (pinned.order_id, pinned.work.order.draws) == (first.order_id, {"S1": Pin(5.0, 5.0)})
    button(change(page, pinned), "Unpin").click()
    free = rig.offer(after=pinned.id)
    assert (free.order_id, free.work.order.draws) == (first.order_id, {})
    button(change(page, free).locator("tr", has_text="S4"), "Keep off").click()
    page.get_by_role("link", name=f"{first.order_id} cannot be next").click()
    expect(row(page, first.order_id)).to_contain_text("of Coke, and can draw 0.0 t")


def test_masses_are_edited_and_pass_a_limit_only_with_a_waiver(site, visit):
    rig = site(charges(), speed=600, keep_filling=False)
    first = rig.offer()
    page, viewer = visit(rig), visit(rig, "vera")
    control = button(viewer.locator(f'[data-offer="{first.id}"]'), "Change…")
    assert_refused(viewer, control, f"offers/{first.id}/edit", {"kg": {"S1": 1}})
    dialog = change(page, first)
    confirm, coke = button(dialog, "Offer these masses"), dialog.get_by_label("Kilograms from S4")
    expect(confirm).to_be_disabled()
    for typed, why in (("1,5", "not a whole number"), ("3000", "outside its share")):
        coke.fill(typed)
        expect(dialog.locator(".preview")).to_contain_text(why)
        expect(confirm).to_be_disabled()
    coke.fill(str(first.work.kg["S4"]))
    for _ in range(3):
        button(dialog, "Less from S3").click()
    expect(dialog.locator(".grades .broken")).to_contain_text(["B2"])
    dialog.get_by_label("Reason for the waiver").fill("The slag is too basic")
    confirm.click()
    assert rig.view.channels[1].offer.id == first.id
    dialog.get_by_role("checkbox").check()
    confirm.click()
    edited = rig.offer(after=first.id)
    assert (edited.work.kg["S3"], sum(edited.work.kg.values())) == (first.work.kg["S3"] - 300, 15_000)
    assert (edited.waiver.user, edited.waiver.reason) == ("otto", "The slag is too basic")
    expect(viewer.locator(f'[data-offer="{edited.id}"]')).to_contain_text("Waived by otto")
    acknowledge_button(page, edited).click()
    wait_for(lambda: rig.history.entry(edited.order_id).status == "made")
    go_to(page, "History")
    expect(row(page, edited.order_id).first).to_contain_text("Under a waiver")


def test_the_masses_of_an_offer_that_has_gone_cannot_be_sent(site, visit):
    rig = site(charges())
    first = rig.offer()
    dialog = change(visit(rig), first)
    button(dialog, "More from S1").click()
    expect(button(dialog, "Offer these masses")).to_be_enabled()
    rig.client("operator").post(f"/api/v1/offers/{first.id}/reject", json={"reason": "no"})
    expect(dialog.get_by_role("alert")).to_contain_text("no longer waiting")
    expect(button(dialog, "Offer these masses")).to_be_disabled()


def test_a_fill_is_asked_for_and_a_silo_is_corrected_and_both_are_undone(site, visit):
    rig = site(charges(), keep_filling=False)
    rig.offer()
    page, viewer = visit(rig), visit(rig, "vera")
    seen = open_silo(viewer, "S5")
    assert_refused(
        viewer, button(seen, "Ask for a fill…"), "fills", {"silo": "S5", "material": "Coke", "tonnes": 9}
    )
    assert_refused(viewer, button(seen, "Correct its stock or material…"), "silos/correct", {"silo": "S5"})
    button(open_silo(page, "S5"), "Ask for a fill…").click()
    page.get_by_label("Tonnes").fill("12,5")
    button(page, "Offer this fill").click()
    fill = rig.offer(channel=0)
    assert (fill.work, fill.asked_by) == (FillWork("S5", "Limestone", 12_500), "otto")
    control = button(viewer.locator(f'[data-offer="{fill.id}"]'), "Change…")
    assert_refused(viewer, control, f"offers/{fill.id}/take-back")
    button(change(page, fill), "Leave it to the plan").click()
    wait_for(lambda: fill.id not in rig.view.book.steps)

    button(open_silo(page, "S2"), "Correct its stock or material…").click()
    page.get_by_label("Tonnes that it really holds").fill("41")
    page.get_by_label("How do you know?").fill("Dipped it")
    button(page, "Correct the silo").click()
    expect(page.locator('.silo.corrected[data-key="S2"]')).to_contain_text("41.0")
    button(seen, "Close").click()
    control = button(open_silo(viewer, "S2"), "Undo the correction")
    assert_refused(viewer, control, "silos/undo-correction", {"silo": "S2"})
    expect(open_silo(page, "S2")).to_contain_text("The PLC reports 70.0 t")
    wait_for(lambda: rig.view.now_min > rig.view.book.retained.corrections["S2"].at_min + 2 / 60)
    newer = {"silo": "S2", "tonnes": 20, "reason": "Dipped it again"}
    rig.client("engineer").post("/api/v1/silos/correct", json=newer).raise_for_status()
    button(page, "Undo the correction").click()
    expect(page.locator("#dialog .errors")).to_contain_text("has corrected S2 again")
    button(page, "Close").click()
    button(open_silo(page, "S2"), "Undo the correction").click()
    expect(page.locator('.silo.ready[data-key="S2"]')).to_contain_text("70.0")
