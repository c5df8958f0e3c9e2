import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from html import unescape

import pytest

from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.hmi.screens import filters
from edge.hmi.screens.gauge import GradeGauge
from edge.hmi.screens.render_context import RenderContext
from edge.plant.calendar import Calendar
from edge.plant.model import Limits
from tests.hmi.rig import rigged
from tests.support import wait_for


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    with rigged(tmp_path_factory.mktemp("site")) as rig:
        rig.offer()
        yield rig


@pytest.fixture
def show(rig, monkeypatch):
    """Freeze the view with some changes, and give the text of a page."""
    monkeypatch.setattr("edge.hmi.screens.render_cache.PERIOD_S", 1e-9)
    view, client = rig.view, rig.client("viewer")

    def page(path, **changes):
        monkeypatch.setattr(rig.controller, "view", lambda: replace(view, **changes))
        answer = client.get(path)
        assert answer.status_code == 200
        return " ".join(unescape(re.sub(r"<[^>]*>", " ", answer.text)).split())

    return page


def test_an_offer_shows_its_masses_grades_limits_and_reason(rig, show):
    offer = rig.offer()
    assert offer.order_id == "P001"
    assert offer.work.kg == pytest.approx({"S01": 17_851, "S06": 149}, abs=2)
    text, masses = show("/"), f"S01 17 {offer.work.kg['S01'] - 17_000} kg S06 {offer.work.kg['S06']} kg"
    assert "Line 1 waits for you" in text and masses in text
    assert "D 68.59 68.59 67 70" in text and offer.why in text


def test_the_overview_says_why_the_plant_is_idle(rig, show):
    view = rig.view
    idle = {n: replace(channel, offer=None) for n, channel in view.channels.items()}
    assert "Set Remote on the plant's HMI" in show("/", remote=False)
    shadow = show("/", remote=False, channels=idle, settings=replace(view.settings, mode="shadow"))
    assert "Shadow mode" in shadow and "Set Remote" not in shadow
    book = replace(view.book, retained=replace(view.book.retained, doubt="The journal is new"))
    assert "Check the order book" in show("/", book=book)
    assert "The journal is new. Press By hand on every order" in show("/orders", book=book)


def test_no_level_is_shown_while_the_plc_is_not_trusted(show):
    assert "253.4" in show("/") and "253.4" in show("/orders?show=silos")
    for path in ("/", "/orders?show=silos"):
        text = show(path, plc_fault="No connection to plc")
        assert "No contact with the PLC" in text and "253.4" not in text and "waits for you" not in text


def test_the_plan_lists_its_recipes(show):
    assert "Blend P003 18 t of M1 S05 : 18 000 21.37 24.39" in show("/plan?show=steps")


def test_a_lost_blend_cannot_be_completed_from_its_dialog(rig, show):
    entry = rig.view.book.entries["P001"]
    for hold, completes in ((Hold.FAULTY, True), (Hold.UNKNOWN, False)):
        book = replace(rig.view.book, entries={"P001": replace(entry, status=OrderStatus.HELD, hold=hold)})
        assert ("Complete" in show("/live/dialog/resolve?subject=P001", book=book)) == completes


def test_a_large_book_is_shown_in_pages_with_what_needs_a_decision_first(rig, show):
    order = rig.view.book.entries["P001"].order
    entries = {
        f"N{n:03}": OrderEntry(replace(order, id=f"N{n:03}", due_min=order.due_min + n)) for n in range(120)
    }
    entries["N119"] = replace(entries["N119"], status=OrderStatus.HELD, hold=Hold.FAULTY)
    book = replace(rig.view.book, entries=entries)
    pages = [re.findall(r"N\d{3}", show(f"/orders?page={page}", book=book)) for page in range(3)]
    assert [name for page in pages for name in page] == ["N119", *list(entries)[:-1]]
    assert re.findall(r"N\d{3}", show("/orders?find=n07", book=book)) == [f"N07{n}" for n in range(10)]


def test_ten_browsers_share_one_rendering_and_get_only_what_changed(rig, monkeypatch):
    drawn, render = [], RenderContext.render
    monkeypatch.setattr(RenderContext, "render", lambda *given: drawn.append(given[1]) or render(*given))
    monkeypatch.setattr("edge.hmi.screens.render_cache.PERIOD_S", 1e9)
    clients = [rig.client("viewer") for _ in range(10)]
    scans = rig.controller.timings().scans
    wait_for(lambda: rig.controller.timings().scans > scans + 2)
    assert drawn == []
    with ThreadPoolExecutor(10) as pool:
        frames = list(pool.map(lambda client: client.get("/live/screen/overview").json()["parts"], clients))
    assert drawn == ["status.html", "overview.html"] and frames == frames[:1] * 10
    has = " ".join(part["tag"] for name, part in frames[0].items() if name != "status")
    again = clients[0].get("/live/screen/overview", headers={"X-Has": has})
    assert list(again.json()["parts"]) == ["status"]


@pytest.mark.parametrize("limits", [Limits(4, 5, 6), Limits(4), Limits(max=6), Limits(5, 5, 5), Limits()])
@pytest.mark.parametrize("value", [0, 3.9, 5, 6.1, 100])
def test_a_pointer_is_outside_its_band_exactly_when_the_value_is_outside_its_limits(limits, value):
    gauge = GradeGauge("D", value, limits, broken=False)
    within = (limits.min or 0) <= value <= (limits.max or 100)
    assert (gauge.band[0] <= gauge.place(value) <= gauge.band[1]) == within


def test_times_carry_a_date_only_when_it_is_not_todays():
    clock = filters.TimeFormatter(Calendar(), now_min=23 * 60)
    assert [clock.at(m) for m in (60, 1500, 366 * 1440)] == ["01:00", "2 Jan 01:00", "2 Jan 1971 00:00"]


def test_a_long_name_keeps_its_end():
    assert filters.brief("FeSiMn-Rotterdam-0012", 10) == "FeSiM…0012"
