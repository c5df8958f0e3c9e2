"""What the silos will hold once the steps already offered have run, and whether a step fits that."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, replace

from edge.control.availability import Availability
from edge.control.estimation.corrections import narrowed
from edge.control.handshake import batch
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.steps import UNDER_WAY, BlendWork, FillWork, Step
from edge.control.scheduling import completion, risk, waivers
from edge.control.scheduling.setpoints import silo_with_margins
from edge.control.transaction import Transaction
from edge.plant.grades import blended, breaches, filled, window, with_ratios
from edge.plant.model import Lot, Order, Plant, Silo, Stock
from edge.plant.risk import any_of, risks
from edge.plant.rules import charge_violations
from edge.plant.text import Text, either

ROUNDING_T = 0.0015
"""Setpoints and levels are both rounded to whole kilograms."""
GRADE_DRIFT = 0.02
"""Share of a grade's window by which a new assay may move a prediction that an operator was shown."""
_LOT = 0.6
"""The share of a silo for which a plan expects feed to stay like the last."""
_EXPECTED_SDS = 3.0
"""Or so many of the standard deviations that were shown with it."""


@dataclass(frozen=True, slots=True)
class ProjectedSilo:
    stock: Stock
    assayed: bool


class ProjectedStock:
    def __init__(self, tx: Transaction, image: ProcessImage) -> None:
        self._tx = tx
        self.silos = {silo.name: silo for silo in tx.settings.plant.silos}
        self.estimates = image.estimates
        self._slack_t = dict.fromkeys(self.silos, tx.settings.level_tolerance_t)
        for name, known in image.estimates.silos.items() if image.estimates else ():
            self.silos[name], self._slack_t[name] = known.limits or self.silos[name], known.slack_t
        self.usable: dict[str, ProjectedSilo] = {}
        self._excluded: dict[str, str] = {}
        resting = Availability(tx).resting()
        for name, silo in image.silos.items():
            if silo.stock is None:
                self._excluded[name] = Text("{name} cannot be trusted: {fault}", name=name, fault=silo.fault)
            elif not silo.available and name not in resting:
                self._excluded[name] = Text("{name} is not available in the PLC", name=name)
            elif name in tx.retained.silo_checks:
                self._excluded[name] = Text("{name} waits for a check", name=name)
            elif name in tx.retained.out_of_use:
                self._excluded[name] = Text("{name} is out of use", name=name)
            elif (corrected := tx.retained.corrections.get(name)) and corrected.material:
                self._excluded[name] = Text(
                    "{silo} is corrected to {material}, and the PLC does not agree yet",
                    silo=name,
                    material=corrected.material,
                )
            else:
                self.usable[name] = ProjectedSilo(silo.stock, silo.assayed)
                self.silos[name] = narrowed(tx, self.silos[name], silo.stock)

    @classmethod
    def after_steps(cls, tx: Transaction, image: ProcessImage) -> ProjectedStock:
        projected = cls(tx, image)
        for number in sorted(tx.steps):
            projected.take(tx.steps[number])
        return projected

    def with_margins(self, name: str) -> Silo:
        return silo_with_margins(self.silos[name], self._slack_t[name])

    def plant_with_margins(self, names: Container[str]) -> Plant:
        """With the feed as it has been learnt."""
        plant = self._tx.settings.plant
        plant = replace(plant, silos=tuple(self._for_pins(name) for name in self.silos if name in names))
        if self.estimates is None:
            return plant
        feeds, lot_t = self.estimates.feeds, _LOT * max(silo.capacity_t for silo in self.silos.values())
        materials = (
            replace(m, feed_grades=feeds[m.name].grades, lots=(Lot(lot_t, feeds[m.name].next),))
            for m in plant.materials
        )
        return replace(plant, materials=tuple(materials))

    def _for_pins(self, name: str) -> Silo:
        """A plan may leave a silo just what a pinned order needs, and the level may then read a little less.

        That order may use most of the margin over the reserve, as no other silo can stand in.
        """
        silo, tx = self.with_margins(name), self._tx
        pins = (
            (entry.order.due_min, pin.min_t)
            for entry in tx.entries.values()
            if (pin := entry.order.draws.get(name)) and pin.min_t and not tx.step_of(entry.order.id)
        )
        if name not in self.usable or (first := min(pins, default=None)) is None:
            return silo
        left_t = self.usable[name].stock.tonnes - max(first[1], silo.min_dose_t) - ROUNDING_T
        least_t = self.silos[name].reserve_t + self._slack_t[name] / 4
        return replace(silo, reserve_t=left_t) if least_t <= left_t < silo.reserve_t else silo

    def stock_of(self, names: Mapping[str, object] | list[str]) -> dict[str, Stock]:
        return {name: self.usable[name].stock for name in names}

    def take(self, step: Step) -> None:
        """Count a step as run. Steps are taken in order of id, which is their order on any one silo."""
        begun, work = step.phase in UNDER_WAY, step.work
        for name in step.stock.keys() & self.usable.keys():
            now = self.usable[name]
            before = step.stock[name] if begun else now.stock
            if isinstance(work, BlendWork):
                tonnes = max(0.0, min(now.stock.tonnes, before.tonnes - work.kg[name] / 1000))
                self.usable[name] = ProjectedSilo(replace(now.stock, tonnes=tonnes), now.assayed)
            else:
                feed = next(m for m in self._tx.settings.plant.materials if m.name == work.material)
                fed = self.estimates.feeds[feed.name].next if self.estimates else feed.feed_grades
                self.usable[name] = ProjectedSilo(filled(before, feed, work.kg / 1000, fed), False)

    def predict(self, order: Order, kg: Mapping[str, int]) -> BlendWork:
        plant, stock, entry = self._tx.settings.plant, self.stock_of(kg), self._tx.entries.get(order.id)
        grades = with_ratios(plant, blended((mass, stock[name]) for name, mass in kg.items()))
        if entry and entry.dosed and completion.is_needed(plant, entry.dosed):
            rest = batch.dosed_of(plant, kg, stock)
            order = replace(order, spec=batch.limits_of_rest(plant, entry.order.spec, entry.dosed, rest))
        if self.estimates is None or self.estimates.uncertainty is None or order.spec.keys() - grades:
            return BlendWork(order, kg, grades)
        sd = self.estimates.uncertainty.blend_sd(kg, stock, plant.ratios)
        return BlendWork(order, kg, grades, any_of(risks(grades, sd, order.spec).values()), sd)

    def violation(self, work: BlendWork | FillWork) -> str | None:
        """Why this must not run next on its silos, or None if it may."""
        return self._blend_violation(work) if isinstance(work, BlendWork) else self._fill_violation(work)

    def draw_violation(self, name: str, order: Order) -> str | None:
        if name in self._excluded:
            return self._excluded[name]
        if (held := self.usable[name].stock.material) not in order.shares:
            return Text(
                "{silo} holds {held}, not {wanted}", silo=name, held=held, wanted=either(order.shares)
            )
        return None if self.usable[name].assayed else Text("{name} is not assayed", name=name)

    def _blend_violation(self, work: BlendWork) -> str | None:
        for name, kg in work.kg.items():
            if why := self.draw_violation(name, work.order):
                return why
            silo = self.silos[name]
            usable_t = self.usable[name].stock.tonnes - silo.reserve_t
            if kg / 1000 > usable_t + ROUNDING_T:
                return Text(
                    "{silo} has {usable:.2f} t usable, and {needed:.2f} t is needed",
                    silo=name,
                    usable=max(usable_t, 0),
                    needed=kg / 1000,
                )
            if kg / 1000 < silo.min_dose_t - ROUNDING_T:
                return Text("{kg} kg is under the minimum dose of {name}", kg=kg, name=name)
        draws = {name: kg / 1000 for name, kg in work.kg.items()}
        now = self.predict(work.order, work.kg)
        stock = self.stock_of(draws)
        past: Iterable[str] = (
            waivers.uncovered(self._tx, work.waiver, now, stock)
            if work.waiver
            else breaches(now.grades, now.order.spec)
        )
        if broken := [*charge_violations(work.order, draws, stock), *past]:
            return broken[0]
        for name, limits in work.order.spec.items():
            was, grade = work.grades[name], now.grades[name]
            if abs(grade - was) > max(GRADE_DRIFT * window(limits), _EXPECTED_SDS * work.sd.get(name, 0.0)):
                return Text(
                    "a new assay moves {name} from {was:.3f} to {grade:.3f}", name=name, was=was, grade=grade
                )
        return risk.has_grown(self._tx.settings, work, now)

    def _fill_violation(self, work: FillWork) -> str | None:
        if work.silo in self._excluded:
            return self._excluded[work.silo]
        if work.silo in self._tx.retained.no_fill_until_min:
            return Text("{silo} is blocked for filling", silo=work.silo)
        settings = self._tx.settings
        silo, stock, tripper = self.silos[work.silo], self.usable[work.silo].stock, settings.plant.tripper
        if not silo.takes(work.material):
            return Text("{silo} does not take {material}", silo=work.silo, material=work.material)
        noise_t = 0.0 if self.estimates else settings.level_tolerance_t / 2
        empty = stock.tonnes <= silo.refill_below_t + noise_t + ROUNDING_T
        if not (empty or (tripper.top_up and stock.material == work.material)):
            return Text(
                "{silo} is not empty: it holds {tonnes:.2f} t of {material}",
                silo=work.silo,
                tonnes=stock.tonnes,
                material=stock.material,
            )
        if stock.tonnes + work.kg / 1000 > silo.capacity_t + ROUNDING_T:
            return Text(
                "{silo} has room for {room:.2f} t only",
                silo=work.silo,
                room=max(silo.capacity_t - stock.tonnes, 0),
            )
        if work.kg < max(1, 1000 * (tripper.min_fill_t - ROUNDING_T)):
            return Text("{kg} kg is under the minimum fill", kg=work.kg)
        return None
