"""A page must never approve what its operator has not seen, nor show old values as live."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import acknowledge_button, button

UPDATES = "**/live/screen/*"


def replace_offer(rig, offer):
    """Somebody else holds its order, and another is offered in its place."""
    rig.client("engineer").post("/api/v1/orders/hold", json={"id": offer.order_id, "reason": "not yet"})
    return rig.offer(after=offer.id)


def test_a_stale_page_cannot_approve_the_newer_offer(site, visit):
    rig = site()
    old = rig.offer()
    page = visit(rig)
    # The page is told that nothing has changed.
    frame = {"version": page.locator("body").get_attribute("data-version"), "parts": {}}
    page.route(UPDATES, lambda route: route.fulfill(json=frame))
    page.wait_for_event("request", lambda request: "/live/screen/" in request.url)
    new = replace_offer(rig, old)
    acknowledge_button(page, old).click()
    expect(page.get_by_role("status")).to_have_text(f"Offer {old.id} no longer stands")
    assert rig.offer().id == new.id and not rig.events("acknowledged") and not rig.plant.ledger()


def test_an_offer_that_has_just_appeared_ignores_presses_and_keys(site, visit):
    rig = site()
    old = rig.offer()
    page = visit(rig)
    acknowledge_button(page, old).focus()
    # The press comes at the moment when the new button appears.
    page.evaluate(
        """old => new MutationObserver((_, observer) => {
            const button = document.querySelector(`[data-offer]:not([data-offer="${old}"]) [data-post]`);
            if (!button) return;
            observer.disconnect();
            button.dispatchEvent(new PointerEvent("pointerdown", {bubbles: true}));
            button.dispatchEvent(new MouseEvent("click", {bubbles: true, detail: 1}));
        }).observe(document.body, {childList: true, subtree: true})""",
        old.id,
    )
    new = replace_offer(rig, old)
    expect(page.get_by_role("status")).to_contain_text("the screen changed just as you pressed")
    expect(acknowledge_button(page, new)).to_be_visible()
    expect(page.locator("main")).to_contain_text(f"Offer {old.id} was withdrawn: its order was put on hold")
    expect(page.get_by_role("region", name="Line 1")).to_be_focused()
    page.keyboard.press("Enter")
    acknowledge_button(page, new).press("Shift")
    assert not rig.events("acknowledged")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text(f"Offer {new.id} was acknowledged")


@pytest.mark.slow
def test_updates_keep_typed_text_focus_and_a_slow_click(site, visit):
    rig = site(speed=60)
    rig.plant.set_speed(60)  # The clock on the screen must tick.
    old = rig.offer()
    page = visit(rig)
    button(page, "Reject…").click()
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.type("Half a rea")
    new = replace_offer(rig, old)
    expect(page.get_by_role("dialog")).to_contain_text(f"Offer {old.id} is no longer waiting")
    page.keyboard.type("son")
    expect(page.get_by_label("Reason")).to_have_value("Half a reason")
    expect(button(page, "Reject the offer")).to_be_disabled()
    button(page, "Back").click()

    acknowledge_button(page, new).hover()
    page.mouse.down()
    expect(page.locator("time")).not_to_have_text(page.locator("time").text_content())
    page.mouse.up()
    expect(page.get_by_role("status")).to_have_text(f"Offer {new.id} was acknowledged")

    page.goto(f"{rig.url}/orders")
    page.get_by_label("Order name").press_sequentially("P0")
    rig.client("engineer").post("/api/v1/orders/resume", json={"id": old.order_id})
    expect(button(page, "Resume")).to_have_count(0)
    page.keyboard.type("04")
    expect(page.get_by_label("Order name")).to_have_value("P004")


@pytest.mark.slow
def test_a_viewers_acknowledgement_is_refused(site, visit):
    rig = site()
    offer = rig.offer()
    page = visit(rig, "vera")
    expect(page.locator(".user")).to_contain_text("view only")
    expect(acknowledge_button(page, offer)).to_be_disabled()
    page.evaluate("document.body.dataset.role = 'operator'")
    acknowledge_button(page, offer).click()
    expect(page.get_by_role("status")).to_contain_text("vera is a viewer")
    assert rig.offer().id == offer.id and not rig.events("acknowledged")
    button(page, "Log out").click()
    expect(button(page, "Log in")).to_be_visible()


@pytest.mark.slow
def test_a_lost_plc_and_a_lost_controller_are_shown_and_disable_the_buttons(site, visit):
    rig = site(stale_s=1.5)
    rig.offer()
    page = visit(rig)
    acknowledge, banner = button(page, "Acknowledge"), page.get_by_role("banner")
    expect(acknowledge).to_be_enabled()

    rig.plant.inject("late-start")  # It shuts the port.
    expect(banner).to_contain_text("No contact with the PLC")
    expect(acknowledge).to_be_disabled()
    expect(page.get_by_role("region", name="Silos")).not_to_contain_text("67.0")
    rig.plant.clear()
    expect(acknowledge).to_be_enabled()

    rig.stop()
    expect(banner).to_contain_text("No contact with the controller")
    expect(acknowledge).to_be_disabled()
    rig.start()
    expect(acknowledge).to_be_enabled()
    expect(banner).not_to_contain_text("No contact")
