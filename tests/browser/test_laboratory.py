"""A result is entered, a file is uploaded, and a sample is withdrawn."""

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import CONSOLE, PANEL, button, go_to, row
from tests.hmi.rig import INSTRUMENTS

SCRIPT = "<img src=x onerror=alert(1)>"
SPILL = "e => e.scrollWidth - e.clientWidth"


@pytest.mark.slow
def test_an_operator_enters_uploads_and_withdraws_and_a_viewer_cannot(site, visit):
    rig = site(speed=3000, instruments=INSTRUMENTS)
    order = rig.make_next().order_id
    page = visit(rig)
    go_to(page, "Lab")

    button(page, "Enter a result…").click()
    page.get_by_label("Sample name").fill(SCRIPT)
    page.get_by_label("D %").fill("66,500")
    page.get_by_label("A %").fill("2x")
    button(page, "Add the result").click()
    expect(page.locator(".errors")).to_have_text('A %: "2x" is not a number.')
    page.get_by_label("A %").fill("")
    page.get_by_label("B %").fill("< 0.01")
    button(page, "Add the result").click()
    expect(page.locator(".errors")).to_contain_text("give either the order or the silo")
    page.get_by_label("Order whose batch was sampled").fill(order)
    button(page, "Add the result").click()
    expect(row(page, SCRIPT)).to_contain_text("Breaks a limit")
    typed = rig.history.sample(SCRIPT)
    assert (typed.sample.grades, typed.sample.below, typed.user) == ({"D": 66.5}, {"B": 0.01}, "otto")

    button(page, "Upload a file…").click()
    content = f"Sample;D\nS02;68,1\n{SCRIPT};68,2\n".encode()
    page.locator("[type=file]").set_input_files(
        {"name": "xrf.csv", "mimeType": "text/csv", "buffer": content}
    )
    expect(page.locator(".preview")).to_contain_text("1 row will not be added")
    assert len(rig.history.latest_samples(9)) == 1
    button(page, "Add the samples").click()
    expect(row(page, "Silo S02")).to_contain_text("68.10")

    viewer = visit(rig, "vera", "/lab")
    for action in viewer.locator("main [data-dialog]").all():
        expect(action).to_be_disabled()
    assert viewer.locator("main [data-dialog]").count() == 4
    for path in ("/", "/history", "/lab?show=charts", "/lab"):
        viewer.goto(rig.url + path)
        for size in (PANEL, CONSOLE):
            viewer.set_viewport_size(size)
            spills = [viewer.locator(part).evaluate(SPILL) for part in ("html", "main", ".top", "nav")]
            assert not any(spills), (path, size)

    button(row(page, SCRIPT), "Withdraw…").click()
    page.get_by_label("Reason").fill("wrong bag")
    button(page, "Withdraw the sample").click()
    expect(row(viewer, SCRIPT)).to_contain_text("Withdrawn by otto. wrong bag")
    assert page.locator("img").count() == 0
