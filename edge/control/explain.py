"""Offers in an operator's words."""

from __future__ import annotations

from edge.control.course import Course
from edge.control.draft import Draft
from edge.control.outlook import Outlook
from edge.control.records import BlendWork, FillWork, Status
from edge.plant.model import Order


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


def _precedence(draft: Draft, course: Course, order: Order) -> str:
    origin = course.planned.origin_min if course.planned else 0.0
    dues = [(draft.entries[b.order].order.due_min, b) for b, _ in course.blends if b.order in draft.entries]
    late = [origin + blend.end_min > due for due, blend in dues if due < order.due_min]
    if not late:
        return "No planned order is due sooner."
    ahead = f"It goes before {len(late)} {'orders' if len(late) > 1 else 'order'} due sooner"
    return f"{ahead}, {sum(late)} of them planned late." if any(late) else f"{ahead}, making none late."


def blend(draft: Draft, outlook: Outlook, course: Course, work: BlendWork, end_min: float) -> str:
    order, slack = work.order, work.order.due_min - end_min
    reasons = [_precedence(draft, course, order)]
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


def fill(draft: Draft, outlook: Outlook, course: Course, work: FillWork) -> str:
    if not course.fills:
        return f"{work.silo} is empty, the plan has no more fills, and {work.material} will be scarcest."
    wanted_t = sum(
        entry.order.tonnes
        for entry in draft.entries.values()
        if entry.status is Status.OPEN and entry.order.material == work.material
    )
    held_t = sum(
        silo.stock.tonnes for silo in outlook.usable.values() if silo.stock.material == work.material
    )
    user = next((blend.order for blend, _ in course.blends if work.silo in blend.draws), None)
    if user is not None and held_t >= wanted_t:
        return f"There is enough {work.material} by mass, but the plan draws on this fill for {user}."
    return f"Open orders need {wanted_t:.0f} t of {work.material}; the silos hold {held_t:.0f} t."
