import json

import pytest

from edge.files.plan_file import scenario_json
from edge.files.problems import InputError
from edge.files.scenario import parse_scenario
from edge.planning.generate_charges import generate_charges

CASE = generate_charges(40, 0)


def test_a_scenario_of_charges_reads_back_as_it_was_written():
    assert any(order.draws for order in CASE.orders)
    assert parse_scenario(json.loads(scenario_json(CASE))) == CASE


def test_only_a_ratio_may_have_a_limit_over_100():
    raw = json.loads(scenario_json(CASE))
    raw["orders"][0]["spec"] = {"Basicity": {"max": 500}}
    assert parse_scenario(raw).orders[0].spec["Basicity"].max == 500


@pytest.mark.parametrize(
    ("kind", "change", "problem"),
    [
        ("orders", {"material": "Coke"}, "(C001): needs material or mix, and has both"),
        ("orders", {"mix": None}, "(C001): needs material or mix, and has neither"),
        ("orders", {"mix": {"Cokes": {}}}, 'there is no material "Cokes"; did you mean "Coke"?'),
        ("orders", {"mix": {"Coke": {"max": 90}}}, "mix: the shares' max add up to 90%, which is under 100%"),
        ("orders", {"mix": {"Coke": {"min": 60}, "Dolomite": {"min": 60}}}, "120%, which is over 100%"),
        ("orders", {"draws": {"S1": {"max_t": 0}}}, 'draws.S1: there is no silo "S1"'),
        ("orders", {"draws": {"S01": {"min_t": 2, "max_t": 1}}}, "draws.S01: min_t 2 is over max_t 1"),
        ("orders", {"spec": {"Mn": {"max": 101}}}, "spec.Mn.max: must be less than or equal to 100"),
        ("ratios", {"under": {"SiO2": 0}}, "under: must give at least one parameter a factor over 0"),
        ("ratios", {"name": "Mn"}, "Mn is a parameter too"),
        ("silos", {"materials": ["Ore"]}, 'there is no material "Ore"'),
        ("stops", {"what": "Line[2]"}, 'stops[0].what: there is no "Line[2]"; did you mean "Line[1]"?'),
        ("stops", {"from_min": 9, "to_min": 9}, "stops[0]: to_min 9 must be after from_min 9"),
    ],
)
def test_a_wrong_field_is_named(kind, change, problem):
    raw = json.loads(scenario_json(CASE))
    raw[kind][0] |= change
    with pytest.raises(InputError) as raised:
        parse_scenario(raw)
    assert problem in str(raised.value)
