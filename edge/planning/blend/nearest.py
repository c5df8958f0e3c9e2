"""The recipe nearest to a planned one, for stock that is not quite what the plan expected."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from edge.planning.assay import Assay
from edge.planning.blend.model import BlendModel, dosable, mean_assay, trivially_infeasible
from edge.planning.problem_data import Job, ProblemData, Recipe, Source


@dataclass(frozen=True, slots=True)
class RecipeGoals:
    """What to preserve of a planned recipe: its draws, its duration and the silos that it empties."""

    planned: Recipe
    min_per_t: float
    drains: Recipe = field(default_factory=dict)
    """For each silo that the plan empties, the smallest draw that empties it."""
    leeway: float = 0.0
    """How far a draw may differ from the plan to get closer to the targets, as a share of the order."""


def nearest_recipe(
    problem: ProblemData, job: Job, sources: Sequence[Source], goals: RecipeGoals
) -> Recipe | None:
    """Goals by priority: empty the silos, keep the duration, stay near the draws, meet the targets.

    The weights enforce this order. Their unit is the largest gain in deviation and cost that moving the whole
    order from one silo to another of its material could bring.
    """
    sources = dosable(problem, job, sources)
    if trivially_infeasible(job, sources):
        return None
    costs = [problem.cost_per_t[source.silo] for source in sources]
    gain = _spread(costs) + _deviation_spread(job, sources)
    scale = 1 / gain if gain > 1e-9 else 0.0
    model = BlendModel(problem, job, sources, [scale * (cost - min(costs)) for cost in costs])
    model.add_goals(scale, goals.planned)
    model.price_minutes(4 / min(problem.feeder_min_per_t[s] for s, *_ in sources), goals.min_per_t)
    lp = model.lp
    for share, source in zip(model.shares, sources, strict=True):
        planned = goals.planned.get(source.silo, 0.0) / job.tonnes
        moves = [lp.variable(0.0, most, cost) for most, cost in [(goals.leeway, 0.05), (inf, 1.0)] * 2]
        lp.row([share, *moves], [1.0, 1.0, 1.0, -1.0, -1.0], planned, planned)
        if source.silo in goals.drains:
            lp.row([share, lp.variable(cost=100.0)], [1.0, 1.0], goals.drains[source.silo] / job.tonnes)
    return model.solve()


def _deviation_spread(job: Job, sources: Sequence[Source]) -> float:
    if len(job.materials) == 1 and not job.layout.divisors:
        return sum(weight * _spread([s.grades[p] for s in sources]) for p, _, weight in job.goals)
    mean, layout = mean_assay(sources, [1.0] * len(sources)), job.layout
    groups = [[s.grades for s in sources if s.material == m] for m in {s.material for s in sources}]

    def spread(assays: Sequence[Assay]) -> float:
        return sum(
            weight * _spread(layout.offsets(assays, p, target)) / (layout.divisor(mean, p) or 1.0)
            for p, target, weight in job.goals
        )

    # Even with one silo for each material, the targets still decide between the materials.
    return max(*map(spread, groups), spread([source.grades for source in sources]) / 100)


def _spread(values: Sequence[float]) -> float:
    return max(values) - min(values)
