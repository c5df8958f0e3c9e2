"""Products, mixes, pins, priorities and ratios in order tables."""

from dataclasses import replace
from datetime import UTC

import pytest

from edge.files.orders.export import orders_csv
from edge.files.orders.fields import OrderFields
from edge.files.orders.reader import read_orders
from edge.files.problems import InputError
from edge.plant.model import Limits, Pin, Product, Share
from tests.charges import charge_plant

SCENARIO = charge_plant()
STANDARD = Product("FeMn 78", {"Rich ore": Share(80), "Coke": Share(4, 8)}, {"B2": Limits(1.3, 1.4, 1.5)})
PLANT = replace(SCENARIO.plant, products=(STANDARD,))


def read(text, **form):
    return read_orders(
        text.encode(), "t.csv", PLANT, origin=SCENARIO.start, zone=UTC, form=OrderFields(**form)
    )


def one(heading, cell, material="FeMn 78", **form):
    (order,) = read(f'order,material,tonnes,due_min,{heading}\nA,{material},15,60,"{cell}"\n', **form).orders
    return order


def test_a_product_gives_its_mix_and_the_limits_that_the_row_leaves_out():
    order = one("B2 max", "1.45", material="femn 78")
    assert (order.material, order.mix, order.spec) == (
        "FeMn 78",
        STANDARD.mix,
        {"B2": Limits(1.3, 1.4, 1.45)},
    )


@pytest.mark.parametrize("cell", ["Rich ore: 20..; Coke: 4..8", "Rich\xa0ore:20…100 ;Coke : 4 - 8 %;"])
def test_a_mix_needs_no_material(cell):
    mix = {"Rich ore": Share(20), "Coke": Share(4, 8)}
    assert (one("Mix", cell, material="").mix, one("mix", cell).mix) == (mix, mix)
    (order,) = read(f'order,mix,tonnes,due_min\nA,"{cell}",15,60\n').orders
    assert (order.material, order.mix) == ("Rich ore + Coke", mix)


def test_pins_and_priority():
    assert one("draws", "S1: 0.5..; S2: 0; S4: ..2 t").draws == {
        "S1": Pin(0.5),
        "S2": Pin(0, 0),
        "S4": Pin(0, 2),
    }
    assert one("priority", "2.5").priority == 2.5
    assert one("Priority", "3", columns={"Priority": "priority"}).priority == 3
    assert one("priority", "high", ignore_columns=["priority"]).priority == 1


@pytest.mark.parametrize(
    ("heading", "cell", "material", "cause"),
    [
        ("mix", "Rich ore: 20..; Cok: 4..8", "", 'did you mean "Coke"'),
        ("mix", "Rich ore: ..60; Coke: ..8", "", "add up to 68%"),
        ("mix", "Rich ore: -12", "", "must be a range"),
        ("mix", "Rich ore: 90..20", "", "min 90 is over max 20"),
        ("mix", "Rich ore: ..; Rich ore: 5..", "", "twice"),
        ("mix", "Rich ore: ..", "Coke", "has a mix too"),
        ("draws", "S1: 500 kg", "Coke", "must be a range in t"),
        ("draws", "S1: 10..; S2: 10..", "Coke", "add up to 20 t"),
        ("draws", "S9: 0", "Coke", "there is no silo"),
        ("priority", "high", "Coke", "must be a number"),
        ("Priority", "1", "Coke", "is not a known column"),
        ("B2 min", "140%", "Coke", "as it is a ratio"),
    ],
)
def test_what_is_not_clear_is_refused(heading, cell, material, cause):
    with pytest.raises(InputError, match=cause):
        one(heading, cell, material)


def test_a_planners_own_note_under_mix_stays_a_note():
    reading = read("order,material,tonnes,due_min,Mix\nA,Coke,15,60,standard\n")
    assert not reading.orders[0].mix
    assert "Mix" in str(reading.notices[0])


def test_exported_charges_are_read_back_the_same():
    first, second, third = SCENARIO.orders
    orders = (
        replace(first, draws={"S1": Pin(1.125), "S2": Pin(0, 0)}, priority=1.125),
        replace(second, material=STANDARD.name, mix=STANDARD.mix, spec={"Fe": Limits(50)}),
        replace(third, material="Coke", mix={}, priority=0.0),
    )
    assert read(orders_csv(orders, PLANT, SCENARIO.start)).orders == orders
