"""The plant's machinery, its stock and its feed."""

from __future__ import annotations

from dataclasses import dataclass, field

from edge.plant.model import Material, Scenario
from simulators.calendar import PlantCalendar
from simulators.instruments import Instrumentation
from simulators.silo import Portion, SiloState


@dataclass(slots=True)
class EquipmentFaults:
    """What is wrong with the machinery now. Silos are numbered from 1."""

    jammed: set[int] = field(default_factory=set)
    """These feeders give nothing, and the blend aborts with Result 20."""
    bridged: set[int] = field(default_factory=set)
    """Material is stuck in these silos: a blend aborts with Result 21, and a fill with Result 24."""
    underdosing: dict[int, float] = field(default_factory=dict)
    """The share of its setpoint that a feeder gives in blends that start now. The Result is still 0."""
    tripper_stuck: bool = False
    """The tripper does not reach another silo, and the fill aborts with Result 22."""
    not_ready: set[str] = field(default_factory=set)
    """Channels, such as `Line[1]` and `Tripper`."""
    unavailable: set[int] = field(default_factory=set)
    local: bool = False
    """The panel is switched to local, which keeps Remote false."""


class Equipment:
    """The machinery and its stock."""

    def __init__(self, scenario: Scenario, seed: int, exact: bool, layered: bool) -> None:
        self.plant = scenario.plant
        self.silos = []
        for number, silo in enumerate(self.plant.silos, 1):
            stock = scenario.stock[silo.name]
            contents = SiloState(number, silo, stock.material, stock.tonnes, stock.grades, stock.grades)
            contents.moisture_pct = stock.moisture_pct
            if layered:
                contents.layers = (
                    [Portion(stock.tonnes, stock.grades, stock.moisture_pct)] if stock.tonnes else []
                )
            self.silos.append(contents)
        self.instruments = Instrumentation(self.plant.instruments, self.silos, seed, exact)
        self.faults = EquipmentFaults()
        self.calendar = PlantCalendar(scenario)
        self.mixes_materials = any(order.mix for order in scenario.orders)
        """Whether a blend may draw several materials. If not, the PLC refuses it with Result 8."""
        self.tripper_at = 0
        """The silo that it stands over, or 0."""
        self._fed_t = {material.name: 0.0 for material in self.plant.materials}

    def is_available(self, contents: SiloState, now: float) -> bool:
        return not (
            contents.number in self.faults.unavailable or contents.silo.name in self.calendar.stopped(now)
        )

    def feed_t(self, material: Material, now: float) -> float:
        """What has been delivered and is not used yet."""
        return max(0.0, self.calendar.delivered_t(material.name, now) - self._fed_t[material.name])

    def take_feed(self, material: Material, tonnes: float) -> list[Portion]:
        """Use up the next tonnes of a material's feed, lot by lot."""
        parts, passed, wanted = [], self._fed_t[material.name], tonnes
        self._fed_t[material.name] += tonnes
        for lot in material.lots:
            taken = min(wanted, max(0.0, lot.tonnes - passed))
            parts.append(Portion(taken, lot.grades, material.moisture_pct))
            passed, wanted = max(0.0, passed - lot.tonnes), wanted - taken
        return [*parts, Portion(wanted, material.feed_grades, material.moisture_pct)]
