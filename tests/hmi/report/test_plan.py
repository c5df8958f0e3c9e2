"""A plan's charts and page."""

from dataclasses import replace
from xml.etree import ElementTree

import pytest

from edge.hmi.report import drawing
from edge.hmi.report.charts import gantt_chart, level_chart
from edge.hmi.report.plan_page import plan_page
from edge.plant.plan import Blend, Fill, Plan, Unplanned
from tests.files.orders.tables import ORDERS, SCENARIO
from tests.hmi.report.pages import HOSTILE, Page

PLAN = Plan(
    blends=(Blend("P001", 0, 100, {"S01": 18}), Blend("P004", 400, 500, {"S02": 21})),
    fills=(Fill("S01", "M3", 236, 200, 400),),
    unplanned=(Unplanned("P002", "needs 18.0 t of M3, 12.4 t usable"),),
)
WINDOW = (0, 1000)


def label(minutes):
    return f"t{minutes:.0f}"


def shapes(chart, tag, tip=""):
    found = ElementTree.fromstring(chart).findall(f"{{*}}{tag}")
    return [shape for shape in found if shape.findtext("{*}title", "").startswith(tip)]


def span(shape, plot):
    """In thousandths of the plot's width."""
    left, width = float(plot.get("x")), float(plot.get("width"))
    start = float(shape.get("x")) - left
    return 1000 * start / width, 1000 * (start + float(shape.get("width"))) / width


def test_bars_stand_at_their_times_and_a_late_one_says_so_in_words():
    chart = gantt_chart(SCENARIO, PLAN, label, window=WINDOW)
    plot, late = shapes(chart, "rect")[0], shapes(chart, "rect", "P004")[0]
    assert span(late, plot) == pytest.approx((400, 500), abs=1.5)
    assert span(shapes(chart, "rect", "S01")[0], plot) == pytest.approx((200, 400), abs=1.5)
    assert late.get("fill") == drawing.ABNORMAL != shapes(chart, "rect", "P001")[0].get("fill")
    assert {"20 min late", "due t480"} <= set(Page(chart).texts)


def test_a_window_cuts_bars_and_leaves_out_the_rest():
    chart = gantt_chart(SCENARIO, PLAN, label, window=(450, 550), now=460)
    assert not shapes(chart, "rect", "P001")
    assert span(shapes(chart, "rect", "P004")[0], shapes(chart, "rect")[0]) == pytest.approx(
        (0, 500), abs=1.5
    )
    assert "Now" in Page(chart).texts
    assert "Now" not in Page(gantt_chart(SCENARIO, PLAN, label, window=(450, 550), now=0)).texts


def test_ticks_fall_on_round_hours_of_the_wall_clock():
    texts = Page(gantt_chart(SCENARIO, Plan(), label, window=WINDOW, midnight_min=-7)).texts
    assert [int(text[1:]) % 60 for text in texts if text[1:].isdigit()][:3] == [53, 53, 53]


def test_a_level_follows_its_blends_and_fills():
    chart = level_chart(SCENARIO, PLAN, label, window=WINDOW)
    plot = {name: float(shapes(chart, "rect", "S01")[0].get(name)) for name in ("x", "y", "width", "height")}
    points = [map(float, point.split(",")) for point in shapes(chart, "polyline")[0].get("points").split()]
    found = [
        value
        for x, y in points
        for value in (1000 * (x - plot["x"]) / plot["width"], 285 * (1 - (y - plot["y"]) / plot["height"]))
    ]
    assert found == pytest.approx([0, 67, 100, 49, 200, 49, 400, 285, 1000, 285], abs=0.5)
    assert [text.text for text in shapes(chart, "text", "M")][:2] == ["M0", "M3"]


def test_many_orders_are_plotted_by_their_lateness_in_a_fixed_height():
    def chart(count):
        orders = tuple(replace(ORDERS[0], id=f"N{n}", due_min=n + 1 - n % 2) for n in range(count))
        plan = Plan(tuple(Blend(f"N{n}", n, n + 1, {"S01": 1}) for n in range(count)))
        return gantt_chart(replace(SCENARIO, orders=orders), plan, label)

    large = chart(3000)
    late = [dot for dot in shapes(large, "circle", "N") if dot.get("fill") == drawing.ABNORMAL]
    assert len(late) == 1500
    assert Page(large).all("svg")[0]["viewbox"] == Page(chart(41)).all("svg")[0]["viewbox"]


def test_the_page_gives_the_figures_the_recipes_and_the_reasons():
    page = Page(plan_page(SCENARIO, PLAN))
    assert "Makespan 500.00 min" in page.text
    assert "Total tardiness 20.0 min" in page.text
    assert (
        "P001 M0 18.000 1 15 Mar 06:00 15 Mar 07:40 15 Mar 14:00 S01: 18.000 24.230 20 / 21.65 / 27"
        in page.text
    )
    assert "needs 18.0 t of M3, 12.4 t usable" in page.text
    assert len(page.all("svg")) == 2


def test_an_empty_plan_has_a_page():
    assert "Orders planned 0 of 0" in Page(plan_page(replace(SCENARIO, orders=(), start=None), Plan())).text


def test_names_stay_text_and_the_page_needs_nothing_else():
    def renamed(name):
        return name + HOSTILE

    plant = replace(SCENARIO.plant, name=HOSTILE)
    plant = replace(plant, silos=tuple(replace(silo, name=renamed(silo.name)) for silo in plant.silos))
    scenario = replace(
        SCENARIO,
        plant=plant,
        stock={renamed(name): stock for name, stock in SCENARIO.stock.items()},
        orders=tuple(replace(order, id=renamed(order.id)) for order in ORDERS),
    )
    plan = Plan(
        (Blend(renamed("P001"), 0, 36, {renamed("S01"): 18}),),
        (Fill(renamed("S01"), "M3", 30, 40, 50),),
        (Unplanned(renamed("P002"), HOSTILE),),
    )
    page = Page(plan_page(scenario, plan))
    assert page.loads_or_runs() == []
    assert not [attributes for _, attributes in page.elements if "style" in attributes]
    assert renamed("P001") in page.texts
