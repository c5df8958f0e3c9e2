from edge.planning.planner import make_plan
from edge.plant.model import Limits, Material, Order, Parameter, Plant, Scenario, Silo, Stock, Tripper
from edge.plant.plan import Method, PlanRequest


def test_a_search_ends_although_no_mix_of_the_stock_makes_any_of_many_orders():
    """Each limit alone can be met, so only the LP finds that an order has no recipe."""
    plant = Plant(
        "two",
        (Parameter("Fe", 1.0), Parameter("Si", 1.0)),
        Tripper(30.0),
        (Material("ore", {"Fe": 62.0, "Si": 3.0}),),
        (Silo("S1", 200.0, 10.0, 30.0), Silo("S2", 200.0, 10.0, 30.0)),
    )
    stock = {
        "S1": Stock("ore", 150.0, {"Fe": 60.0, "Si": 3.0}),
        "S2": Stock("ore", 150.0, {"Fe": 62.0, "Si": 4.0}),
    }
    spec = {"Fe": Limits(min=61.1), "Si": Limits(max=3.5)}
    orders = tuple(Order(f"P{n}", "ore", 10.0, 60.0 * n, spec) for n in range(80))
    plan = make_plan(PlanRequest(Scenario(plant, stock, orders), Method(iterations=3))).plan
    assert len(plan.unplanned) == len(orders)
