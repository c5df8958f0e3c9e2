"""What a page should sound for, and what its tab's title says. The sounding itself is static/calls.js."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from edge.control.alarms.alarm import AlarmState
from edge.hmi.screens.render_context import RenderContext
from edge.plant.text import Text, joined, plural

Sound = Literal["alarm", "decision"]


@dataclass(frozen=True, slots=True)
class Calls:
    sounding: dict[str, Sound]
    """A page silences by key. So an alarm that comes again, or rises in priority, has another key."""
    summary: str


def calls(ctx: RenderContext, stalled: bool) -> Calls:
    view = ctx.view
    if stalled:
        return Calls({"stalled": "alarm"}, Text("Controller stopped"))
    # By ISA-18.2 an alarm that is back to normal is shown until it is acknowledged, but does not sound.
    sounding: dict[str, Sound] = {
        f"alarm {alarm.condition.key} {alarm.condition.priority} {alarm.since_min}": "alarm"
        for alarm in view.alarms
        if alarm.state is AlarmState.UNACKNOWLEDGED
    }
    answerable = not (view.plc_fault or view.journal_fault)
    offers = ctx.offers if answerable else []
    sounding |= {f"offer {offer.id} {offer.offered_min}": "decision" for offer in offers}
    if proposal := view.proposal if answerable else None:
        # Its steps change with each new plan, and that is no new request.
        sounding[f"approval {proposal.until_min}"] = "decision"
    unseen = sum(alarm.state in (AlarmState.UNACKNOWLEDGED, AlarmState.RETURNED) for alarm in view.alarms)
    waiting = (
        (unseen, plural("{n} alarm", "{n} alarms", n=unseen)),
        (len(offers), plural("{n} offer", "{n} offers", n=len(offers))),
        (proposal is not None, Text("Plan to approve")),
        (ctx.decisions, plural("{n} decision", "{n} decisions", n=ctx.decisions)),
    )
    return Calls(sounding, joined(" · ", [text for count, text in waiting if count]))
