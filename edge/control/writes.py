"""What must be written to the `Edge` block for the PLC to hold what the book says."""

from __future__ import annotations

from collections.abc import Iterator

from edge.control.draft import Draft
from edge.control.image import Image
from edge.control.payload import payload, payload_signals, struct
from edge.control.records import PENDING, Phase, Step
from edge.control.state import Write


def _no_offer(channel: int) -> dict[str, int]:
    return {f"{struct('Edge', channel)}.OfferId": 0}


def retractions(draft: Draft, image: Image) -> Iterator[Write]:
    """Clear each OfferId that is not a standing offer, and that a new offer is not about to replace."""
    replaced = {step.channel for step in draft.new_offers()}
    for channel, plc in image.channels.items():
        step = draft.steps.get(plc.offer_id)
        stands = step is not None and (step.phase in PENDING or step.phase is Phase.RELEASED)
        if plc.offer_id != 0 and not stands and channel not in replaced:
            yield Write((_no_offer(channel),))


def recalls(image: Image) -> Iterator[Write]:
    """Without a journal no offer can be checked, so none that is released may be left waiting to start."""
    for channel, plc in image.channels.items():
        if plc.release_id == plc.offer_id > plc.started_id:
            yield Write((_no_offer(channel),))


def release(step: Step) -> Write:
    return Write(({f"{struct('Edge', step.channel)}.ReleaseId": step.id},), releases=True)


def offer(draft: Draft, step: Step) -> Write:
    plant = draft.settings.plant
    values = dict(zip(payload_signals(step.channel, len(plant.silos)), payload(plant, step), strict=True))
    return Write((_no_offer(step.channel), values, {f"{struct('Edge', step.channel)}.OfferId": step.id}))
