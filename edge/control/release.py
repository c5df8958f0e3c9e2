"""Checking every offer against the present image, and releasing those that may go (I1, I3)."""

from __future__ import annotations

from edge.control import approval, explain
from edge.control.draft import Draft
from edge.control.handshake import Trigger
from edge.control.image import Image
from edge.control.outlook import Outlook
from edge.control.records import UNDER_WAY, BlendWork, Phase, Step, channel_name
from edge.control.watch import Watch


def review(draft: Draft, image: Image) -> Outlook:
    """Take back each offer that no longer holds. Returns the outlook after those that remain."""
    outlook = Outlook(draft, image)
    for step in sorted(draft.steps.values(), key=lambda step: step.id):
        if step.phase not in (Phase.RUNNING, Phase.RECALLED) and (why := _flaw(draft, image, outlook, step)):
            step = draft.withdraw(step, why)
        if step.live:
            outlook.take(step)
    return outlook


def _flaw(draft: Draft, image: Image, outlook: Outlook, step: Step) -> str | None:
    if draft.standing.doubt:
        return "the order book is in doubt"
    # A box clock that has jumped either way ends an acknowledgement early, never late.
    if step.ack and not -60 < draft.now_s - step.ack.at_s <= 60 * draft.settings.ack_expiry_min:
        return "its acknowledgement has expired"
    if step.ack and step.ack.approval is not None and draft.settings.mode != "shift":
        return "the site is no longer in mode shift"
    if step.phase is Phase.RELEASED and not image.remote:
        return "Remote went off before it started"
    return outlook.misfit(step.work)


def obstacle(draft: Draft, image: Image, step: Step) -> str | None:
    """What an acknowledged step that still holds has to wait for."""
    if image.faults:
        return "The handshake's signals cannot be trusted"
    if not image.remote:
        return "Remote is off: set it on the plant's HMI"
    for other in draft.steps.values():
        if other.id == step.id:
            continue
        if other.channel == step.channel:
            return f"Waits for step {other.id} to finish"
        shared = other.stock.keys() & step.stock.keys()
        if shared and (other.id < step.id or other.phase in UNDER_WAY):
            return f"Waits for step {other.id}, which uses {min(shared)}"
    for channel, plc in image.channels.items():
        if not plc.idle and plc.started_id not in draft.steps:
            return f"{channel_name(channel)} is running step {plc.started_id}, which is not in the journal"
        # A release from before the journal was lost could still be on its way to that offer.
        if plc.offer_id > plc.started_id and plc.offer_id not in draft.steps:
            return f"Waits for offer {plc.offer_id} to be cleared from the PLC"
    plc = image.channels[step.channel]
    if plc.done_id not in (0, draft.standing.settled.get(step.channel)):
        return f"Waits for the outcome of step {plc.done_id}"
    if not plc.ready:
        return f"{channel_name(step.channel)} is not ready"
    if isinstance(step.work, BlendWork) and step.work.order.release_min > draft.now_min:
        return f"Its order is not released before {explain.when(draft, step.work.order.release_min)}"
    return None


def release(draft: Draft, watch: Watch, image: Image) -> list[Step]:
    """After `review`: the steps whose ReleaseId is to be written now.

    Each has held on this image and on the one before, and the PLC's program has run between the two.
    """
    if not (watch.fresh and watch.follows):
        return []
    going = []
    for step in list(draft.steps.values()):
        if step.phase not in (Phase.ACKNOWLEDGED, Phase.RELEASED) or obstacle(draft, image, step):
            continue
        plc = image.channels[step.channel]
        if plc.offer_id != step.id or plc.release_id == step.id:
            continue
        if step.phase is Phase.ACKNOWLEDGED:
            stock = {name: image.silos[name].stock for name in step.stock}
            step = draft.move(step, Trigger.CLEAR, "released", after_id=plc.started_id, stock=stock)
            approval.spend(draft, step)
        going.append(step)
    return going
