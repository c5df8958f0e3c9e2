"""Bringing the book into line with what the PLC shows."""

from __future__ import annotations

from edge.control import handshake, outcome, results
from edge.control.draft import Draft
from edge.control.handshake import Trigger
from edge.control.image import ChannelImage, Image
from edge.control.payload import payload
from edge.control.records import PENDING, TRIPPER, Ack, BlendWork, Hold, Status, Step, channel_name
from edge.control.watch import Watch
from edge.plant.model import Order, Plant

PLANT_HMI = "plant HMI"
ID_LEAP = 1000
"""A withdrawn offer leaves no trace in the PLC, so a lost journal may have used ids past any seen there."""


def track(draft: Draft, watch: Watch, image: Image) -> None:
    if draft.settings.mode != "shadow":
        _catch_up(draft, image)
    for channel, plc in image.channels.items():
        for step in [step for step in draft.steps.values() if step.channel == channel]:
            _follow(draft, step, plc, watch.steady_beats[channel])
        if (offer := draft.offer_on(channel)) is not None:
            _listen(draft, offer, plc)
        if draft.settings.mode != "shadow":
            _account(draft, channel, plc, watch.steady_beats[channel])


def acknowledge(draft: Draft, step: Step, user: str, approval: int | None = None) -> Step:
    text = "acknowledged" if approval is None else f"covered by approval {approval} of the shift's plan"
    return draft.move(
        step, Trigger.ACKNOWLEDGE, text, user, ack=Ack(user, draft.now_min, draft.now_s, approval)
    )


def _follow(draft: Draft, step: Step, plc: ChannelImage, steady_beats: int) -> None:
    match trigger := handshake.sense(step, payload(draft.settings.plant, step), plc, steady_beats):
        case Trigger.STARTED:
            draft.move(step, trigger, "started", started_min=draft.now_min, note="")
        case Trigger.FINISHED:
            outcome.finish(draft, step, plc)
        case Trigger.FORGOTTEN:
            outcome.lose(draft, step, "the PLC has lost track of it, so what was moved is not known")
        case Trigger.NEVER_STARTED:
            draft.move(step, trigger, "withdrawn; the PLC never started it")
        case Trigger.RELEASED_ELSEWHERE:
            why = "the PLC holds a release that is not in the journal"
            draft.move(step, trigger, f"taken back, as {why}", after_id=plc.started_id, note=why)
        case Trigger.UNFIT:
            draft.withdraw(step, "the PLC does not hold it as it was offered")


def _listen(draft: Draft, offer: Step, plc: ChannelImage) -> None:
    """The plant's own HMI. Of an acknowledgement and a rejection together, the rejection counts."""
    if plc.reject_id == offer.id:
        outcome.reject(draft, offer, "no reason given", PLANT_HMI)
    elif plc.ack_id == offer.id:
        acknowledge(draft, offer, PLANT_HMI)


def _catch_up(draft: Draft, image: Image) -> None:
    """Notice ids that the journal never gave out. An answer to one of them must never fit a new offer."""
    last_id = draft.standing.last_id
    for channel, plc in image.channels.items():
        released = max(plc.started_id, plc.done_id, plc.release_id)
        if released > last_id:
            name = channel_name(channel)
            _doubt(draft, f"{name} has step {released} in the PLC, which is not in this journal")
        if (newest := max(released, plc.offer_id)) > last_id:
            draft.set_standing(last_id=max(draft.standing.last_id, newest + ID_LEAP))


def _account(draft: Draft, channel: int, plc: ChannelImage, steady_beats: int) -> None:
    """Notice steps that the PLC has run and the journal does not know: any open order may be among them."""
    name, standing = channel_name(channel), draft.standing
    known = (0, standing.settled.get(channel), *draft.steps)
    if plc.done_id not in known and plc.idle and steady_beats >= handshake.BEATS_FOR_AN_OUTCOME:
        draft.set_standing(settled={**standing.settled, channel: plc.done_id})
        silos = ["the silo"] if channel == TRIPPER else [silo.name for silo in draft.settings.plant.silos]
        masses = (
            ", ".join(f"{silo} {kg} kg" for silo, kg in zip(silos, plc.kg, strict=True) if kg) or "nothing"
        )
        text = f"{name} has finished step {plc.done_id}, which this journal was not following"
        draft.log("unknown_step", f"{text}: {results.meaning(plc.result)}; {masses}", offer=plc.done_id)
        if channel != TRIPPER:
            _doubt(draft, text)


def _doubt(draft: Draft, why: str) -> None:
    if not draft.standing.doubt:
        draft.set_standing(doubt=why)
        draft.log("doubt", why)


def strange_to(plant: Plant, order: Order) -> str | None:
    if all(material.name != order.material for material in plant.materials):
        return f"the site has no material {order.material}"
    unknown = order.spec.keys() - {parameter.name for parameter in plant.parameters}
    return f"the site has no parameter {min(unknown)}" if unknown else None


def fit_to_site(draft: Draft) -> None:
    """Once, at start: the site file may have changed since these records were journalled."""
    plant = draft.settings.plant
    silos, materials = {s.name for s in plant.silos}, {m.name for m in plant.materials}
    parameters = {p.name for p in plant.parameters}
    for step in list(draft.steps.values()):
        material = step.work.order.material if isinstance(step.work, BlendWork) else step.work.material
        described = step.channel <= plant.lines and material in materials
        if not described or any(
            n not in silos or s.grades.keys() != parameters for n, s in step.stock.items()
        ):
            why = "the site file no longer describes its line, silos, material or parameters"
            if step.phase in PENDING:
                draft.withdraw(step, why)
            else:
                outcome.lose(draft, step, why)
        elif draft.settings.mode == "shadow" and step.phase in PENDING:
            draft.withdraw(step, "the site is in shadow mode")
    for entry in list(draft.entries.values()):
        if entry.status is Status.OPEN and (strange := strange_to(plant, entry.order)):
            outcome.hold(draft, entry, Hold.OPERATOR, f"It cannot be made: {strange}")
