"""Offers, times and reasons follow the plant while nobody presses anything."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_refused, button, go_to, row
from tests.hmi.rig import INSTRUMENTS, example
from tests.support import wait_for


@pytest.mark.slow
def test_offers_give_way_and_times_follow_the_clock(site, visit):
    raw = example()
    raw["silos"][4]["tonnes"] = 5.0  # Only a fill of S05 can make P003.
    rig = site(raw, keep_filling=False)
    api, page = rig.client("operator"), visit(rig)
    line, tripper = page.locator(".channel.line"), page.locator(".channel.tripper")

    expect(tripper).to_contain_text("Open orders need 18 t of M1; the silos hold 5 t.")
    api.post("/api/v1/orders/cancel", json={"id": "P003", "reason": "not wanted"}).raise_for_status()
    expect(tripper).to_contain_text("was withdrawn: no open order needs M1 now")
    expect(tripper).not_to_contain_text("t of M1;")

    expect(line).to_contain_text("No planned order is due sooner.")
    now = api.get("/api/v1/status").json()["now"]
    rush = {"id": "rush", "material": "M3", "tonnes": 24, "due": now}
    api.post("/api/v1/orders", json={"orders": [rush]}).raise_for_status()
    expect(line).to_contain_text("was withdrawn: rush is more urgent")
    expect(line.locator("h3")).to_contain_text("rush")

    rig.plant.inject("clock-jump", seconds=7 * 3600)
    expect(line.locator(".why")).to_contain_text(re.compile(r"It should end 7 h \d+ min late"))
    expect(page.locator(".upcoming .late")).to_have_count(2)
    go_to(page, "Plan")
    expect(row(page, "rush")).to_contain_text("waits for an acknowledgement")
    expect(page.locator(".late-orders tbody tr")).to_have_count(3)
    go_to(page, "Orders")
    for order in ("rush", "P004"):
        expect(row(page, order)).to_contain_text("min late")
    plan = api.get("/api/v1/plan").json()
    first = min(datetime.fromisoformat(blend["start"]) for blend in plan["blends"])
    assert first >= datetime.fromisoformat(now) + timedelta(hours=7, minutes=-1)
    assert plan["tardiness_min"] > 7 * 60


@pytest.mark.slow
def test_an_approval_shows_what_it_allows_and_one_press_runs_the_shift(site, visit):
    raw = example()
    raw["orders"] = [{**order, "tonnes": 6} for order in raw["orders"]]
    rig = site(raw, mode="shift", speed=300, keep_filling=False, instruments=INSTRUMENTS)
    page, viewer = visit(rig), visit(rig, "vera")
    button(page, "Review the shift's plan").click()
    dialog = page.get_by_role("dialog")
    expect(dialog).to_contain_text("A mass may change by 5% of the step, and a grade by the ± shown.")
    expect(dialog.locator("tbody tr").first).to_contain_text(
        re.compile(r"Risk.*±0\.35.*±0\.1.*±0\.04.*±0\.19", re.S)
    )
    plan = rig.view.proposal.plan
    assert_refused(viewer, button(viewer, "Review the shift's plan"), f"proposals/{plan}/approve")
    button(page, "Approve these steps").click()
    expect(page.locator(".summary .shift")).to_contain_text("4 made")
    assert len(rig.events("shift_approved")) == 1


@pytest.mark.slow
def test_a_silo_with_an_estimate_falls_while_its_feeder_runs(site, visit):
    rig = site(speed=100, instruments=INSTRUMENTS)
    offer, page = rig.offer(), visit(rig)
    assert offer.work.kg["S01"] > 15_000
    rig.client("operator").post(f"/api/v1/offers/{offer.id}/acknowledge").raise_for_status()
    wait_for(lambda: rig.view.silos[0].level_t < 65)
    rig.plant.set_speed(1)
    tile = page.locator('.silo[data-key="S01"]')
    wait_for(lambda: 50 < float(tile.locator(".level b").inner_text()) < 65.1)
    expect(tile).to_contain_text("L1")
    assert rig.view.estimates.silos["S01"].tonnes == pytest.approx(67, abs=0.5)
