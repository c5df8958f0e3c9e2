"""A year's history for a journal."""

from contextlib import closing
from dataclasses import replace

from edge.control.records.book import Changes, Event
from edge.control.records.orders import Dosed, OrderEntry, OrderStatus
from edge.control.records.steps import Ack, Outcome, Phase
from edge.journal.journal import Journal

BATCHES_A_DAY = 30
EVENTS_A_BATCH = 8


def write_a_year(state_dir, offer):
    """Batches like the blend `offer`, up to its time. The controller must not be running."""
    count, entries, steps, events = 365 * BATCHES_A_DAY, [], [], []
    for n in range(count):
        at, number = offer.offered_min - (count - n) * 1440 / BATCHES_A_DAY, 1000 + n
        order = replace(offer.work.order, id=f"Y{n}", due_min=at + 60)
        entries.append(
            OrderEntry(order, OrderStatus.MADE, dosed=Dosed(order.tonnes, offer.work.grades), closed_min=at)
        )
        done = {"ack": Ack("otto", at - 40, 0), "started_min": at - 36, "ended_min": at, "phase": Phase.DONE}
        outcome = Outcome(0, offer.work.kg, offer.work.grades)
        steps.append(
            replace(offer, id=number, work=replace(offer.work, order=order), outcome=outcome, **done)
        )
        events += [
            Event("done", f"Line 1, blend {order.id}", at, 0, "otto", order.id, number)
        ] * EVENTS_A_BATCH
    with closing(Journal(state_dir)) as journal:
        retained = replace(journal.open().retained, last_id=1000 + count)
        journal.append(Changes(tuple(entries), tuple(steps), retained, tuple(events)))
