import json

import pytest

from edge.files.plan_file import plan_json, scenario_json
from edge.files.scenario import load_scenario, parse_scenario
from edge.plant.plan import Blend, Fill, Plan
from edge.plant.rules import violations
from tests.planning.plants import order, planned, scenario, silo
from tests.support import DATA


@pytest.mark.parametrize("name", ["study-example.json", "steel-least-cost.json"])
def test_a_scenario_reads_back_as_it_was_written(name):
    case = load_scenario(str(DATA / name))
    assert parse_scenario(json.loads(scenario_json(case))) == case


def test_a_written_plan_keeps_the_rules_even_for_an_order_of_a_few_kilograms():
    silos = [silo("A", grade=0), silo("B", grade=90), silo("C", tonnes=0)]
    case = scenario(silos, [order("P", tonnes=0.007, min=10, max=10), order("Q", "N")])
    written = json.loads(plan_json(case, planned(case, "aspt")[0].plan, {"name": "aspt"}))
    blends = tuple(Blend(**{k: v for k, v in blend.items() if k != "grades"}) for blend in written["blends"])
    assert violations(case, Plan(blends, tuple(Fill(**fill) for fill in written["fills"]))) == []
