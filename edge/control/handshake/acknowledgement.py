"""Acknowledgements: taking them from either HMI, and when they expire."""

from __future__ import annotations

from math import inf

from edge.control.handshake import outcome
from edge.control.handshake.table import Trigger, move, withdraw
from edge.control.inputs.process_image import ChannelImage
from edge.control.records.steps import CLOCK_STEP_S, Ack, Instant, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.text import Text, in_context

PLANT_HMI = Text("plant HMI")


def acknowledge(
    tx: Transaction, step: Step, user: str, approval: int | None = None, pressed: Instant | None = None
) -> Step:
    text = (
        in_context("offer", "acknowledged")
        if approval is None
        else Text("covered by approval {approval} of the shift's plan", approval=approval)
    )
    ack = Ack(user, tx.now_min, tx.now_s, approval, pressed or tx.now)
    return move(tx, step, Trigger.ACKNOWLEDGE, text, user, ack=ack)


def read_plant_hmi(tx: Transaction, offer: Step, plc: ChannelImage, unanswered: Instant | None) -> None:
    """Of an acknowledgement and a rejection together, the rejection counts.

    AckId carries no time. It was pressed some time after `unanswered`, which an outage may make long ago.
    """
    if plc.reject_id == offer.id:
        outcome.reject(tx, offer, Text("no reason given"), PLANT_HMI)
    elif plc.ack_id == offer.id and offer.phase is Phase.OFFERED:
        if (unanswered.seconds_until(tx.now) if unanswered else inf) > 60 * tx.settings.ack_expiry_min:
            withdraw(tx, offer, Text("it was acknowledged during an outage, and that may have expired"))
        else:
            acknowledge(tx, offer, PLANT_HMI, pressed=unanswered)


def has_expired(tx: Transaction, ack: Ack) -> bool:
    """A step of the box's clock, either way, ends an acknowledgement early and never late."""
    age_s = ack.pressed.seconds_until(tx.now) if ack.pressed else tx.now_s - ack.at_s
    return not -CLOCK_STEP_S < age_s <= 60 * tx.settings.ack_expiry_min
