"""Offers in an operator's words."""

from __future__ import annotations

from edge.control.draft import Draft
from edge.control.outlook import Outlook
from edge.control.records import BlendWork, FillWork, Status


def masses(work: BlendWork | FillWork) -> str:
    if isinstance(work, FillWork):
        return f"{work.kg} kg of {work.material} into {work.silo}"
    return f"{work.order.id} from " + ", ".join(f"{silo} {kg} kg" for silo, kg in work.kg.items())


def when(draft: Draft, minutes: float) -> str:
    moment, today = draft.settings.calendar.local(minutes), draft.settings.calendar.local(draft.now_min)
    return f"{moment:%H:%M}" if moment.date() == today.date() else f"{moment:%Y-%m-%d %H:%M}"


def span(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours // 24} days" if hours >= 72 else f"{hours} h {rest} min" if hours else f"{rest} min"


def blend(draft: Draft, outlook: Outlook, work: BlendWork, end_min: float) -> str:
    order, slack = work.order, work.order.due_min - end_min
    others = [entry.order for entry in draft.entries.values() if entry.status is Status.OPEN]
    first = all(other.due_min >= order.due_min or draft.step_of(other.id) for other in others)
    reasons = ["No open order is due sooner." if first else "Next in the plan."]
    if draft.entries[order.id].dosed:
        reasons.append("It completes a batch that ended short.")
    emptied = [
        name
        for name, kg in work.kg.items()
        if 0 < outlook.usable[name].stock.tonnes - outlook.silos[name].refill_below_t <= kg / 1000
    ]
    if emptied:
        reasons.append(f"It empties {' and '.join(emptied)} for a refill.")
    reasons.append(f"It should end {span(abs(slack))} {'before it is due' if slack >= 0 else 'late'}.")
    return " ".join(reasons)


def fill(draft: Draft, outlook: Outlook, work: FillWork, planned: bool) -> str:
    if not planned:
        return f"{work.silo} is empty, the plan has no more fills, and {work.material} will be scarcest."
    wanted_t = sum(
        entry.order.tonnes
        for entry in draft.entries.values()
        if entry.status is Status.OPEN and entry.order.material == work.material
    )
    held_t = sum(
        silo.stock.tonnes for silo in outlook.usable.values() if silo.stock.material == work.material
    )
    return f"Next in the plan. Orders need {wanted_t:.0f} t of {work.material}; silos hold {held_t:.0f} t."
