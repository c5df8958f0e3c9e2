"""Seeded single charges, and their least cost by a programme that shares nothing with the planners.

It is written in tonnes, straight from the rules, with binary variables for minimum doses, and SCIP solves it.
"""

from dataclasses import replace
from math import inf
from random import Random

from ortools.linear_solver import pywraplp

from edge.planning.blend.reoptimise import solve_recipe
from edge.plant.model import Limits, Material, Order, Outset, Parameter, Plant, Scenario, Silo, Stock, Tripper
from edge.plant.plan import Method, RecipeRequest
from tests.planning.odd_charges import RULES, with_rules
from tests.planning.plants import planned


def single_charge(seed):
    """The seed's bits switch the rules on and off. There are no targets and no fills, so only cost counts."""
    rng = Random(f"single {seed}")

    def grades():
        return {name: rng.uniform(30, 70) for name in "CDE"}

    silos = tuple(
        Silo(f"S{s}", 50, 0, 30, rng.choice([0, 0, 3]), rng.choice([0, 2]), rng.uniform(10, 90))
        for s in range(9)
    )
    materials = tuple(Material(name, grades()) for name in "MNO")
    stock = {silo.name: Stock(rng.choice("MMMNO"), rng.uniform(1, 25), grades()) for silo in silos}
    spec = {name: Limits(rng.uniform(38, 51), None, rng.uniform(51, 62)) for name in rng.sample("CDE", 2)}
    plant = Plant("single", tuple(Parameter(name, 1) for name in "CDE"), Tripper(30), materials, silos)
    case = Scenario(plant, stock, (Order("P", "M", 20, 1e4, spec),), outset=Outset(no_fill=frozenset(stock)))
    case = with_rules(case, [rule for bit, rule in enumerate(RULES) if seed >> bit & 1], rng)
    case = replace(case, stops=tuple(replace(stop, from_min=0, to_min=300) for stop in case.stops))
    (order,) = case.orders
    return replace(
        case, orders=(replace(order, spec={n: replace(s, target=None) for n, s in order.spec.items()}),)
    )


def least_cost(case, start_min=inf):
    """None if the charge cannot be made."""
    stopped = {stop.what for stop in case.stops if start_min < stop.to_min}
    (order,), solver = case.orders, pywraplp.Solver.CreateSolver("SCIP")
    allowed, draws = order.mix or [order.material], {}
    for silo in case.plant.silos:
        held, runs = case.stock[silo.name], solver.BoolVar("")
        draws[silo.name] = tonnes = solver.NumVar(0, order.tonnes, "")
        solver.Add(runs <= (silo.name not in stopped))
        solver.Add(tonnes >= silo.min_dose_t * runs)
        solver.Add(tonnes <= max(0, held.tonnes - silo.reserve_t) * (held.material in allowed) * runs)
    solver.Add(solver.Sum(draws.values()) == order.tonnes)
    for material, share in order.mix.items():
        given = solver.Sum(t * (case.stock[name].material == material) for name, t in draws.items())
        solver.Add(100 * given >= share.min * order.tonnes)
        solver.Add(100 * given <= share.max * order.tonnes)
    for name, pin in order.draws.items():
        solver.Add(draws[name] >= pin.min_t)
        solver.Add(draws[name] <= (order.tonnes if pin.max_t is None else pin.max_t))
    dry = {name: tonnes * (1 - case.stock[name].moisture_pct / 100) for name, tonnes in draws.items()}

    def content(factors):
        return solver.Sum(
            t * f * case.stock[name].grades[p] for name, t in dry.items() for p, f in factors.items()
        )

    ratios = {ratio.name: (content(ratio.over), content(ratio.under)) for ratio in case.plant.ratios}
    for name, limits in order.spec.items():
        over, under = ratios.get(name) or (content({name: 1}), solver.Sum(dry.values()))
        if limits.min is not None:
            solver.Add(over >= limits.min * under)
        if limits.max is not None:
            solver.Add(over <= limits.max * under)
    solver.Minimize(solver.Sum(silo.cost_per_t * draws[silo.name] for silo in case.plant.silos))
    settings = pywraplp.MPSolverParameters()
    settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, 0)
    status = solver.Solve(settings)
    assert status in (solver.OPTIMAL, solver.INFEASIBLE)
    return solver.Objective().Value() if status == solver.OPTIMAL else None


def compared(case):
    """Pairs of our cost and the programme's: for both planners, and for the recipe solved before an offer."""
    least, pairs = least_cost(case), []
    for planner in ("aspt", "search"):
        result, found = planned(case, planner, iterations=6)
        if found.made and case.stops:
            pairs.append((found.cost, least_cost(case, result.plan.blends[0].start_min)))
        else:
            pairs.append((found.cost if found.made else None, least))
    recipe = solve_recipe(RecipeRequest(case.plant, case.orders[0], case.stock, Method("aspt"), {}, {}))
    price = {silo.name: silo.cost_per_t for silo in case.plant.silos}
    offered = None if isinstance(recipe, str) else sum(price[name] * t for name, t in recipe.items())
    return [*pairs, (offered, least)]


def agree(ours, theirs):
    return ours is theirs if None in (ours, theirs) else abs(ours - theirs) <= 1e-5 * theirs
