"""Each state in which the controller waits for a person has a way out on the screens."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import button, go_to, row
from tests.support import wait_for


def tick_and_press(page, label, reason=None):
    page.get_by_role("dialog").get_by_role("checkbox").check()
    if reason:
        page.get_by_label("Reason").fill(reason)
    button(page, label).click()


@pytest.mark.slow
def test_an_order_made_by_hand_an_unknown_step_an_approval_and_a_new_numbering(site, visit):
    rig = site(mode="shift", keep_filling=False)
    rig.offer()
    wait_for(lambda: rig.view.book.retained.levels)
    rig.plant.inject("blend-by-hand", silo="S02", tonnes=21, instant=True)
    page = visit(rig)
    page.get_by_role("link", name="Check the order book").click()
    expect(page.locator(".doubt")).to_contain_text("S02 holds")
    button(row(page, "P004"), "By hand…").click()
    page.get_by_label("Who made it").fill("Otto, at six")
    button(page, "Count it as made").click()
    expect(row(page, "P004")).to_have_count(0)
    assert rig.history.entry("P004").note == "Made by hand. Otto, at six"

    rig.plant.inject("force", signal="Plant.Tripper.StartedId", value=5000)
    expect(page.locator(".doubt")).to_contain_text("step 5000")
    button(page, "Confirm the book…").click()
    tick_and_press(page, "Confirm the book")
    go_to(page, "Overview")
    button(page, "Not running…").click()
    tick_and_press(page, "Stop waiting for it", reason="It stands still")
    wait_for(lambda: rig.events("step_abandoned"))

    button(page, "Review the shift's plan").click()
    button(page, "Approve these steps").click()
    button(page, "Revoke…").click()
    button(page, "Revoke the approval").click()
    assert wait_for(lambda: rig.events("approval_ended"))[0].user == "otto"

    rig.stop()
    plant = rig.site.settings.plant
    plant = replace(plant, materials=plant.materials[::-1])
    rig.site = replace(rig.site, settings=replace(rig.site.settings, plant=plant))
    rig.start()
    assert "Material 1 was" in wait_for(
        lambda: rig.client("viewer").get("/api/v1/status").json()["site_doubt"]
    )
    assert rig.client("operator").post("/api/v1/site/confirm").status_code == 403
    page = visit(rig, name="enid", path="/orders")
    button(page, "Confirm the numbering…").click()
    tick_and_press(page, "Confirm the numbering")
    assert wait_for(lambda: rig.events("site_confirmed"))[0].user == "enid"
