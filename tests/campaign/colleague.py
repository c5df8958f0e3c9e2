"""Someone at the local panel, who makes orders by hand and tells nobody."""

from edge.control.records.orders import OrderStatus
from edge.plant.label import plc_label
from simulators.ledger import TRIPPER


class Colleague:
    def __init__(self, shift):
        self.shift, self.plc = shift, shift.plc

    def is_free(self, silo):
        number = self.shift.audit.evidence.silos.index(silo) + 1
        return not any(step.result is None for step in self.plc.hand_ledger) and not any(
            step.payload[0] == number if step.channel == TRIPPER else step.payload[number - 1]
            for step in self.plc.ledger
            if step.result is None
        )

    def blend(self, instant, only=None, silo=None):
        """Make an order that the plant has not begun, if possible one on offer. Returns the step or None.

        `only` names the order, and `silo` the one to draw from.
        """
        shift, plc, audit = self.shift, self.plc, self.shift.audit
        if plc.stopped or any(s.result is None and s.channel == "Line[1]" for s in plc.ledger if not instant):
            return None
        released = {step.order_id for step in audit.evidence.unsettled().values()}
        offered, stock = {step.order_id for step in shift.steps}, plc.stock()
        for entry in sorted(shift.last_book.entries.values(), key=lambda e: e.order.id not in offered):
            order, label = entry.order, plc_label(entry.order.id)
            if entry.status is not OrderStatus.OPEN or order.id in released or audit.batches.parts[label]:
                continue
            free = (name for name in stock if silo in (None, name) and self.is_free(name))
            held = [
                name for name in free if stock[name].material in order.shares and only in (None, order.id)
            ]
            if silos := [name for name in held if stock[name].tonnes > order.tonnes][:2]:
                tonnes = dict.fromkeys(silos, order.tonnes / len(silos))
                audit.batches.by_hand.begins(label, tonnes)
                step = plc.blend_by_hand(tonnes, order=label, instant=instant)
                audit.on_scan()
                return step
        return None
