"""Users' text stays text, and no text breaks the layout of the screens."""

import csv
import io

import pytest
from playwright.sync_api import expect

from edge.plant.label import plc_label
from tests.browser.chromium import CONSOLE, PANEL, button
from tests.hmi.rig import example
from tests.support import wait_for

SCRIPT = """<script>alert(1)</script>'"><img src=x>"""
FORMULA = "=1+1"
LONG = "电弧炉-ферросплав-" * 12
PAGES = ["/", "/plan", "/orders", "/orders?show=silos", "/alarms", "/history", "/history?show=events"]


def is_text(page, *names):
    """Each name, or its start where it is cut, is on the page as text, and none has become an element."""
    for name in names:
        expect(page.locator("body")).to_contain_text(name[:8])
    assert page.locator("body script, img").count() == 0


@pytest.mark.slow
def test_awkward_names_stay_text_in_pages_reports_exports_and_the_plc(site, visit):
    raw = example()
    raw["orders"] = [
        o | {"id": name} for o, name in zip(raw["orders"], (LONG, SCRIPT, FORMULA), strict=False)
    ]
    raw["orders"].append(raw["orders"][0] | {"id": f"{SCRIPT}2", "tonnes": 9000, "spec": {"D": {"min": 99}}})
    rig = site(raw, speed=3000, keep_filling=False)
    api, page, offer = rig.client("operator"), visit(rig), None
    for _ in range(3):
        offer = rig.offer(after=offer.id if offer else 0)
        is_text(page, offer.order_id)
        rig.plant.wait_for("Edge.Line[1].OfferId", offer.id)
        label = rig.plant.read()["Edge.Line[1].Order"]
        assert label == plc_label(offer.order_id) and len(label.encode("latin-1")) <= 32
        api.post(f"/api/v1/offers/{offer.id}/acknowledge")
    wait_for(lambda: len(rig.events("order_made")) == 3)

    for path in ("/history", "/history?show=events", "/orders?show=closed"):
        page.goto(rig.url + path)
        is_text(page, SCRIPT, FORMULA, LONG)
    for path in ("/plan", "/alarms", "/orders"):
        page.goto(rig.url + path)
        is_text(page, SCRIPT)
    button(page, "Hold…").click()
    page.get_by_label("Reason").fill(SCRIPT)
    button(page, "Hold the order").click()
    expect(page.get_by_role("status")).to_have_text(f"{SCRIPT}2 is on hold")
    page.get_by_label("Order name").fill(SCRIPT)
    with page.expect_navigation():
        page.keyboard.press("Enter")
    is_text(page, SCRIPT)

    made = rig.events("order_made")
    shifts = {rig.view.settings.calendar.shift_at(event.at_min) for event in made}
    cells = set()
    for shift in shifts:
        page.goto(f"{rig.url}/reports/{int(shift.start_min)}.html")
        is_text(page, *(e.order for e in made if shift.start_min <= e.at_min < shift.end_min))
        export = page.request.get(page.url.replace(".html", ".csv")).text()
        cells |= {cell for line in csv.reader(io.StringIO(export)) for cell in line}
    assert {SCRIPT, LONG, f"'{FORMULA}"} <= cells and FORMULA not in cells


@pytest.mark.parametrize(("silos", "lines"), [(14, 1), (40, 2)])
@pytest.mark.slow
def test_the_overview_fits_both_screens_and_no_page_is_too_wide(site, visit, silos, lines):
    raw = example(lines=lines)
    raw["silos"] = [raw["silos"][n % 7] | {"name": f"North bunker {n + 1}"} for n in range(silos)]
    raw["orders"] = [order | {"id": f"{'FeSiMn_Rotterdam_' * 4}{order['id']}"} for order in raw["orders"]]
    rig = site(raw)
    rig.offer(lines)
    page = visit(rig)
    for path in PAGES:
        page.goto(rig.url + path)
        for size in (PANEL, CONSOLE):
            page.set_viewport_size(size)
            spills = "e => [e.scrollWidth - e.clientWidth, e.scrollHeight - e.clientHeight]"
            assert page.locator("html").evaluate(spills) == [0, 0], (path, size)
            sideways, downward = page.locator("main").evaluate(spills)
            assert sideways == 0 and (downward == 0 or path != "/"), (path, size)
