"""What was done: batches, every offer, the audit trail, and shift reports. One indexed page at a time."""

from __future__ import annotations

from edge.hmi.screens.scene import Part, Scene, Values

STEPS = 8
EVENTS = 30
SHIFTS = 21


def _values(scene: Scene) -> Values:
    choice, history = scene.choice, scene.desk.history
    order = choice.find.strip() or None
    if choice.show == "reports":
        calendar = scene.view.settings.calendar
        shifts = [
            calendar.shift_at(scene.view.now_min if choice.before is None else min(choice.before, 10**8) - 1)
        ]
        while len(shifts) < SHIFTS:
            shifts.append(calendar.shift_at(shifts[-1].start_min - 1))
        return {"shifts": shifts, "older": max(int(shifts[-1].start_min), 0)}
    if choice.show == "events":
        events = history.latest_events(EVENTS, before_seq=choice.before, order_id=order)
        return {"events": events, "older": events[-1][0] if len(events) == EVENTS else None}
    ran_only = choice.show != "offers"
    if order:
        own = reversed(history.steps_of(order))
        return {"steps": [s for s in own if not s.live and (s.outcome or not ran_only)], "older": None}
    steps = history.latest_steps(STEPS, before_id=choice.before, ran_only=ran_only)
    return {"steps": steps, "older": steps[-1].id if len(steps) == STEPS else None}


def _depends_on(scene: Scene) -> object:
    """Whatever is journalled comes with an event."""
    return scene.desk.history.latest_events(1), scene.view.shift, scene.clock.day(scene.view.now_min)


PART = Part("history", _values, _depends_on)
