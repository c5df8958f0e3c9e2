"""Tiny cases whose optimum is known: by hand, or by trying every sequence with a programme of our own."""

from itertools import permutations
from random import Random

import pytest
from ortools.linear_solver import pywraplp
from pytest import approx

from edge.plant.model import Outset, Tripper
from tests.planning.plants import order, planned, scenario, silo


def optimum(case, budget_per_t):
    """For one line and no fills."""
    return min(_in_sequence(case, orders, budget_per_t) for orders in permutations(case.orders))


def _in_sequence(case, orders, budget_per_t):
    lp = pywraplp.Solver.CreateSolver("GLOP")
    plant, free = case.plant, 0
    drawn, deviation, late = {built.name: [] for built in plant.silos}, [], []

    def at_least(*floors):
        variable = lp.NumVar(0, lp.infinity(), "")
        for schedule in floors:
            lp.Add(variable >= schedule)
        return variable

    for wanted in orders:
        draws = {
            built: at_least() for built in plant.silos if case.stock[built.name].material == wanted.material
        }
        lp.Add(sum(draws.values()) == wanted.tonnes)
        off = sum(x * (case.stock[s.name].grades["D"] - wanted.spec["D"].target) for s, x in draws.items())
        deviation.append(at_least(off, -off))
        end = at_least(free, wanted.release_min) + at_least(
            *(60 / s.feeder_tph * x for s, x in draws.items())
        )
        late.append(at_least(end - wanted.due_min))
        free = end + plant.changeover_min
        for built, x in draws.items():
            drawn[built.name].append(x)
    for name, xs in drawn.items():
        lp.Add(lp.Sum(xs) <= case.stock[name].tonnes)
    lp.Add(sum(deviation) <= budget_per_t * sum(wanted.tonnes for wanted in orders) + 1e-9)
    lp.Minimize(plant.alpha * end + (1 - plant.alpha) * sum(late))
    assert lp.Solve() == lp.OPTIMAL
    return lp.Objective().Value()


@pytest.mark.parametrize("seed", range(12))
def test_the_search_finds_the_best_of_all_sequences_and_recipes(seed):
    draw = Random(seed).uniform
    silos = [
        silo(name, material, draw(25, 60), draw(40, 60), feeder_tph=draw(30, 90))
        for name, material in zip("ABCDE", "MMMNN", strict=True)
    ]
    orders = [
        order(name, material, draw(10, 24), draw(5, 60), max(0, draw(-30, 20)), target=draw(40, 60))
        for name, material in zip("PQRST", "MMMNN", strict=True)
    ]
    case = scenario(
        silos, orders, outset=Outset(no_fill=frozenset("ABCDE")), alpha=draw(0, 1), changeover_min=1
    )
    result, found = planned(case, iterations=300, deviation_allowance=1.2)
    best = optimum(case, 1.2 * planned(case, "aspt")[1].deviation)
    assert found.objective == approx(best, rel=1e-4)
    assert result.bound <= best + 1e-6


@pytest.mark.parametrize(
    ("case", "makespan"),
    [
        # Travel 3, the least fill 24, the assay 10, the blend 20.
        (scenario([silo("A", tonnes=0)], [order("P")], tripper=Tripper(60, 24, 3), assay_min=10), 57),
        # One silo: it gives P, is filled with Q's 20 t and gives them.
        (scenario([silo("A", tonnes=20)], [order("P"), order("Q", "N")]), 60),
        # The tripper brings 40 t into two silos, which then give 20 t each at once.
        (scenario([silo("A", tonnes=0), silo("B", tonnes=0)], [order("P", tonnes=40)]), 60),
        # B is filled while A gives P, so only the two blends count.
        (scenario([silo("A", tonnes=40), silo("B", tonnes=0)], [order("P", tonnes=40, min=50),
                  order("Q", "N")], feed=40), 60),
        # Each line takes one material, and its two feeders halve the time.
        (scenario([silo(n, m) for n, m in zip("ABCD", "MMNN", strict=True)],
                  [order("P"), order("Q"), order("R", "N", 40)], lines=2), 20),
    ],
)  # fmt: skip
def test_the_search_finds_the_fills_and_lines_worked_out_by_hand(case, makespan):
    result, found = planned(case, iterations=300)
    assert (found.unplanned, found.makespan_min) == (0, approx(makespan, abs=1e-3))
    assert result.bound <= found.objective + 1e-6
