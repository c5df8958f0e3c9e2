"""One blend: the study's goal programme (5.1 to 5.11) with its cost term (2.1) and minimum doses.

Variables are shares of the order rather than tonnes, so that a kilogram and a kilotonne solve alike.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import inf

from edge.planning.linear_program import LinearProgram
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe, Source

_MAX_BRANCHES = 400
"""The node limit of the branch and bound on minimum doses. After it, the best recipe so far is used."""
_NO_SHARE = 1e-9


def dosable(problem: ProblemData, job: Job, sources: Sequence[Source]) -> list[Source]:
    """The sources, except those whose minimum dose is more than the whole order."""
    return [source for source in sources if problem.silos[source.silo].min_dose_t <= job.tonnes + EPSILON]


def trivially_infeasible(job: Job, sources: Sequence[Source]) -> bool:
    """A quick test without an LP: too little mass, or every silo on the wrong side of one limit."""
    if sum(source.usable_t for source in sources) < job.tonnes - EPSILON:
        return True
    for p, low, high in job.limits:
        grades = [source.grades[p] for source in sources]
        if max(grades) < low - EPSILON or min(grades) > high + EPSILON:
            return True
    return False


def goal_recipe(problem: ProblemData, job: Job, sources: Sequence[Source]) -> Recipe | None:
    """Minimise deviation + cost + drain weight on what stays in the silos. None if infeasible."""
    prices = {s: problem.cost_per_t[s] - problem.silos[s].drain_weight for s, _, _ in sources}
    return priced_recipe(problem, job, sources, prices)


def priced_recipe(
    problem: ProblemData, job: Job, sources: Sequence[Source], prices: Recipe, minute_price: float = 0.0
) -> Recipe | None:
    """Minimise weighted deviation + a price on each silo's tonnes + a price on the blend's minutes."""
    sources = dosable(problem, job, sources)
    if trivially_infeasible(job, sources):
        return None
    if len(sources) == 1 and not job.cuts:
        return {sources[0].silo: job.tonnes}
    # The shares sum to 1, so a price that all silos have in common only harms the numerics.
    least = min(prices[source.silo] for source in sources)
    model = BlendModel(problem, job, sources, [prices[source.silo] - least for source in sources])
    model.add_goals()
    if minute_price:
        model.price_minutes(minute_price)
    recipe = model.solve()
    if recipe is None and model.is_badly_scaled:
        return BlendModel(problem, job, sources).solve()
    return recipe


class BlendModel:
    """The constraints on mass, stock and limits (5.2 to 5.5). Callers add the objective."""

    def __init__(
        self, problem: ProblemData, job: Job, sources: Sequence[Source], prices: Sequence[float] | None = None
    ) -> None:
        self.problem, self.job, self.sources = problem, job, sources
        self.lp = lp = LinearProgram()
        prices = prices or [0.0] * len(sources)
        self.is_badly_scaled = max([*prices, *(weight for _, _, weight in job.goals)]) > 1e5
        self.most = [min(1.0, (source.usable_t + EPSILON) / job.tonnes) for source in sources]
        self.shares = [lp.variable(0.0, most, price) for most, price in zip(self.most, prices, strict=True)]
        lp.row(self.shares, [1.0] * len(sources), 1.0, 1.0)
        for p, low, high in job.limits:
            grades = [source.grades[p] for source in sources]
            if min(grades) < low:
                lp.row(self.shares, [grade - low for grade in grades], low=0.0)
            if max(grades) > high:
                lp.row(self.shares, [grade - high for grade in grades], high=0.0)
        for cut in job.cuts:
            lp.row(self.shares, [cut[source.silo] for source in sources], low=0.0)

    def add_goals(self, scale: float = 1.0) -> None:
        """The goals (5.6), each with a variable for falling short and one for overshooting."""
        lp = self.lp
        for p, target, weight in self.job.goals:
            under, over = lp.variable(cost=scale * weight), lp.variable(cost=scale * weight)
            distances = [source.grades[p] - target for source in self.sources]
            lp.row([*self.shares, under, over], [*distances, 1.0, -1.0], 0.0, 0.0)

    def price_minutes(self, price: float, free_min_per_t: float = 0.0) -> None:
        pace = self.lp.variable(max(free_min_per_t, self.problem.belt_min_per_t), cost=price)
        for share, source in zip(self.shares, self.sources, strict=True):
            self.lp.row([share, pace], [self.problem.feeder_min_per_t[source.silo], -1.0], high=0.0)

    def solve(self) -> Recipe | None:
        """Branch and bound on "nothing, or at least the minimum dose". Most blends need only one LP."""
        lp, tonnes = self.lp, self.job.tonnes
        doses = [self.problem.silos[source.silo].min_dose_t / tonnes for source in self.sources]
        best: list[float] | None = None
        best_value = inf
        branches: list[dict[int, bool]] = [{}]
        for count in range(_MAX_BRANCHES):
            if not branches:
                break
            runs = branches.pop()
            if count:
                for i, most in enumerate(self.most):
                    low = min(doses[i], most) if runs.get(i) else 0.0
                    lp.bound(self.shares[i], low, most if runs.get(i, True) else 0.0)
            values = lp.solve()
            if values is None or lp.value >= best_value - 1e-9:
                continue
            shares = values[: len(doses)]
            short = [
                i for i, x in enumerate(shares) if i not in runs and _NO_SHARE < x < doses[i] - _NO_SHARE
            ]
            if not short:
                best, best_value = shares, lp.value
                continue
            i = short[0]
            nearer = shares[i] > doses[i] / 2
            branches += [{**runs, i: not nearer}, {**runs, i: nearer}]
        if best is None:
            return None
        drawn = {s.silo: min(x * tonnes, s.usable_t) for s, x in zip(self.sources, best, strict=True)}
        return {s: part for s, part in drawn.items() if part > _NO_SHARE * tonnes}
