"""One blend: the study's goal programme (5.1 to 5.11) with its cost term (2.1) and minimum doses.

Variables are shares of the order rather than tonnes, so that a kilogram and a kilotonne solve alike. Limits,
shares and pins are linear, so feasibility and cost are exact. With moisture or ratios, a distance from a
target is a quotient. Its divisor is then taken from an estimate of the blend, which is improved once.
"""

from __future__ import annotations

from collections.abc import Container, Sequence
from math import inf
from operator import mul

from edge.planning.linear_program import LinearProgram
from edge.planning.problem_data import EPSILON, Job, ProblemData, Recipe, Source

_MAX_BRANCHES = 400
"""The node limit of the branch and bound on minimum doses. After it, the best recipe so far is used."""
_NO_SHARE = 1e-9
_LEAST_DIVISOR = 1e-4
"""A ratio's denominator is at least this share of the largest that any silo has, so that it has a value."""


def dosable(problem: ProblemData, job: Job, sources: Sequence[Source]) -> list[Source]:
    """The sources, cut down to the order's pins, except those that cannot then give their minimum dose."""
    if job.pins:
        capped = (s._replace(usable_t=min(s.usable_t, job.pins.get(s.silo, (0, inf))[1])) for s in sources)
        sources = [
            s for s in capped if s.usable_t >= max(problem.silos[s.silo].min_dose_t - EPSILON, EPSILON)
        ]
    return [source for source in sources if problem.silos[source.silo].min_dose_t <= job.tonnes + EPSILON]


def trivially_infeasible(job: Job, sources: Sequence[Source]) -> bool:
    """A quick test without an LP: too little mass, or every silo on the wrong side of one limit."""
    if sum(source.usable_t for source in sources) < job.tonnes - EPSILON:
        return True
    for m, least, _ in job.shares:
        if sum(source.usable_t for source in sources if source.material == m) < least * job.tonnes - EPSILON:
            return True
    for s, (least, _) in job.pins.items():
        if sum(source.usable_t for source in sources if source.silo == s) < least - EPSILON:
            return True
    assays, layout = [source.grades for source in sources], job.layout
    for p, low, high in job.limits:
        if not layout.divisors:
            grades = [assay[p] for assay in assays]
            if max(grades) < low - EPSILON or min(grades) > high + EPSILON:
                return True
        elif (low > -inf and max(layout.offsets(assays, p, low)) < -EPSILON) or (
            high < inf and min(layout.offsets(assays, p, high)) > EPSILON
        ):
            return True
    return False


def mean_assay(sources: Sequence[Source], weights: Sequence[float]) -> list[float]:
    total = sum(weights)
    entries = zip(*(source.grades for source in sources), strict=True)
    return [sum(map(mul, weights, entry)) / total for entry in entries]


def goal_recipe(problem: ProblemData, job: Job, sources: Sequence[Source]) -> Recipe | None:
    """Minimise deviation + cost + drain weight on what stays in the silos. None if infeasible."""
    prices = {s: problem.cost_per_t[s] - problem.silos[s].drain_weight for s, *_ in sources}
    return priced_recipe(problem, job, sources, prices)


def priced_recipe(
    problem: ProblemData, job: Job, sources: Sequence[Source], prices: Recipe, minute_price: float = 0.0
) -> Recipe | None:
    """Minimise weighted deviation + a price on each silo's tonnes + a price on the blend's minutes."""
    sources = dosable(problem, job, sources)
    if trivially_infeasible(job, sources):
        return None
    if len(sources) == 1 and not (job.cuts or job.shares or job.pins or job.layout.divisors):
        return {sources[0].silo: job.tonnes}
    # The shares sum to 1, so a price that all silos have in common only harms the numerics.
    least = min(prices[source.silo] for source in sources)

    def solved(near: Recipe | None) -> tuple[BlendModel, Recipe | None]:
        model = BlendModel(problem, job, sources, [prices[source.silo] - least for source in sources])
        model.add_goals(near=near)
        if minute_price:
            model.price_minutes(minute_price)
        return model, model.solve()

    model, recipe = solved(None)
    if recipe is None and model.is_badly_scaled:
        return BlendModel(problem, job, sources).solve()
    if recipe and job.goals and job.layout.divisors and model.value > EPSILON:
        return solved(recipe)[1] or recipe
    return recipe


def add_limits(
    lp: LinearProgram, job: Job, sources: Sequence[Source], draws: Sequence[int], skip: Container[int] = ()
) -> None:
    """The rows for an order's limits, except on the qualities in `skip`. They hold for draws in any unit."""
    assays, layout = [source.grades for source in sources], job.layout
    for p, low, high in job.limits:
        if p in skip:
            continue
        if not layout.divisors:
            grades = [assay[p] for assay in assays]
            if low <= min(grades) and max(grades) <= high:
                continue
        if low > -inf and min(offsets := layout.offsets(assays, p, low)) < 0:
            lp.row(draws, offsets, low=0.0)
        if high < inf and max(offsets := layout.offsets(assays, p, high)) > 0:
            lp.row(draws, offsets, high=0.0)
        if layout.divisors and min(divisors := [layout.divisor(assay, p) for assay in assays]) <= 0:
            most = max(divisors) or 1.0
            lp.row(draws, [divisor / most - _LEAST_DIVISOR for divisor in divisors], low=0.0)


def add_shares(lp: LinearProgram, job: Job, sources: Sequence[Source], draws: Sequence[int]) -> None:
    for m, least, most in job.shares:
        if least > 0:
            lp.row(draws, [(source.material == m) - least for source in sources], low=0.0)
        if most < 1:
            lp.row(draws, [(source.material == m) - most for source in sources], high=0.0)


class BlendModel:
    """The constraints on mass, stock and limits (5.2 to 5.5), shares and pins. Callers add the objective."""

    def __init__(
        self, problem: ProblemData, job: Job, sources: Sequence[Source], prices: Sequence[float] | None = None
    ) -> None:
        self.problem, self.job, self.sources = problem, job, sources
        self.lp = lp = LinearProgram()
        prices = prices or [0.0] * len(sources)
        self.is_badly_scaled = max([*prices, *(weight for _, _, weight in job.goals)], default=0.0) > 1e5
        self.most = [min(1.0, (source.usable_t + EPSILON) / job.tonnes) for source in sources]
        self.least = [job.pins.get(source.silo, (0.0, inf))[0] / job.tonnes for source in sources]
        self.shares = [*map(lp.variable, self.least, self.most, prices)]
        self.value = inf
        """The objective of the recipe that `solve` returned."""
        lp.row(self.shares, [1.0] * len(sources), 1.0, 1.0)
        add_limits(lp, job, sources, self.shares)
        add_shares(lp, job, sources, self.shares)
        for cut in job.cuts:
            lp.row(self.shares, [cut[source.silo] for source in sources], low=0.0)

    def add_goals(self, scale: float = 1.0, near: Recipe | None = None) -> None:
        """The goals (5.6), each with a variable for falling short and one for overshooting."""
        lp, layout, estimate = self.lp, self.job.layout, []
        if layout.divisors:
            weights = [(near or {}).get(source.silo, 0.0) + EPSILON for source in self.sources]
            estimate = mean_assay(self.sources, weights)
        assays = [source.grades for source in self.sources]
        for p, target, weight in self.job.goals:
            price = scale * weight / (layout.divisor(estimate, p) or 1.0)
            under, over = lp.variable(cost=price), lp.variable(cost=price)
            lp.row([*self.shares, under, over], [*layout.offsets(assays, p, target), 1.0, -1.0], 0.0, 0.0)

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
                    lp.bound(self.shares[i], max(low, self.least[i]), most if runs.get(i, True) else 0.0)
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
            ways = (True,) if self.least[i] else (not nearer, nearer)
            branches += [{**runs, i: way} for way in ways]
        if best is None:
            return None
        self.value = best_value
        drawn = {s.silo: min(x * tonnes, s.usable_t) for s, x in zip(self.sources, best, strict=True)}
        return {s: part for s, part in drawn.items() if part > _NO_SHARE * tonnes}
