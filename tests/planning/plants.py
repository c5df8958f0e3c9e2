"""Small plants for tests: one parameter, D, and feeders that give a tonne a minute."""

from dataclasses import replace

from edge.planning.planner import make_plan
from edge.plant.figures import figures
from edge.plant.model import (
    Limits,
    Material,
    Order,
    Outset,
    Parameter,
    Plant,
    Scenario,
    Silo,
    Stock,
    Tripper,
)  # fmt: skip
from edge.plant.plan import Method, PlanRequest
from edge.plant.rules import violations


def silo(name, material="M", tonnes=100.0, grade=50.0, **fields):
    built = Silo(name, **{"capacity_t": 200.0, "refill_below_t": 0.0, "feeder_tph": 60.0} | fields)
    return built, Stock(material, tonnes, {"D": grade})


def order(name, material="M", tonnes=20.0, due=480.0, release=0.0, **limits):
    return Order(name, material, tonnes, due, {"D": Limits(**limits)} if limits else {}, release)


def scenario(silos, orders, *, tripper=None, outset=None, feed=50.0, lots=(), **fields):
    materials = (Material("M", {"D": feed}, tuple(lots)), Material("N", {"D": feed}))
    built = tuple(built for built, _ in silos)
    plant = Plant("test", (Parameter("D", 1.0),), tripper or Tripper(60.0), materials, built, **fields)
    stock = {built.name: held for built, held in silos}
    return Scenario(plant, stock, tuple(orders), outset=outset or Outset())


def planned(case, planner="search", previous=None, **settings):
    """The result and its figures, once the plan has passed the plant rules."""
    method = replace(Method(planner, seconds=200, iterations=120), **settings)
    result = make_plan(PlanRequest(case, method, previous))
    assert violations(case, result.plan) == []
    return result, figures(case, result.plan)


def sequence(plan):
    return [blend.order for blend in plan.blends]
