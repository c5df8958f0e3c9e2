"""What if, undoing an upload, restoring an order, the filters, and a new limit in the site file."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_refused, button, row
from tests.browser.test_shift import upload
from tests.hmi.test_order_book import DUE, table, with_max_of_d

pytestmark = pytest.mark.slow


def add_by_form(page, name, tonnes="5", due=DUE, **limits):
    button(page, "Add an order…").click()
    page.locator("dialog").get_by_label("Order name").fill(name)
    page.get_by_label("Tonnes", exact=True).fill(tonnes)
    page.get_by_label("Due, plant time").fill(due)
    for bound, value in limits.items():
        page.locator(f'[data-parameter="D"][data-limit="{bound}"]').fill(value)


def test_what_if_answers_for_the_form_the_upload_and_a_stop_and_changes_nothing(site, visit):
    rig = site()
    rig.offer()
    page, book = visit(rig, path="/orders"), rig.view.book
    answer = page.locator(".what-if")
    add_by_form(page, "W1")
    button(page, "What if?").click()
    expect(answer).to_contain_text("No order would become late.")
    page.get_by_label("Tonnes", exact=True).fill("18000")
    expect(answer).to_be_empty()
    for name in ("What if?", "Add the order"):
        button(page, name).click()
        expect(page.locator(".errors")).to_contain_text("more than the largest batch, 1995 t")
    button(page, "Back").click()

    button(page, "Upload a table…").click()
    expect(button(page, "What if?")).to_be_disabled()
    upload(page, table("<b>W2</b>,M0,5,2001-01-01T00:00,"))
    button(page, "What if?").click()
    expect(answer.locator("tbody tr").first).to_contain_text("<b>W2</b>")

    page.goto(f"{rig.url}/plan?show=calendar")
    page.locator('[data-key="stop"]').click()
    page.get_by_label("To", exact=True).fill("2040-01-01T00:00")
    button(page, "What if?").click()
    expect(answer).to_contain_text("4 orders would be late")
    assert (rig.view.book.entries, rig.view.book.retained.bookings) == (book.entries, book.retained.bookings)

    viewer = visit(rig, "vera", "/orders")
    assert_refused(viewer, button(viewer, "Add an order…"), "/live/what-if")
    assert_refused(viewer, button(viewer, "Upload a table…"), "/live/what-if/table?name=x")
    viewer.goto(f"{rig.url}/plan?show=calendar")
    assert_refused(viewer, button(viewer, "Stop…"), "/live/what-if", {"stops": []})


def test_an_upload_is_undone_and_a_cancelled_order_is_restored(site, visit):
    rig = site(orders=False)
    page, viewer, api = visit(rig, path="/orders"), visit(rig, "vera", "/orders"), rig.client("operator")
    file = table(f"U1,M0,180,{DUE},", f"U2,M1,5,{DUE},", f"U3,M1,5,{DUE},")
    api.post("/api/v1/orders/table?name=week.csv", content=file).raise_for_status()
    for browser in (page, viewer):
        browser.get_by_role("link", name="Undo an upload").click()
    assert_refused(viewer, button(viewer, "Undo…"), "uploads/undo")
    button(page, "Undo…").click()
    expect(page.locator("dialog")).to_contain_text("3 orders leave the book: U1, U2, U3.")
    api.post("/api/v1/orders/cancel", json={"id": "U3", "reason": "by mistake"})
    button(page, "Undo the upload").click()
    expect(page.locator(".errors")).to_contain_text("U3 has been cancelled")
    button(page, "Back").click()
    button(page, "Undo…").click()
    expect(page.locator("dialog .notice")).to_contain_text("U3 has been cancelled")
    button(page, "Remove the other orders").click()
    expect(page.locator("main")).to_contain_text("No upload has open orders")

    button(page, "Upload a table…").click()
    upload(page, file.replace(b",180,", b",18,"))
    expect(page.locator(".preview")).to_contain_text("1 is cancelled, and stays so")
    button(page, "Add the orders").click()
    expect(page.locator("#toast")).to_contain_text("2 orders added. U3 is cancelled")

    page.get_by_role("link", name="Made and cancelled").click()
    page.get_by_role("link", name="Made", exact=True).click()
    expect(page.locator("main")).to_contain_text("There is no such order")
    page.get_by_role("link", name="Cancelled", exact=True).click()
    viewer.goto(f"{rig.url}/orders?status=cancelled")
    assert_refused(viewer, button(viewer, "Restore…"), "orders/restore")
    button(row(page, "U3"), "Restore…").click()
    page.get_by_label("not been made").check()
    button(page, "Restore the order").click()
    expect(page.locator("#toast")).to_have_text("U3 is open again")
    assert {name: e.order.tonnes for name, e in rig.view.book.entries.items()} == {"U1": 18, "U2": 5, "U3": 5}


def test_an_engineer_is_told_of_a_new_limit_and_applies_or_keeps_it(site, visit):
    rig = site(orders=False)
    with_max_of_d(rig, 70.0)
    page = visit(rig, "enid", "/orders")
    for name, limits in (("usual", {}), ("own", {"max": "71"})):
        add_by_form(page, name, **limits)
        button(page, "Add the order").click()
        expect(row(page, name)).to_be_visible()
    for value, choice, confirm in (
        (69.5, "Apply…", "Apply the new limits"),
        (69.0, "Keep…", "Keep the old limits"),
    ):
        with_max_of_d(rig, value)
        viewer = visit(rig, "vera", "/orders")
        assert_refused(viewer, button(viewer, choice), f"old-limits/{choice[:-1].lower()}")
        viewer.close()
        page.goto(f"{rig.url}/orders")
        expect(page.locator("header")).to_contain_text("1 order has an old limit")
        button(page, choice).click()
        expect(page.locator("dialog tbody tr")).to_contain_text([f"is now {value:g}"])
        button(page, confirm).click()
        expect(page.locator('main [data-key="limits"]')).to_have_count(0)
        assert {n: e.order.spec["D"].max for n, e in rig.view.book.entries.items()} == {
            "usual": 69.5,
            "own": 71,
        }
