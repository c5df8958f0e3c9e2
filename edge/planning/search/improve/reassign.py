"""Moves guided by the duals of the schedule LP, which estimate each order's cost in each position."""

from __future__ import annotations

from random import Random

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

from edge.planning.problem_data import ProblemData
from edge.planning.search.construct.recipe_grid import Array, OrderArrays, RecipeGrid
from edge.planning.search.lp.schedule_model import DualPrices
from edge.planning.search.structure import (
    TIME_EPSILON,
    BlendSlot,
    PlanStructure,
    SiloContent,
    available_contents,
)

_INFEASIBLE_COST = 1e7


class AssignmentCosts:
    """The estimated cost of each free order in each free blend's position, at the LP's dual prices."""

    def __init__(
        self, problem: ProblemData, arrays: OrderArrays, structure: PlanStructure, prices: DualPrices
    ) -> None:
        self.structure = structure
        self.places = [i for i, slot in enumerate(structure.blends) if slot.job in prices.minute]
        self.blends = slots = [structure.blends[i] for i in self.places]
        self.materials = np.array([slot.job.material for slot in slots])
        self.cost = cost = np.full((len(slots), len(slots)), _INFEASIBLE_COST)
        """By order and place."""
        rows = {m: np.flatnonzero(self.materials == m) for m in set(self.materials.tolist())}
        alike: dict[tuple[int, tuple[SiloContent, ...]], dict[float, list[int]]] = {}
        place = 0
        for step, held in structure.walk(problem):
            if isinstance(step, BlendSlot) and step.job in prices.minute:
                for m in rows:
                    by_minute = alike.setdefault((m, tuple(available_contents(step, m, held))), {})
                    by_minute.setdefault(round(prices.minute[step.job], 3), []).append(place)
                place += 1
        for (m, contents), by_minute in alike.items():
            if contents:
                jobs = [slots[row].job.index for row in rows[m]]
                grid = RecipeGrid(arrays, [c.silo for c in contents], [c.grades for c in contents], jobs)
                stock = [
                    prices.tonne.get((c.silo, c.number), 0.0) + prices.penalty * problem.cost_per_t[c.silo]
                    for c in contents
                ]
                fixed = prices.penalty * grid.deviation + grid.shares @ stock
                if grid.outside is not None:
                    fixed += _INFEASIBLE_COST * grid.outside
                for minute, places in by_minute.items():
                    per_t = (fixed + minute * grid.min_per_t).min(axis=1)
                    cost[rows[m][:, None], places] = (per_t * arrays.tonnes[jobs])[:, None]
        dues, releases = np.array([(slot.job.due_min, slot.job.release_min) for slot in slots]).T
        starts, ends = np.array([(slot.start, slot.end) for slot in slots]).T
        cost += (1 - problem.plant.alpha) * np.maximum(0.0, ends - dues[:, None])
        cost += 2 * np.maximum(0.0, releases[:, None] - starts)
        np.minimum(cost, _INFEASIBLE_COST, out=cost)
        self.typical = float(np.mean(ends - starts)) * max(float(np.mean([*prices.minute.values()])), 1e-4)

    def reassign(self, rng: Random) -> PlanStructure | None:
        """Permute some orders of the same material, by solving an assignment problem."""
        share = rng.choice((0.3, 0.6, 1.0))
        inertia = self.typical * rng.choice((0.002, 0.02, 0.08))
        materials = sorted(set(self.materials.tolist()))
        slots, changed = list(self.structure.blends), False
        for m in rng.sample(materials, rng.choice((1, len(materials)))):
            rows = [row for row in np.flatnonzero(self.materials == m).tolist() if rng.random() < share]
            cost = self.cost[np.ix_(rows, rows)] - inertia * np.eye(len(rows))
            for row, column in zip(rows, _assignment(cost), strict=True):
                if rows[column] != row:
                    changed = True
                    slots[self.places[rows[column]]] = self.blends[rows[column]]._replace(
                        job=self.blends[row].job
                    )
        return PlanStructure(slots, list(self.structure.fills)) if changed else None

    def relocate(self, rng: Random) -> PlanStructure | None:
        """Move a few orders to their cheapest positions. Larger savings are more likely to be chosen."""
        noise = np.random.default_rng(rng.getrandbits(32)).gumbel(size=self.cost.shape)
        saving = self.cost.diagonal()[:, None] - self.cost
        saving[(saving <= 1e-3 * self.typical) | (saving > _INFEASIBLE_COST / 2)] = -np.inf
        saving += noise * self.typical * rng.choice((0.02, 0.1, 0.3))
        best = saving.max(axis=1)
        rows = [row for row in np.argsort(-best)[: rng.choice((1, 1, 2, 3, 5))] if best[row] > -np.inf]
        slots, swap = list(self.structure.blends), rng.random() < 0.3
        taken: set[int] = set()
        for row in rows:
            there = int(saving[row].argmax())
            if taken & {row, there}:
                continue
            taken |= {row, there}
            slot, host = self.blends[row], self.blends[there]
            slots[self.places[row]] = host._replace(
                job=slot.job, recipe={}, start=host.start - TIME_EPSILON / 2
            )
            if swap:
                slots[self.places[there]] = slot._replace(job=host.job, recipe={})
        return PlanStructure(slots, list(self.structure.fills)) if rows else None


def _assignment(cost: Array) -> list[int]:
    size = len(cost)
    if size < 2:
        return list(range(size))
    solver = SimpleLinearSumAssignment()
    left, right = np.divmod(np.arange(size * size, dtype=np.int32), size)
    solver.add_arcs_with_cost(
        left,
        right,
        np.rint(1e4 * np.clip(cost, -_INFEASIBLE_COST, _INFEASIBLE_COST)).astype(np.int64).ravel(),
    )
    if solver.solve() != solver.OPTIMAL:
        return list(range(size))
    return [solver.right_mate(row) for row in range(size)]
