"""Do the pages slow down as history grows?  python -m tests.benchmarks.hmi_pages

Two controllers hold the same open orders. One's journal is otherwise empty; the other's has a year of batches
with their events. Requests alternate between them.
"""

import logging
import tempfile
import time
from pathlib import Path
from statistics import median

from edge.cli.logs import start_logging
from tests.benchmarks.year import write_a_year
from tests.hmi.rig import rigged

REQUESTS = 60
PAGES = ["/", "/plan", "/orders", "/orders?show=closed", "/alarms", "/history", "/history?show=events"]


def milliseconds(clients, page, uncached):
    """The median for each client. A new page number in each request avoids the render cache."""
    times = [[] for _ in clients]
    for n in range(REQUESTS):
        for client, own in zip(clients, times, strict=True):
            address = f"{page}{'&' if '?' in page else '?'}page={n + 1}" if uncached else page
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
        offer = year.offer()
        year.stop()
        write_a_year(year.site.state_dir, offer)
        year.start()
        empty.offer(), year.offer()
        clients = [rig.logged_in("otto") for rig in (empty, year)]
        print(f"{'ms':22}  as served: empty  year ratio       uncached: empty  year ratio")
        for page in PAGES:
            (a, b), (c, d) = (milliseconds(clients, page, uncached) for uncached in (False, True))
            print(f"{page:22}{a:18.1f}{b:6.1f}{b / a:6.2f}{c:22.1f}{d:6.1f}{d / c:6.2f}")


if __name__ == "__main__":
    main()
