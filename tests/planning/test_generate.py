from collections import Counter

import pytest

from edge.planning.generate import CLASSES, Size, generate


@pytest.mark.parametrize(
    ("number", "orders", "days"),
    [(1, 30, 1), (2, 81, 3), (3, 90, 3), (4, 189, 7), (5, 210, 7), (6, 270, 10), (7, 300, 10)],
)
def test_a_class_has_the_size_of_table_7_1(number, orders, days):
    case = generate(CLASSES[number], 0)
    due = Counter(order.due_min for order in case.orders)
    assert (len(case.orders), len(case.plant.silos)) == (orders, 14)
    assert due == {480 * shift: orders / days / 3 for shift in range(1, 3 * days + 1)}


def test_masses_and_grades_span_the_ranges_of_the_recipe():
    case = generate(Size(2000, silos=400), 0)
    for values, low, high in [
        ([order.tonnes for order in case.orders], 16.8, 24),
        ([order.spec["D"].target for order in case.orders], 67, 70),
        ([held.tonnes for held in case.stock.values()], 16.8, 285),
        ([held.grades["A"] for held in case.stock.values()], 20, 27),
    ]:
        assert low <= min(values) < low + (high - low) / 40
        assert high >= max(values) > high - (high - low) / 40
    assert {order.material for order in case.orders} == {"M0", "M1", "M2", "M3"}


def test_the_seed_decides():
    assert generate(CLASSES[1], 1) == generate(CLASSES[1], 1)
    assert generate(CLASSES[1], 1).stock != generate(CLASSES[1], -1).stock


def test_plant_limits_keep_the_stock_and_narrow_the_window():
    free, limited = generate(CLASSES[3], 1), generate(CLASSES[3], 1, plant_limits=True)
    assert limited.stock == free.stock
    assert all(67.9 <= order.spec["D"].target <= 69.1 for order in limited.orders)
    assert (limited.plant.assay_min, limited.orders[-1].release_min) == (45, 2880)
