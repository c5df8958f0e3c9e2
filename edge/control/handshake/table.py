"""The two-phase handshake of one step, as a table. It has no I/O, no clock and no knowledge of the plant.

Why it is safe although any write may be lost, cut short or land late, and either side may restart:

- A phase is journalled before the write that it calls for, so the journal is never behind the PLC.
- A step's OfferId is written once and never again. It is released only after that write was seen to land, so
  once the PLC shows another OfferId, nothing still on the wire can bring the step back.
- No phase changes on one image, except that a release is recalled at the first doubt.
- An offer that the PLC does not hold exactly is not repaired: it is withdrawn, and the next has a new id.
- That a released step never started is believed only from ids that stayed the same while the PLC scanned, and
  only if the PLC has kept its memory. Otherwise the step is lost, and an operator decides.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import Any

from edge.control.handshake.results import is_refusal
from edge.control.inputs.process_image import ChannelImage
from edge.control.inputs.signals import Value
from edge.control.inputs.stability import ChannelStability
from edge.control.records.steps import PENDING, Phase, Step
from edge.control.transaction import Transaction
from edge.plant.text import Text


class Trigger(Enum):
    ACKNOWLEDGE = auto()
    REJECT = auto()
    UNFIT = auto()
    """It no longer holds on the plant's present state, or the PLC no longer holds it exactly."""
    CLEAR = auto()
    """Everything that a release needs is there."""
    RELEASED_ELSEWHERE = auto()
    """The PLC has a release that the journal lacks, as after a backup was restored."""
    STARTED = auto()
    NEVER_STARTED = auto()
    FINISHED = auto()
    FORGOTTEN = auto()
    """The PLC's ids can no longer tell what became of it."""


_BEFORE_RELEASE = {
    Trigger.REJECT: Phase.REJECTED,
    Trigger.UNFIT: Phase.WITHDRAWN,
    Trigger.RELEASED_ELSEWHERE: Phase.RECALLED,
}
_BEFORE_START = {Trigger.STARTED: Phase.RUNNING, Trigger.FORGOTTEN: Phase.LOST}

TRANSITIONS: Mapping[Phase, Mapping[Trigger, Phase]] = {
    Phase.OFFERED: {Trigger.ACKNOWLEDGE: Phase.ACKNOWLEDGED, **_BEFORE_RELEASE, **_BEFORE_START},
    Phase.ACKNOWLEDGED: {Trigger.CLEAR: Phase.RELEASED, **_BEFORE_RELEASE, **_BEFORE_START},
    Phase.RELEASED: {Trigger.UNFIT: Phase.RECALLED, **_BEFORE_START},
    Phase.RECALLED: {Trigger.NEVER_STARTED: Phase.WITHDRAWN, **_BEFORE_START},
    Phase.RUNNING: {Trigger.FINISHED: Phase.DONE, Trigger.FORGOTTEN: Phase.LOST},
}


def move(tx: Transaction, step: Step, trigger: Trigger, text: str, user: str = "", **changes: Any) -> Step:
    """The only way that a step changes phase. A trigger that the table lacks changes nothing."""
    phase = TRANSITIONS.get(step.phase, {}).get(trigger)
    return step if phase is None else tx.put_step(replace(step, phase=phase, **changes), text, user)


def withdraw(tx: Transaction, step: Step, why: str, user: str = "") -> Step:
    return move(tx, step, Trigger.UNFIT, Text("taken back, as {why}", why=why), user, note=why)


def detect(
    step: Step, payload: tuple[Value, ...], plc: ChannelImage, stable: ChannelStability, being_written: bool
) -> Trigger | None:
    """What the PLC's ids say about a live step."""
    if step.id in (plc.started_id, plc.done_id):
        # Nothing here has released it, so it takes a ReleaseId as well. Else the id is not this step's.
        if step.phase in PENDING and plc.release_id != step.id:
            return Trigger.UNFIT if stable.ids.settled and stable.offer.settled else None
        # A PLC may report a refusal in DoneId alone. Any other such Result may be the last step's.
        if step.phase is not Phase.RUNNING and 0 < plc.started_id < step.id and not is_refusal(plc.result):
            return Trigger.FORGOTTEN if stable.ids.certain and stable.outcome.settled else None
        if step.phase is not Phase.RUNNING:
            return Trigger.STARTED if stable.ids.repeated else None
        done = plc.done_id == step.id and stable.ids.settled and stable.outcome.settled
        return Trigger.FINISHED if done else None
    if step.phase is Phase.RUNNING or plc.started_id > step.id:
        return Trigger.FORGOTTEN if stable.ids.certain else None
    held = plc.offer_id == step.id and plc.payload == payload
    if step.phase in PENDING:
        if plc.release_id == step.id:
            return Trigger.RELEASED_ELSEWHERE if stable.offer.repeated else None
        return Trigger.UNFIT if not (held or being_written) and stable.offer.settled else None
    if step.phase is Phase.RELEASED:
        return None if held and plc.started_id == step.after_id else Trigger.UNFIT
    if plc.offer_id != step.id and stable.ids.certain and stable.offer.certain:
        return Trigger.NEVER_STARTED if _never_started(step, payload, plc) else Trigger.FORGOTTEN
    return None


def _never_started(step: Step, payload: tuple[Value, ...], plc: ChannelImage) -> bool:
    if plc.started_id != step.after_id:
        return False
    # A StartedId of 0 is also what a reset leaves. Then only an Edge block that has kept our payload, and
    # that the release never reached, is proof.
    return step.after_id != 0 or (plc.payload == payload and plc.release_id != step.id)
