"""When the lines, the tripper and the silos will be free of the steps already offered."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from edge.control.availability import Availability, equipment_name, start_of
from edge.control.inputs.process_image import ProcessImage
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import TRIPPER, BlendWork, Phase
from edge.control.transaction import Transaction

GRACE_MIN = 30.0
"""How late an assay, a line or a step may be before the controller stops relying on it."""


@dataclass(frozen=True, slots=True)
class Waits:
    """The plant time at which each wait began."""

    assays: Mapping[str, float] = field(default_factory=dict)
    """Silos that are not assayed and not being filled."""
    channels: Mapping[int, float] = field(default_factory=dict)
    """Channels that are idle and not Ready, and that the calendar does not explain."""


def note_waits(waits: Waits, tx: Transaction, image: ProcessImage) -> Waits:
    now, fill = tx.now_min, tx.under_way_on(TRIPPER)
    silos = [
        n for n, s in image.silos.items() if s.stock and not s.assayed and not (fill and n in fill.stock)
    ]
    channels = [n for n, plc in image.channels.items() if plc.idle and not plc.ready]
    resting = Availability(tx).resting() if channels else set()
    channels = [n for n in channels if equipment_name(n) not in resting]
    return Waits(
        {name: min(waits.assays.get(name, now), now) for name in silos},
        {n: min(waits.channels.get(n, now), now) for n in channels},
    )


def _reserved_lines(tx: Transaction) -> dict[int, str]:
    """Where each batch has its own product silo, a line is reserved only to complete a batch."""
    taken, shared = {step.order_id for step in tx.steps.values()}, not tx.settings.product_silo_per_batch
    return {
        entry.line: name
        for name, entry in tx.entries.items()
        if entry.line and entry.line <= tx.settings.plant.lines
        if name not in taken and (shared or entry.status is OrderStatus.OPEN)
    }


class Timeline:
    """All figures are minutes from now."""

    def __init__(self, tx: Transaction, waits: Waits) -> None:
        plant, now = tx.settings.plant, tx.now_min
        self.channel_free = dict.fromkeys(range(plant.lines + 1), 0.0)
        self.silo_free: dict[str, float] = {}
        self.silo_assayed = {name: since + plant.assay_min - now for name, since in waits.assays.items()}
        self.overdue_assays = frozenset(name for name, due in self.silo_assayed.items() if due < -GRACE_MIN)
        self.tripper_goes_to: str | None = None
        self.periods: dict[int, tuple[float, float]] = {}
        """By id, when each step starts and ends."""
        for step in sorted(tx.steps.values(), key=lambda step: step.id):
            if step.phase is Phase.RUNNING and step.started_min is not None:
                start = min(step.started_min - now, 0.0)
                end = min(max(step.started_min + step.minutes - now, 0.0), step.minutes)
            else:
                released = step.work.order.release_min - now if isinstance(step.work, BlendWork) else 0.0
                start = max(self.start(step.channel, step.stock), released)
                allowed = start_of(tx, step, now + start)
                start = allowed.at_min - now if allowed.why and allowed.at_min < inf else start
                end = start + step.minutes
            self.periods[step.id] = start, end
            self.silo_free |= dict.fromkeys(step.stock, end)
            if isinstance(step.work, BlendWork):
                self.channel_free[step.channel] = end + plant.changeover_min
            else:
                self.channel_free[TRIPPER], self.tripper_goes_to = end, step.work.silo
                self.silo_assayed[step.work.silo] = end + plant.assay_min
        self.reserved = _reserved_lines(tx)
        """By line, the order whose unfinished batch keeps every other order off it."""
        stalled = {n for n, since in waits.channels.items() if now - since > plant.changeover_min + GRACE_MIN}
        lines = range(1, plant.lines + 1)
        self.lines = [n for n in lines if n not in stalled and n not in self.reserved] or list(lines)
        """The lines to plan with: one that is reserved or long not Ready is left out if another can work."""

    def start(self, channel: int, silos: Mapping[str, object]) -> float:
        return max([self.channel_free[channel], *(self.silo_free.get(name, 0.0) for name in silos)])
