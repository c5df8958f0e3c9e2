"""Turning finished steps and the PLC's assays into events of the grade filter."""

from __future__ import annotations

from collections.abc import Container, Mapping

from edge.control.inputs.process_image import SiloImage
from edge.control.records.estimator import Assayed, Contents, Drawn, Filled, GradeEvent
from edge.control.records.steps import FillWork, Phase
from edge.control.transaction import Transaction
from edge.plant.grades import dry_t


class ContentsTracker:
    """One scan's working copy. Afterwards `events` has what is new."""

    def __init__(self, tx: Transaction, contents: Mapping[str, Contents]) -> None:
        self._tx, self.contents = tx, dict(contents)
        self.events: list[GradeEvent] = []

    def count_steps(self) -> None:
        for step in self._tx.ended():
            work = step.work
            moved = step.outcome.kg.items() if step.outcome else ()
            tonnes = {name: kg / 1000 for name, kg in moved if kg > 0 and name in self.contents}
            if not isinstance(work, FillWork):
                if step.outcome and step.outcome.grades:
                    self.events.append(Drawn(self._tx.now_min, step.id, tonnes))
            elif step.phase is Phase.LOST:
                self.contents.pop(work.silo, None)
            elif tonnes:
                heel_t = max(step.stock[work.silo].tonnes, 1e-6)
                feed = next(m for m in self._tx.settings.plant.materials if m.name == work.material)
                dry_heel_t = dry_t(heel_t, step.stock[work.silo].moisture_pct)
                fed_t = dry_t(tonnes[work.silo], feed.moisture_pct)
                began_min, heel = step.started_min or self._tx.now_min, dry_heel_t / (dry_heel_t + fed_t)
                self._fill(Filled(began_min, work.silo, work.material, heel, fed_t))

    def read(self, silo: SiloImage, replaced: Container[str], analysed: Container[str]) -> None:
        """For a silo that is not being filled. `replaced` names those that changed with no step."""
        name, stock, known = silo.name, silo.stock, self.contents.get(silo.name)
        if stock is None or (known and silo.settling and name not in replaced):
            return
        # A PLC may set the material only with the assay, and an empty silo may report any.
        named = silo.assayed or self._tx.settings.assays_from == "laboratory"
        if known is None or name in replaced or (named and stock.material != known.material):
            known = self._fill(Filled(self._tx.now_min, name, stock.material, 0.0))
        if silo.assayed and stock.grades != known.assay and self._tx.settings.assays_from == "plc":
            now = self._tx.now_min
            if known.assay is None:
                self.events.append(Assayed(now, name, stock.grades, "first"))
            else:
                self.events.append(
                    Assayed(now, name, stock.grades, "drifted" if name in analysed else "replaced")
                )
            self.contents[name] = Contents(known.material, stock.grades)

    def _fill(self, fill: Filled) -> Contents:
        self.events.append(fill)
        self.contents[fill.silo] = Contents(fill.material)
        return self.contents[fill.silo]
