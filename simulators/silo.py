"""What one silo truly holds, and what the PLC knows of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from edge.plant.model import Grades, Silo

Portion = tuple[float, Grades]
"""Tonnes, and their grades."""


def mixed(parts: Sequence[Portion]) -> Grades:
    total = sum(tonnes for tonnes, _ in parts)
    return {name: sum(tonnes * grades[name] for tonnes, grades in parts) / total for name in parts[0][1]}


def cut(portions: Sequence[Portion], tonnes: float) -> tuple[list[Portion], list[Portion]]:
    """The first `tonnes` of a row of portions, and the rest."""
    first, rest = [], []
    for mass, grades in portions:
        taken = min(mass, tonnes)
        tonnes -= taken
        if taken > 0:
            first.append((taken, grades))
        if mass > taken:
            rest.append((mass - taken, grades))
    return first, rest


@dataclass(slots=True, eq=False)
class SiloState:
    number: int
    silo: Silo
    material: str
    tonnes: float
    grades: Grades
    """The mean of all that it holds."""
    assay: Grades
    """What was found for `grades` after the last fill."""
    layers: list[Portion] | None = None
    """From the outlet up. None if the silo mixes."""
    reading_t: float | None = None
    """The level that the interlocks see. None if they see the true mass."""
    assayed_min: float = 0.0
    forgotten_until_min: float = 0.0
    """Until then the PLC has neither its material nor its assay."""
    in_use: bool = False

    @property
    def level_t(self) -> float:
        return self.tonnes if self.reading_t is None else self.reading_t

    def discharge(self, tonnes: float) -> Grades:
        """The grades of what a step has drawn. `tonnes` already follows the flow."""
        if not self.layers:
            return self.grades
        drawn, self.layers = cut(self.layers, tonnes)
        self.grades = mixed(self.layers or drawn[-1:])
        return mixed(drawn)

    def receive(self, before_t: float, fed: Portion, lots: Sequence[Portion]) -> None:
        """Take in the grades of what a step has fed, which is made of `lots`."""
        self.grades = mixed([(before_t, self.grades), fed])
        if self.layers is not None:
            self.layers += [lot for lot in lots if lot[0] > 0]
