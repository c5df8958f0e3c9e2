"""What one silo truly holds, and what the PLC knows of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from edge.plant.model import Grades, Silo


class Portion(NamedTuple):
    tonnes: float
    """As weighed, with the moisture."""
    grades: Grades
    """Of the dry matter."""
    moisture_pct: float


def mixed(parts: Sequence[Portion]) -> Portion:
    total = sum(part.tonnes for part in parts)
    dry = [(part.tonnes - part.tonnes * part.moisture_pct / 100, part.grades) for part in parts]
    dry_t = sum(tonnes for tonnes, _ in dry)
    grades = {name: sum(tonnes * grades[name] for tonnes, grades in dry) / dry_t for name in parts[0].grades}
    return Portion(total, grades, sum(part.tonnes * part.moisture_pct for part in parts) / total)


def cut(portions: Sequence[Portion], tonnes: float) -> tuple[list[Portion], list[Portion]]:
    """The first `tonnes` of a row of portions, and the rest."""
    first, rest = [], []
    for portion in portions:
        taken = min(portion.tonnes, tonnes)
        tonnes -= taken
        if taken > 0:
            first.append(portion._replace(tonnes=taken))
        if portion.tonnes > taken:
            rest.append(portion._replace(tonnes=portion.tonnes - taken))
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
    moisture_pct: float = 0.0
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

    def discharge(self, tonnes: float) -> Portion:
        """What a step has drawn. `tonnes` already follows the flow."""
        if not self.layers:
            return Portion(tonnes, self.grades, self.moisture_pct)
        drawn, self.layers = cut(self.layers, tonnes)
        _, self.grades, self.moisture_pct = mixed(self.layers or drawn[-1:])
        return mixed(drawn)._replace(tonnes=tonnes)

    def receive(self, before_t: float, fed: Portion, lots: Sequence[Portion]) -> None:
        """Take in the grades of what a step has fed, which is made of `lots`."""
        _, self.grades, self.moisture_pct = mixed([Portion(before_t, self.grades, self.moisture_pct), fed])
        if self.layers is not None:
            self.layers += [lot for lot in lots if lot.tonnes > 0]
