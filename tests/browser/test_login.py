"""A login warns before it ends, is renewed in place, and can leave a console up as a viewer."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import acknowledge_button, button
from tests.browser.hearing import listen
from tests.hmi.rig import PASSWORD, let_hours_pass


def log_in_again(page, name=None, password=PASSWORD, stay=False):
    dialog = page.get_by_role("dialog", name="Log in")
    if name:
        dialog.get_by_label("Name").fill(name)
    dialog.get_by_label("Password").fill(password)
    if stay:
        dialog.get_by_label("Stay on as a viewer").check()
    button(dialog, "Log in").click()
    return dialog


@pytest.mark.slow
def test_a_login_warns_and_is_renewed_over_a_half_typed_dialog(site, visit, monkeypatch):
    rig = site()
    rig.offer()
    page = visit(rig)
    button(page, "Reject…").click()
    page.get_by_label("Reason").fill("Half a reason")
    let_hours_pass(monkeypatch, 12.6)
    expect(page.locator("#login-notice")).to_contain_text("Your login ends in 24")
    expect(page).to_have_title(re.compile("Login ends soon"))

    page.get_by_role("button", name="min left").click()
    expect(log_in_again(page, password="wrong")).to_contain_text("Wrong name or password")
    log_in_again(page)
    expect(page.locator("#login-notice")).not_to_contain_text("ends")
    expect(page.get_by_label("Reason")).to_have_value("Half a reason")
    let_hours_pass(monkeypatch, 14)
    button(page, "Reject the offer").click()
    expect(page.get_by_role("status")).to_contain_text("rejected")


@pytest.mark.slow
def test_a_console_stays_up_as_a_viewer_and_an_action_asks_for_the_login(site, visit, monkeypatch):
    rig = site()
    offer = rig.offer()
    page = visit(rig)
    heard = listen(page)
    page.locator(".who").click()
    expect(log_in_again(page, stay=True)).to_be_hidden()
    let_hours_pass(monkeypatch, 14)
    expect(page.locator("#login-notice")).to_contain_text("This screen is view only")
    rig.plant.inject("force", signal="Plant.Clock", value=1)
    heard.wait_for("alarm")

    acknowledge_button(page, offer).click()
    log_in_again(page, "enid")
    expect(page.locator(".who")).to_contain_text("engineer")
    assert not rig.events("acknowledged")
    acknowledge_button(page, offer).click()
    expect(page.get_by_role("status")).to_contain_text("was acknowledged")
    assert rig.events("acknowledged")[0].user == "enid"

    page.locator(".who").click()
    button(page, "View only now").click()
    expect(page.locator("#login-notice")).to_contain_text("This screen is view only")
    button(page, "Log out").click()
    expect(page.locator(".standalone").get_by_label("Stay on as a viewer")).to_be_checked()


@pytest.mark.slow
def test_a_login_that_has_ended_hides_the_plant_sounds_and_keeps_what_was_typed(site, visit, monkeypatch):
    rig = site()
    rig.offer()
    page = visit(rig, path="/orders")
    heard = listen(page)
    page.get_by_label("Order name").fill("P00")
    let_hours_pass(monkeypatch, 14)
    heard.wait_for("alarm")
    expect(page.locator("main")).to_be_hidden()
    log_in_again(page)
    expect(page.locator("main")).to_be_visible()
    expect(page.get_by_label("Order name")).to_have_value("P00")


@pytest.mark.slow
def test_what_one_user_typed_is_not_sent_as_another_who_logs_in_on_a_second_tab(site, visit):
    rig = site()
    rig.offer()
    page = visit(rig)
    button(page, "Reject…").click()
    page.get_by_label("Reason").fill("Otto's reason")
    page.request.post(f"{rig.url}/login", form={"name": "enid", "password": PASSWORD})
    for _ in range(2):
        page.wait_for_event("response", lambda response: "/live/screen/" in response.url)
    button(page, "Reject the offer").click()
    expect(page.get_by_role("dialog")).to_contain_text("This page belongs to another login")
    assert not rig.events("rejected")
