"""Starting the machine's own Chromium."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.hmi.rig import PASSWORD

CONSOLE = {"width": 1920, "height": 1080}
PANEL = {"width": 1024, "height": 768}
MISSING = "Chromium is not on PATH: install it (apt install chromium), or name it in FURNACE_EDGE_CHROMIUM"

_OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]
_POST = """([url, body]) => fetch(url, {method: "POST", body: JSON.stringify(body), headers: {
    "Content-Type": "application/json", "X-CSRF-Token": document.body.dataset.csrf}}).then((r) => r.status)"""


def find_chromium():
    names = [os.environ.get("FURNACE_EDGE_CHROMIUM"), "chromium", "chromium-browser", "google-chrome"]
    return next(filter(None, map(shutil.which, filter(None, names))), None)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=_OFFLINE)
        try:
            yield browser
        finally:
            browser.close()


def log_in(page, url, name):
    page.goto(url)
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    page.wait_for_selector("header")
    page.wait_for_load_state()


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def acknowledge_button(page, offer):
    """The offer's button, once it accepts presses."""
    return page.locator(f'[data-offer="{offer.id}"] [data-post]:not([data-settling])')


def assert_refused(viewer, control, path, body=None):
    """The control is off, and what it would send is refused too. A relative path is one of the API."""
    expect(control).to_be_disabled()
    assert viewer.evaluate(_POST, [path if path.startswith("/") else f"/api/v1/{path}", body or {}]) == 403


def go_to(page, screen):
    page.get_by_role("navigation").get_by_role("link", name=screen).click()
    page.wait_for_selector(f"body[data-screen={screen.lower()}]")
    page.wait_for_load_state()


def row(page, text):
    return page.locator("main tbody tr[data-key]").filter(has_text=text)
