"""What the `Info` block should hold, by signal name."""

from __future__ import annotations

from collections.abc import Iterator

from edge.control.alarms.alarm import Priority
from edge.control.inputs.signals import Value
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import BlendWork, Phase
from edge.control.view.model import View

RISK_UNKNOWN = -1.0
_MODES = {"shadow": 0, "each": 1, "shift": 2}
_PRIORITIES = {Priority.HIGH: 1, Priority.MEDIUM: 2, Priority.LOW: 3}
_LATEST_S = 2**32 - 1


def info_values(view: View) -> dict[str, Value]:
    """A line with no offer has only its OfferId, which is 0."""
    entries, alarms = view.book.entries.values(), view.active_alarms
    values: dict[str, Value] = {
        "Info.Mode": _MODES[view.settings.mode],
        "Info.OpenOrders": sum(entry.status is OrderStatus.OPEN for entry in entries),
        "Info.LateOrders": sum(entry.order.due_min < view.now_min for entry in entries),
        "Info.HeldOrders": sum(entry.status is OrderStatus.HELD for entry in entries),
        "Info.Alarms": len(alarms),
        "Info.AlarmPriority": _PRIORITIES[alarms[0].condition.priority] if alarms else 0,
        "Info.AlarmText": alarms[0].condition.title if alarms else "",
    }
    for line in range(1, view.settings.plant.lines + 1):
        values |= {f"Info.Line[{line}].{member}": value for member, value in _offer(view, line)}
    return values


def _offer(view: View, line: int) -> Iterator[tuple[str, Value]]:
    channel = view.channels[line]
    # A released step stays in the Edge block, and so on the screen, until it starts.
    step = channel.running if channel.running and channel.running.phase is Phase.RELEASED else channel.offer
    if step is None or not isinstance(work := step.work, BlendWork):
        yield "OfferId", 0
        return
    entry = view.book.entries.get(work.order.id)
    due_s = min(max(round(60 * (entry.order if entry else work.order).due_min), 0), _LATEST_S)
    yield "OfferId", step.id
    yield "Due", due_s
    unstated = 100.0 if work.waiver else RISK_UNKNOWN  # The plant's HMI has no other sign of a waiver.
    yield "Risk", unstated if work.risk is None else 100 * work.risk
    yield "DueText", f"{view.settings.calendar.local(due_s / 60):%Y-%m-%d %H:%M}"
    for k, parameter in enumerate(view.settings.plant.parameters, 1):
        yield f"Grade[{k}]", float(work.grades[parameter.name])
