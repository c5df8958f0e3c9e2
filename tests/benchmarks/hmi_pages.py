"""Do the pages slow down as history grows?  python -m tests.benchmarks.hmi_pages

Two controllers hold the same open orders. One's journal is otherwise empty; the other's has a year of batches
with their events. Requests alternate between them.
"""

import logging
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median

from edge.cli.logs import start_logging
from edge.control.records import Ack, Changes, Dosed, Entry, Event, Outcome, Phase, Standing, Status
from edge.journal.journal import Journal
from tests.hmi.rig import rigged

BATCHES_A_DAY = 30
EVENTS_A_BATCH = 8
REQUESTS = 60
PAGES = ["/", "/plan", "/orders", "/orders?show=closed", "/alarms", "/history", "/history?show=events"]


def write_a_year(rig):
    offer, now_min, count = rig.offer(), rig.view.now_min, 365 * BATCHES_A_DAY
    entries, steps, events = [], [], []
    for n in range(count):
        at, number = now_min - (count - n) * 1440 / BATCHES_A_DAY, 1000 + n
        order = replace(offer.work.order, id=f"Y{n}", due_min=at + 60)
        entries.append(Entry(order, Status.MADE, dosed=Dosed(order.tonnes, offer.work.grades), closed_min=at))
        done = {"ack": Ack("otto", at - 40, 0), "started_min": at - 36, "ended_min": at, "phase": Phase.DONE}
        outcome = Outcome(0, offer.work.kg, offer.work.grades)
        steps.append(
            replace(offer, id=number, work=replace(offer.work, order=order), outcome=outcome, **done)
        )
        events += [
            Event("done", f"Line 1, blend {order.id}", at, 0, "otto", order.id, number)
        ] * EVENTS_A_BATCH
    rig.stop()
    with closing(Journal(rig.site.state_dir)) as journal:
        journal.open()
        journal.append(Changes(tuple(entries), tuple(steps), Standing(last_id=1000 + count), tuple(events)))
    rig.start()


def milliseconds(clients, page, afresh):
    """The median for each client. A page number that no screen reaches defeats the shared drawing."""
    times = [[] for _ in clients]
    for n in range(REQUESTS):
        for client, own in zip(clients, times, strict=True):
            address = f"{page}{'&' if '?' in page else '?'}page={n + 1}" if afresh else page
            began = time.perf_counter()
            client.get(address).raise_for_status()
            own.append(1000 * (time.perf_counter() - began))
    return [median(own) for own in times]


def main():
    start_logging(logging.ERROR)
    with (
        tempfile.TemporaryDirectory() as folder,
        rigged(Path(folder, "empty"), scan_s=0.5) as empty,
        rigged(Path(folder, "year"), scan_s=0.5) as year,
    ):
        write_a_year(year)
        empty.offer(), year.offer()
        clients = [rig.logged_in("otto") for rig in (empty, year)]
        print(f"{'ms':22}  as served: empty  year ratio   drawn afresh: empty  year ratio")
        for page in PAGES:
            (a, b), (c, d) = (milliseconds(clients, page, afresh) for afresh in (False, True))
            print(f"{page:22}{a:18.1f}{b:6.1f}{b / a:6.2f}{c:22.1f}{d:6.1f}{d / c:6.2f}")


if __name__ == "__main__":
    main()
