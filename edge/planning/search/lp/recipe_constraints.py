"""The recipe constraints of the schedule LP, and the penalty budget that all recipes share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from edge.planning.linear_program import LinearProgram
from edge.planning.search.baseline import Baseline
from edge.planning.search.lp.grade_drift import GradeDrift
from edge.planning.search.structure import BlendSlot, SiloContent


class RecipeConstraints:
    def __init__(
        self, baseline: Baseline, lp: LinearProgram, drift: GradeDrift, prices: tuple[float, float]
    ) -> None:
        self._baseline, self._lp, self._drift = baseline, lp, drift
        self._tie_price, self._overspend_price = prices
        self._spending: dict[int, float] = defaultdict(float)
        """By variable, the penalty for each of its units."""
        self._budget = 0.0
        self._budget_row = 0

    def add_fixed(self, slot: BlendSlot) -> None:
        self._budget += self._allowed(slot) - slot.penalty
        for s in slot.recipe:
            self._drift.hold(s)

    def add(self, slot: BlendSlot, contents: Sequence[SiloContent], minutes: int) -> dict[int, int]:
        """Add a blend whose recipe is free. Return the draw variable of each silo."""
        lp, problem, job = self._lp, self._baseline.problem, slot.job
        self._budget += self._allowed(slot)
        draws = {}
        for s in (content.silo for content in contents):
            draws[s] = x = lp.variable(0.0, job.tonnes, -self._tie_price * self._baseline.drain_per_t[s])
            self._spending[x] = problem.cost_per_t[s]
            lp.row([minutes, x], [1.0, -problem.feeder_min_per_t[s]], 0.0)
        xs = list(draws.values())
        lp.row(xs, [1.0] * len(xs), job.tonnes, job.tonnes)
        if not contents:
            return draws
        for p, target, weight in job.goals:
            # |d| is d + 2 max(0, −d), and needs no variable where d keeps its sign.
            terms, factors, least, most = self._distance(slot, contents, xs, p, target)
            signed = -weight if most <= 0 else weight
            for term, factor in zip(terms, factors, strict=True):
                self._spending[term] += signed * factor
            if least < 0 < most:
                under = lp.variable()
                self._spending[under] = 2 * weight
                lp.row([*terms, under], [*factors, 1.0], 0.0)
        for p, low, high in job.limits:
            grades = [content.grades[p] for content in contents]
            margin = self._drift.most.get(p, 0.0) if p in self._baseline.at_risk else 0.0
            if min(grades) < low + margin:
                lp.row(*self._distance(slot, contents, xs, p, low)[:2], low=0.0)
            if max(grades) > high - margin:
                lp.row(*self._distance(slot, contents, xs, p, high)[:2], high=0.0)
        return draws

    def close(self) -> None:
        lp = self._lp
        for term, penalty in self._spending.items():
            lp.add_cost(term, self._tie_price * penalty)
        terms = [*self._spending, lp.variable(cost=self._overspend_price)]
        self._budget_row = lp.row(terms, [*self._spending.values(), -1.0], high=self._budget)

    def penalty_price(self, duals: Sequence[float]) -> float:
        return self._tie_price - duals[self._budget_row]

    def _allowed(self, slot: BlendSlot) -> float:
        """Slightly under the budget, so that the solver's tolerance cannot put a plan over it."""
        return slot.job.tonnes * self._baseline.budget_per_t * (1 - 1e-8)

    def _distance(
        self, slot: BlendSlot, contents: Sequence[SiloContent], xs: list[int], p: int, level: float
    ) -> tuple[list[int], list[float], float, float]:
        """Tonnes × (grade − level) as terms and factors, and the range of grade − level."""
        factors = [content.grades[p] - level for content in contents]
        least, most = min(factors), max(factors)
        if p not in self._drift.most:
            return xs, factors, least, most
        weights = [slot.recipe.get(content.silo, 0.0) if slot.recipe else 1.0 for content in contents]
        terms = list(xs)
        for content, weight in zip(contents, weights, strict=True):
            if weight and content.number:
                terms.append(self._drift.of[content.silo][p])
                factors.append(slot.job.tonnes * weight / sum(weights))
        margin = self._drift.most[p] if len(terms) > len(xs) else 0.0
        return terms, factors, least - margin, most + margin
