"""An operator's work, from logging in to the history."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import acknowledge_button, button, go_to, row
from tests.hmi.rig import ORDERS_CSV
from tests.support import wait_for


def level(page, silo):
    return page.locator(f'.silo[data-key="{silo}"] .level b')


def upload(page, data):
    page.locator("[type=file]").set_input_files(
        {"name": "orders.csv", "mimeType": "text/csv", "buffer": data}
    )


def test_upload_acknowledge_watch_the_silo_fall_and_reject(site, visit):
    rig = site(orders=False, speed=1500)
    page = visit(rig, path="/orders")
    button(page, "Upload a table…").click()
    upload(page, ORDERS_CSV.read_bytes().replace(b"M3,18", b"M3,lots"))
    expect(page.locator(".problems")).to_contain_text("row 3")
    expect(button(page, "Add the orders")).to_be_disabled()
    upload(page, ORDERS_CSV.read_bytes())
    expect(page.locator(".preview")).to_contain_text("4 new")
    assert not rig.view.book.entries
    button(page, "Add the orders").click()
    expect(row(page, "P00")).to_have_count(4)

    go_to(page, "Overview")
    first = rig.offer()
    expect(page.locator(".prompts")).to_contain_text("Line 1 waits for you")
    expect(level(page, "S01")).to_have_text("67.0")
    assert first.order_id == "P001" and not rig.plant.ledger()
    acknowledge_button(page, first).tap()
    expect(level(page, "S01")).to_have_text("49.1")
    assert round(rig.plant.stock()["S01"].tonnes, 3) == 67 - 17.851

    second = rig.offer(after=first.id)
    button(page.locator(f'[data-offer="{second.id}"]'), "Reject…").click()
    page.get_by_label("Reason").fill("Furnace 2 is down")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text(f"Offer {second.id} was rejected")
    go_to(page, "Orders")
    expect(row(page, second.order_id)).to_contain_text("Rejected by otto: Furnace 2 is down")

    go_to(page, "History")
    for text in ("Done", "otto", "17\u202f851", "68.59"):
        expect(row(page, "P001")).to_contain_text(text)
    assert [step.order for step in rig.plant.ledger()] == ["P001"]


def test_a_short_blend_raises_an_alarm_and_is_completed(site, visit):
    rig = site(speed=3000)
    rig.plant.inject("underdose", silo="S01", share=0.5)
    api, first = rig.client("operator"), rig.offer()
    api.post(f"/api/v1/offers/{first.id}/acknowledge")
    page = visit(rig, path="/alarms")
    alarm = row(page, "P001 ended faulty")
    expect(alarm).to_contain_text("Unacknowledged")
    alarm.locator("[data-post]:not([data-settling])").click()
    expect(alarm.locator(".state")).to_have_text("Acknowledged")
    button(alarm, "Shelve…").click()
    button(page, "Shelve the alarm").click()
    expect(alarm).to_contain_text("Shelved for 1")

    go_to(page, "Orders")
    button(row(page, "P001"), "Resolve…").click()
    expect(page.get_by_role("dialog")).to_contain_text("t of 18 t is in the batch")
    page.get_by_label("Complete").check()
    button(page, "Resolve the order").click()
    expect(page.get_by_role("status")).to_have_text("P001: The rest of the batch will be dosed")
    assert [event.user for event in rig.events("order_resolved")] == ["otto"]


def test_orders_are_typed_in_and_a_silo_is_taken_out_of_use(site, visit):
    rig = site(mode="shadow", orders=False)
    page = visit(rig, path="/orders")
    button(page, "Add an order…").click()
    page.get_by_role("dialog").get_by_label("Order name").fill("Typed")
    page.get_by_label("Material").select_option("M1")
    page.get_by_label("Due").fill("2027-03-16T09:30")
    page.get_by_label("D target").fill("68,25")
    page.get_by_label("Tonnes").fill("18,500")
    button(page, "Add the order").click()
    expect(page.locator(".errors")).to_contain_text("can be read two ways")
    page.get_by_label("Tonnes").fill("18,5")
    button(page, "Add the order").click()
    expect(row(page, "Typed")).to_contain_text("16 Mar 09:30")
    added = rig.view.book.entries["Typed"].order
    assert (added.material, added.tonnes, added.spec["D"].target, added.spec["D"].min) == (
        "M1",
        18.5,
        68.25,
        67,
    )

    button(row(page, "Typed"), "Change…").click()
    page.get_by_label("Tonnes").fill("12")
    button(page, "Save the order").click()
    changed = wait_for(lambda: (entry := rig.view.book.entries["Typed"]).revision == 2 and entry.order)
    assert (changed.tonnes, changed.due_min, changed.spec) == (12, added.due_min, added.spec)

    page.get_by_role("link", name="Silos").click()
    page.wait_for_url("**show=silos")
    button(row(page, "S05"), "Take out of use…").click()
    page.get_by_label("say why").fill("Liner repair")
    button(page, "Take out of use").click()
    expect(row(page, "S05")).to_contain_text("Liner repair")
    go_to(page, "Plan")
    expect(row(page, "Typed")).to_contain_text("Unplanned")


@pytest.mark.slow
def test_in_mode_shift_one_approval_runs_the_plan_that_was_shown(site, visit):
    rig = site(mode="shift", speed=1000, keep_filling=False)
    rig.offer()
    page = visit(rig)
    button(page, "Review the shift's plan").click()
    expect(page.get_by_role("dialog")).to_contain_text("Approve 4 steps")
    for name in ("P002", "P003"):
        rig.client("operator").post("/api/v1/orders/cancel", json={"id": name, "reason": "not wanted"})
    expect(page.get_by_role("dialog")).to_contain_text("The plan has changed")
    expect(button(page, "Approve these steps")).to_be_disabled()
    button(page, "Back").click()
    wait_for(lambda: not rig.view.planning and len(rig.view.planned.plan.blends) <= 2)
    button(page, "Review the shift's plan").click()
    button(page, "Approve these steps").click()
    expect(page.locator(".prompts")).to_contain_text("Plan approved by otto")
    wait_for(lambda: [step.order for step in rig.plant.ledger()] == ["P001", "P004"])
