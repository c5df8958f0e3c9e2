import csv
import io
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from edge.files.orders.export import orders_csv
from edge.plant.model import Limits, Order
from tests.files.orders.tables import ORDERS, PLANT, START, plant_with, read

AWKWARD = [
    "=1+1", "+1", "-1", "@A1", "'x", "#1", "# a b", "Total", "order", "due", "D", "d", "D_min", "[D] min",
    "tonnes", "t", "notes", "a,b", 'a"b', "a;b", "1.23457E+11", '="1"', "e\u0301", "a\xa0b", "\u200b", "-",
    "none", "注文", "<script>", "release", "due_min", "%", "sep=;",
]  # fmt: skip
NAMES = st.sampled_from(AWKWARD) | st.text(
    st.characters(exclude_categories=("Cc", "Cs")), min_size=1, max_size=12
).filter(lambda name: name == name.strip())
GRADES = st.none() | st.floats(0, 100)


def test_the_sample_reads_back():
    assert read(orders_csv(ORDERS, PLANT, START)) == ORDERS


def test_no_orders_read_back():
    assert read(orders_csv((), PLANT, START)) == ()


def test_a_limit_that_the_order_lacks_is_not_taken_from_its_material():
    orders = (replace(ORDERS[0], spec={"A": Limits(max=25), "D": Limits(67, 75, 70)}), ORDERS[1])
    assert read(orders_csv(orders, PLANT, START)) == orders


def test_times_read_back_across_a_repeated_hour():
    origin = datetime(2027, 10, 31, 2, tzinfo=ZoneInfo("Europe/Berlin"))
    orders = tuple(replace(o, due_min=30.0 * n - 30, release_min=n / 7) for n, o in enumerate(ORDERS))
    back = read(orders_csv(orders, PLANT, origin), origin=origin, zone=origin.tzinfo)
    assert [o.due_min for o in back] == [-30, 0, 30, 60]
    assert [o.release_min for o in back] == pytest.approx([n / 7 for n in range(4)], abs=1e-7)


@settings(max_examples=150)
@given(
    st.lists(NAMES, min_size=1, max_size=4, unique=True),
    st.lists(NAMES, min_size=1, max_size=4, unique=True),
    st.floats(0.001, 1e6) | st.just(18.125),
    st.tuples(GRADES, st.floats(0, 100)),
)
@example(AWKWARD, AWKWARD[:32], 18.125, (None, 1.125))
def test_any_names_read_back_and_none_is_a_formula(names, parameters, tonnes, grades):
    plant = plant_with(parameters, names)
    spec = dict.fromkeys(parameters, Limits(*grades, 100))
    orders = tuple(Order(name, name, tonnes, 480, spec) for name in names)
    table = orders_csv(orders, plant, START)
    assert read(table, plant) == orders
    assert not [
        cell for row in csv.reader(io.StringIO(table)) for cell in row if cell.startswith(tuple("=+-@"))
    ]
