"""The sounds and the tab's title."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import acknowledge_button, button, go_to
from tests.browser.hearing import listen

# As a browser treats a tab in the background, at its worst.
NO_TIMERS = """Object.defineProperty(document, "hidden", {value: true});
    window.setTimeout = window.setInterval = window.requestAnimationFrame = () => 0;"""


def raise_alarm(rig):
    rig.plant.inject("force", signal="Plant.Clock", value=1)


def next_offer(rig, offer):
    rig.client("engineer").post("/api/v1/orders/hold", json={"id": offer.order_id, "reason": "not yet"})
    return rig.offer(after=offer.id)


def test_offers_and_alarms_sound_differently_and_silence_does_not_swallow_the_next(site, visit):
    rig = site(keep_filling=False)
    offer = rig.offer()
    page = visit(rig, "vera", "/history")
    heard = listen(page)
    expect(page).to_have_title(re.compile("^1 offer · History"))
    button(page, "Silence").click()
    expect(button(page, "Sound Silenced")).to_be_visible()
    heard.take()
    next_offer(rig, offer)
    heard.wait_for("decision")
    button(page, "Silence").click()
    raise_alarm(rig)
    heard.wait_for("alarm")
    expect(page).to_have_title(re.compile("^1 alarm · 1 offer · History"))
    assert not rig.events("alarm_acknowledged")


@pytest.mark.slow
def test_an_alarm_repeats_until_silenced_on_any_screen_and_sounds_when_it_comes_again(site, visit):
    rig = site(orders=False, keep_filling=False)
    page = visit(rig, path="/orders")
    heard = listen(page)
    button(page, "Sound On").click()
    for test, sound in (("Test the chime", "decision"), ("Test the alarm", "alarm")):
        button(page, test).click()
        assert heard.take() == [sound]
    button(page, "Close").click()

    button(page, "Add an order…").click()
    raise_alarm(rig)
    heard.wait_for("alarm")
    heard.wait_for("alarm")
    button(page, "Silence").click()
    button(page, "Back").click()
    go_to(page, "Alarms")
    expect(button(page, "Sound Silenced")).to_be_visible()
    assert heard.during(5) == []

    rig.plant.clear()
    expect(page.locator("main")).to_contain_text("Back to normal")
    raise_alarm(rig)
    heard.wait_for("alarm")
    page.locator("main [data-post]:not([data-settling])").click()
    expect(button(page, "Sound On")).to_be_visible()
    expect(page).to_have_title(re.compile("^Alarms"))


@pytest.mark.slow
def test_a_plan_to_approve_calls_and_the_steps_that_it_covers_do_not(site, visit):
    rig = site(mode="shift", keep_filling=False)
    rig.offer()
    page = visit(rig)
    expect(page).to_have_title(re.compile("Plan to approve"))
    expect(button(page, "Silence")).to_be_visible()
    button(page, "Review the shift's plan").click()
    button(page, "Approve these steps").click()
    expect(button(page, "Sound On")).to_be_visible()
    expect(page).to_have_title(re.compile("^Overview"))


@pytest.mark.slow
def test_blocked_sound_is_shown_and_the_call_is_made_up_after_a_press(site, visit):
    rig = site(keep_filling=False)
    offer = rig.offer()
    first = visit(rig, path="/history")
    page = first.context.new_page()
    heard = listen(page)
    first.close()
    offer = next_offer(rig, offer)
    page.goto(rig.url)
    expect(button(page, "No sound Press to allow")).to_be_visible()
    assert heard.take() == []
    page.locator(".summary .shift").click()
    heard.wait_for("decision")
    acknowledge_button(page, offer).click()
    expect(page.get_by_role("status")).to_contain_text("was acknowledged")


@pytest.mark.slow
def test_a_tab_without_timers_calls_for_an_offer_a_lost_controller_and_after_a_restart(
    site, visit, monkeypatch
):
    rig = site(keep_filling=False)
    offer = rig.offer()
    page = visit(rig)
    button(page, "Silence").click()
    heard = listen(page)
    page.add_init_script(NO_TIMERS)
    with page.expect_navigation():
        page.get_by_role("link", name="Orders").click()
    next_offer(rig, offer)
    heard.wait_for("decision")
    rig.stop()
    heard.wait_for("alarm")
    assert page.title().startswith("No contact")
    monkeypatch.setattr("edge.hmi.screens.login._PROCESS_ID", "another")
    with page.expect_navigation():
        rig.start()
    raise_alarm(rig)
    heard.wait_for("alarm")
