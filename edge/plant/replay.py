"""What a plan does to the silos, step by step. It checks nothing; `rules` does that."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from edge.plant.grades import blended, filled, mix, with_ratios
from edge.plant.model import Grades, Material, Scenario, Stock
from edge.plant.plan import Blend, Fill, Plan


@dataclass(frozen=True, slots=True)
class Replayed:
    step: Blend | Fill
    before: Mapping[str, Stock]
    """By silo name: the silos that the step draws from or fills."""
    after: Mapping[str, Stock]
    grades: Grades
    """Of a blend's product, with its ratios, or of the feed that a fill brings."""


def replay(scenario: Scenario, plan: Plan) -> Iterator[Replayed]:
    """Each step in order of start, blends first on ties.

    Every step must move some mass, and name only silos and materials of the scenario.
    """
    stock = dict(scenario.stock)
    materials = {material.name: material for material in scenario.plant.materials}
    fed = dict.fromkeys(materials, 0.0)
    steps: list[Blend | Fill] = [*plan.blends, *plan.fills]
    for step in sorted(steps, key=lambda step: step.start_min):
        if isinstance(step, Blend):
            before = {name: stock[name] for name, tonnes in step.draws.items() if tonnes}
            after = {name: replace(s, tonnes=s.tonnes - step.draws[name]) for name, s in before.items()}
            grades = with_ratios(scenario.plant, blended((step.draws[n], held) for n, held in before.items()))
        else:
            left = stock[step.silo]
            grades = mix(_feed(materials[step.material], fed[step.material], step.tonnes))
            fed[step.material] += step.tonnes
            before = {step.silo: left}
            after = {step.silo: filled(left, materials[step.material], step.tonnes, grades)}
        stock.update(after)
        yield Replayed(step, before, after, grades)


def _feed(material: Material, already_t: float, tonnes: float) -> Iterator[tuple[float, Grades]]:
    """The next tonnes of a material: its lots in order, then its nominal grades."""
    for lot in material.lots:
        if already_t < lot.tonnes:
            part = min(tonnes, lot.tonnes - already_t)
            yield part, lot.grades
            tonnes -= part
            if tonnes <= 0:
                return
        already_t = max(0.0, already_t - lot.tonnes)
    yield tonnes, material.feed_grades
