"""I6: while an open order waits and nothing in the plant moves, an alarm says why and what to do."""

from edge.control.records.orders import OrderStatus
from tests.campaign.audit.verdict import Excuse, require

SILENT_MIN, SILENT_S = 60.0, 25.0
"""A standstill may be silent for an hour of plant time. A plant that runs fast gets these seconds too."""
PLANNING_S = 45.0
"""More, while the screen says that a plan is being made."""
EXPLAINS_NOTHING = ("clock", "step", "warning", "instrument", "flagged", "just_past", "misfit", "laboratory")


class Standstill:
    def __init__(self, evidence):
        self.shift, self.plc = evidence.shift, evidence.plc
        self.evidence = evidence
        self._since = None
        self._steps = 0

    def on_screen(self, view):
        """`view` is None while the controller is down, which no screen can hide."""
        plc, now_s = self.plc, self.shift.true_s
        steps, self._steps = self._steps, sum(1 for step in plc.ledger if not step.refused)
        if view is None or steps != self._steps or not self._is_silent(view):
            self._since = None
            return
        since_s, since_min = self._since = self._since or (now_s, plc.minutes)
        allowed_s = SILENT_S + (PLANNING_S if view.planning or self.shift.solver.hung else 0.0)
        waiting = [channel.waiting for channel in view.channels.values()]
        self.evidence.require(
            now_s - since_s <= allowed_s or plc.minutes - since_min <= SILENT_MIN,
            "I6",
            f"nothing has moved for {plc.minutes - since_min:.0f} min, and no alarm says why: {waiting}",
            self.evidence.wrong_since(since_s, "Plant.Clock") and Excuse.CLOCK,
        )

    def _is_silent(self, view):
        if view.settings.mode == "shadow":
            return False
        for alarm in view.alarms:
            condition = alarm.condition
            if alarm.state != "returned" and condition.kind not in EXPLAINS_NOTHING:
                require(condition.cause and condition.remedy, "I6", f"{condition} lacks a cause or a remedy")
                return False
        if not self.plc.stopped and any(s.result is None for s in (*self.plc.ledger, *self.plc.hand_ledger)):
            return False
        entries, now_min = view.book.entries.values(), view.now_min
        orders = [e.order for e in entries if e.status is OrderStatus.OPEN and e.order.release_min <= now_min]
        return bool(orders) and not _waits_for_the_calendar(view, orders)


def _waits_for_the_calendar(view, orders):
    """A card names the wait, and the calendar has such an entry. A product silo must make no order late."""
    ahead = view.book.retained.bookings.ahead_of(view.now_min)
    cards = " ".join(channel.waiting for channel in view.channels.values())
    loads = [load for load in ahead.deliveries if load.at_min > view.now_min]
    return (
        (ahead.stops and "waits for the stop of" in cards)
        or any(f"waits for the {entry.material} due" in cards for entry in (*loads, *ahead.shortages))
        or (
            ahead.product_silos and "product silo" in cards and all(o.due_min >= view.now_min for o in orders)
        )
    )
