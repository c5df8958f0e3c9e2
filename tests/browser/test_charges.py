"""A charge of four materials, and the calendar, on a touch panel."""

import pytest
from playwright.sync_api import expect

from edge.plant.model import Pin, Share
from tests.browser.chromium import button, row
from tests.charges import charges
from tests.support import wait_for


@pytest.mark.slow
def test_a_fill_is_rejected_for_lack_of_feed_and_the_shortage_is_removed_again(site, visit):
    rig = site(charges(limestone_t=0))
    rig.offer(channel=0)
    page = visit(rig)
    button(page.get_by_label("Tripper", exact=True), "Reject…").click()
    page.get_by_label("Reason").fill("The truck is late")
    page.get_by_label("no Limestone until").fill("2027-03-15T14:00")
    button(page, "Reject the offer").click()
    expect(page.get_by_label("Tripper", exact=True)).to_contain_text("waits for the Limestone due at 14:00")
    page.goto(f"{rig.url}/plan?show=calendar")
    button(row(page, "None until 14:00"), "Remove…").click()
    button(page, "Remove it").click()
    assert rig.offer(channel=0).work.material == "Limestone"


def test_an_offer_shows_its_shares_and_its_order_keeps_its_mix_when_it_is_changed(site, visit):
    rig = site(charges())
    page = visit(rig)
    expect(page.locator(".shares tr")).to_have_count(4)
    expect(page.locator(".grades")).to_contain_text("B2")
    before = rig.view.book.entries["H2"].order
    page.goto(f"{rig.url}/orders")
    button(row(page, "H2"), "Change…").click()
    page.get_by_label("Coke max").fill("7,5")
    page.get_by_text("Priority and pinned draws").click()
    page.get_by_label("S1 min_t").fill("4")
    button(page, "Save the order").click()
    after = wait_for(lambda: (entry := rig.view.book.entries["H2"]).revision > 1 and entry.order)
    assert (after.mix, after.draws) == ({**before.mix, "Coke": Share(4, 7.5)}, {"S1": Pin(4)})
    assert (after.material, after.spec, after.priority) == (before.material, before.spec, 1)
