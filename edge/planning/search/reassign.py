"""Moves that the duals of the schedule's programme point to: which order would be cheaper where."""

from __future__ import annotations

from random import Random

import numpy as np
from ortools.graph.python.linear_sum_assignment import SimpleLinearSumAssignment

from edge.planning.problem import Problem
from edge.planning.search.draft import INSTANT, Content, Draft, Slot, within_reach
from edge.planning.search.menu import Array, Menu, Wants
from edge.planning.search.schedule import Prices

_BARRED = 1e7


class Appraisal:
    """What each free order would cost in each free blend's place, at the programme's prices."""

    def __init__(self, problem: Problem, wants: Wants, draft: Draft, prices: Prices) -> None:
        self.draft = draft
        self.places = [i for i, slot in enumerate(draft.slots) if slot.job in prices.minute]
        self.slots = slots = [draft.slots[i] for i in self.places]
        self.materials = np.array([slot.job.material for slot in slots])
        self.cost = cost = np.full((len(slots), len(slots)), _BARRED)
        """By order and place."""
        rows = {m: np.flatnonzero(self.materials == m) for m in set(self.materials.tolist())}
        alike: dict[tuple[int, tuple[Content, ...]], dict[float, list[int]]] = {}
        place = 0
        for step, held in draft.walk(problem):
            if isinstance(step, Slot) and step.job in prices.minute:
                for m in rows:
                    by_minute = alike.setdefault((m, tuple(within_reach(step, m, held))), {})
                    by_minute.setdefault(round(prices.minute[step.job], 3), []).append(place)
                place += 1
        for (m, contents), by_minute in alike.items():
            if contents:
                jobs = [slots[row].job.index for row in rows[m]]
                menu = Menu(wants, [c.silo for c in contents], [c.grades for c in contents], jobs)
                stock = [
                    prices.tonne.get((c.silo, c.number), 0.0) + prices.penalty * problem.cost_per_t[c.silo]
                    for c in contents
                ]
                fixed = prices.penalty * menu.deviation + menu.shares @ stock
                if menu.outside is not None:
                    fixed += _BARRED * menu.outside
                for minute, places in by_minute.items():
                    per_t = (fixed + minute * menu.min_per_t).min(axis=1)
                    cost[rows[m][:, None], places] = (per_t * wants.tonnes[jobs])[:, None]
        dues, releases = np.array([(slot.job.due_min, slot.job.release_min) for slot in slots]).T
        starts, ends = np.array([(slot.start, slot.end) for slot in slots]).T
        cost += (1 - problem.plant.alpha) * np.maximum(0.0, ends - dues[:, None])
        cost += 2 * np.maximum(0.0, releases[:, None] - starts)
        np.minimum(cost, _BARRED, out=cost)
        self.typical = float(np.mean(ends - starts)) * max(float(np.mean([*prices.minute.values()])), 1e-4)

    def rematched(self, chance: Random) -> Draft | None:
        """Some orders trade places with others of their material, as an assignment problem."""
        share = chance.choice((0.3, 0.6, 1.0))
        inertia = self.typical * chance.choice((0.002, 0.02, 0.08))
        materials = sorted(set(self.materials.tolist()))
        slots, changed = list(self.draft.slots), False
        for m in chance.sample(materials, chance.choice((1, len(materials)))):
            rows = [row for row in np.flatnonzero(self.materials == m).tolist() if chance.random() < share]
            cost = self.cost[np.ix_(rows, rows)] - inertia * np.eye(len(rows))
            for row, mate in zip(rows, _assignment(cost), strict=True):
                if rows[mate] != row:
                    changed = True
                    slots[self.places[rows[mate]]] = self.slots[rows[mate]]._replace(job=self.slots[row].job)
        return Draft(slots, list(self.draft.pours)) if changed else None

    def relocated(self, chance: Random) -> Draft | None:
        """A few orders go where they are cheapest, the larger savings more likely."""
        noise = np.random.default_rng(chance.getrandbits(32)).gumbel(size=self.cost.shape)
        saving = self.cost.diagonal()[:, None] - self.cost
        saving[(saving <= 1e-3 * self.typical) | (saving > _BARRED / 2)] = -np.inf
        saving += noise * self.typical * chance.choice((0.02, 0.1, 0.3))
        best = saving.max(axis=1)
        rows = [row for row in np.argsort(-best)[: chance.choice((1, 1, 2, 3, 5))] if best[row] > -np.inf]
        slots, swap = list(self.draft.slots), chance.random() < 0.3
        taken: set[int] = set()
        for row in rows:
            there = int(saving[row].argmax())
            if taken & {row, there}:
                continue
            taken |= {row, there}
            slot, host = self.slots[row], self.slots[there]
            slots[self.places[row]] = host._replace(job=slot.job, recipe={}, start=host.start - INSTANT / 2)
            if swap:
                slots[self.places[there]] = slot._replace(job=host.job, recipe={})
        return Draft(slots, list(self.draft.pours)) if rows else None


def _assignment(cost: Array) -> list[int]:
    size = len(cost)
    if size < 2:
        return list(range(size))
    solver = SimpleLinearSumAssignment()
    left, right = np.divmod(np.arange(size * size, dtype=np.int32), size)
    solver.add_arcs_with_cost(
        left, right, np.rint(1e4 * np.clip(cost, -_BARRED, _BARRED)).astype(np.int64).ravel()
    )
    if solver.solve() != solver.OPTIMAL:
        return list(range(size))
    return [solver.right_mate(row) for row in range(size)]
