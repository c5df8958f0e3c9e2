"""What must be written to the `Edge` block for the PLC to hold what the book says."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from edge.control.handshake.payload import payload
from edge.control.inputs.process_image import ProcessImage
from edge.control.inputs.signals import Value, payload_signals, struct
from edge.control.records import PENDING, Phase, Step
from edge.control.transaction import Transaction


@dataclass(frozen=True, slots=True)
class Write:
    """Stages are written in turn and each is read back. After one that fails, the rest are dropped."""

    stages: tuple[Mapping[str, Value], ...]
    releases: bool = False
    """It sets the plant moving, so it is dropped if its image has aged."""


def due(tx: Transaction, image: ProcessImage, released: list[Step]) -> list[Write]:
    """This scan's writes. Releases go first, because their image must still be fresh."""
    offers = [_offer(tx, step) for step in tx.new_offers()]
    return [*map(_release, released), *_retractions(tx, image), *offers]


def _no_offer(channel: int) -> dict[str, int]:
    return {f"{struct('Edge', channel)}.OfferId": 0}


def _retractions(tx: Transaction, image: ProcessImage) -> Iterator[Write]:
    """Clear each OfferId that is not an open offer, and that a new offer is not about to replace."""
    replaced = {step.channel for step in tx.new_offers()}
    for channel, plc in image.channels.items():
        step = tx.steps.get(plc.offer_id)
        stands = step is not None and (step.phase in PENDING or step.phase is Phase.RELEASED)
        if plc.offer_id != 0 and not stands and channel not in replaced:
            yield Write((_no_offer(channel),))


def recalls(image: ProcessImage) -> Iterator[Write]:
    """Without a journal no offer can be checked, so none that is released may be left waiting to start."""
    for channel, plc in image.channels.items():
        if plc.release_id == plc.offer_id > plc.started_id:
            yield Write((_no_offer(channel),))


def _release(step: Step) -> Write:
    return Write(({f"{struct('Edge', step.channel)}.ReleaseId": step.id},), releases=True)


def _offer(tx: Transaction, step: Step) -> Write:
    plant = tx.settings.plant
    values = dict(zip(payload_signals(step.channel, len(plant.silos)), payload(plant, step), strict=True))
    return Write((_no_offer(step.channel), values, {f"{struct('Edge', step.channel)}.OfferId": step.id}))
