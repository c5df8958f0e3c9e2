"""Charges, deliveries, stops and product silos in the simulated plant."""

import pytest
from pytest import approx

from simulators import Result, VirtualPlc
from tests.simulators.rig import LINE, OTHER_LINE, PLANT, TRIPPER, plant, release, scenario, shown

S1, S2, S3 = PLANT["silos"]
COKE, LIME = PLANT["materials"]
CHARGE = {"id": "P1", "mix": {"coke": {}, "lime": {}}, "tonnes": 30, "due_min": 100, "spec": {}}


def test_materials_are_mixed_only_where_an_order_has_a_mix_and_then_by_dry_mass():
    assert release(plant(), LINE, [20_000, 0, 10_000]).result == Result.MIXED_MATERIALS
    plc = plant(orders=[CHARGE], silos=[S1 | {"moisture_pct": 50}, S2, S3])
    step = release(plc, LINE, [20_000, 0, 10_000])
    plc.scan(60, 0)
    assert (step.result, step.grades) == (Result.DONE, {"A": approx(15)})


@pytest.mark.parametrize("layered", [False, True])
def test_a_fill_mixes_with_the_heel_by_dry_mass(layered):
    plc = VirtualPlc(scenario(materials=[COKE | {"moisture_pct": 50}, LIME]), exact=True, layered=layered)
    release(plc, TRIPPER, [3, 1, 20_000])
    plc.scan(60, 0)
    held = plc.stock()["S3"]
    assert (held.tonnes, held.grades["A"], held.moisture_pct) == approx((30, 35, 100 / 3))


def test_a_dedicated_silo_refuses_another_material():
    plc = plant(silos=[S1, S2, S3 | {"materials": ["lime"]}])
    assert release(plc, TRIPPER, [3, 1, 20_000]).result == Result.BAD_PAYLOAD


@pytest.mark.parametrize(
    ("at_min", "kg", "result"), [(0, 8_000, Result.RAN_EMPTY), (50, 20_000, Result.DONE)]
)
def test_a_fill_brings_only_what_has_been_delivered(at_min, kg, result):
    loads = [{"at_min": 0, "tonnes": 8}, {"at_min": 50, "tonnes": 30}]
    plc = plant(materials=[COKE, LIME | {"deliveries": loads}])
    plc.scan(at_min, 0)
    release(plc, TRIPPER, [3, 2, 20_000])
    plc.scan(30, 0)
    assert shown(plc, TRIPPER, "DeliveredKg", "Result") == (kg, result)


def test_stopped_equipment_is_not_ready_until_the_stop_ends():
    plc = plant(stops=[{"what": what, "from_min": 10, "to_min": 40} for what in (LINE, TRIPPER, "S1")])

    def ready():
        return [
            *(shown(plc, c, "Ready")[0] for c in (LINE, TRIPPER, OTHER_LINE)),
            *shown(plc, "Silo[1]", "Available"),
        ]

    assert (ready(), plc.next_change_min()) == ([True] * 4, 10)
    plc.scan(10, 0)
    assert (ready(), plc.next_change_min()) == ([False, False, True, False], 40)
    assert release(plc, OTHER_LINE, [5_000, 0, 0]).result == Result.NOT_AVAILABLE
    plc.scan(30, 0)
    assert ready() == [True] * 4


def test_no_line_is_ready_until_a_batch_leaves_its_product_silo_at_its_due_time():
    plc = plant(orders=[CHARGE], product_silos=1)
    release(plc, LINE, [30_000, 0, 0])
    assert release(plc, OTHER_LINE, [0, 5_000, 0], order="P2") is None
    plc.scan(99, 0)
    assert (len(plc.ledger), plc.next_change_min()) == (1, 100)
    plc.scan(1, 0)
    assert plc.ledger[-1].start_min == 100
