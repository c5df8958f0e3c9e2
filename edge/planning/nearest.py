"""The recipe nearest to a planned one, for stock that is not quite what the plan expected."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf

from edge.planning.blend import BlendModel, dosable, plainly_impossible
from edge.planning.problem import Job, Problem, Recipe, Source


@dataclass(frozen=True, slots=True)
class Intent:
    """What the search meant by a recipe: its minutes, the silos it empties and what it leaves for later."""

    planned: Recipe
    min_per_t: float
    drains: Recipe = field(default_factory=dict)
    """By silo, the least draw that leaves it empty, where the plan does."""
    leeway: float = 0.0
    """The share of the order by which a draw may leave the plan's, for the sake of the targets."""


def nearest_recipe(problem: Problem, job: Job, sources: Sequence[Source], intent: Intent) -> Recipe | None:
    """Goals in falling rank: empty the silos, keep the minutes, stay near the draws, meet the targets.

    Prices are in units of the most that deviation and cost could gain from moving the whole order from one
    silo to another, which is what sets each rank above the next.
    """
    sources = dosable(problem, job, sources)
    if plainly_impossible(job, sources):
        return None
    costs = [problem.cost_per_t[source.silo] for source in sources]
    gain = _spread(costs) + sum(
        weight * _spread([s.grades[p] for s in sources]) for p, _, weight in job.goals
    )
    scale = 1 / gain if gain > 1e-9 else 0.0
    model = BlendModel(problem, job, sources, [scale * (cost - min(costs)) for cost in costs])
    model.aim_at_targets(scale)
    model.price_minutes(4 / min(problem.feeder_min_per_t[s] for s, _, _ in sources), intent.min_per_t)
    lp = model.programme
    for share, source in zip(model.shares, sources, strict=True):
        planned = intent.planned.get(source.silo, 0.0) / job.tonnes
        moves = [lp.variable(0.0, most, cost) for most, cost in [(intent.leeway, 0.05), (inf, 1.0)] * 2]
        lp.row([share, *moves], [1.0, 1.0, 1.0, -1.0, -1.0], planned, planned)
        if source.silo in intent.drains:
            lp.row([share, lp.variable(cost=100.0)], [1.0, 1.0], intent.drains[source.silo] / job.tonnes)
    return model.solve()


def _spread(values: Sequence[float]) -> float:
    return max(values) - min(values)
