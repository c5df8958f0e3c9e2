"""What the scenario's calendar allows at a moment: stops, deliveries and product silos."""

from __future__ import annotations

import math
from bisect import bisect_right

from edge.plant.label import plc_label
from edge.plant.model import Scenario
from simulators.ledger import Step


class PlantCalendar:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._due_min = {plc_label(order.id): order.due_min for order in scenario.orders}
        self._changes = sorted(at for stop in scenario.stops for at in (stop.from_min, stop.to_min))
        self._stopped: tuple[int, frozenset[str]] = (0, frozenset())
        self._held: dict[str, Step] = {}
        """By order, the last blend of each batch that may still be in a product silo."""

    def stopped(self, now: float) -> frozenset[str]:
        """The names of the channels and silos that are in a planned stop."""
        if (period := bisect_right(self._changes, now)) != self._stopped[0]:
            stops = self._scenario.stops
            self._stopped = period, frozenset(s.what for s in stops if s.from_min <= now < s.to_min)
        return self._stopped[1]

    def delivered_t(self, material: str, now: float) -> float:
        if material not in self._scenario.deliveries:
            return math.inf
        return sum(load.tonnes for load in self._scenario.deliveries[material] if load.at_min <= now)

    def take_product_silo(self, blend: Step) -> None:
        """A blend that completes a batch goes into that batch's silo."""
        if self._scenario.plant.product_silos is not None:
            self._held[blend.order or f"offer {blend.offer_id}"] = blend

    def has_product_silo(self, now: float) -> bool:
        self._held = {order: blend for order, blend in self._held.items() if self._free_min(blend) > now}
        return len(self._held) < (self._scenario.plant.product_silos or math.inf)

    def next_change_min(self, now: float) -> float:
        period = bisect_right(self._changes, now)
        times = [*self._changes[period : period + 1], *map(self._free_min, self._held.values())]
        times += [load.at_min for loads in self._scenario.deliveries.values() for load in loads]
        return min((time for time in times if time > now), default=math.inf)

    def _free_min(self, blend: Step) -> float:
        """The furnace takes a whole batch at its due time. Any other is taken away when its blend ends."""
        if blend.end_min is None:
            return math.inf
        return blend.end_min if blend.result else max(blend.end_min, self._due_min.get(blend.order, 0.0))
