"""How the journal and the trends grow, and what archiving costs: python -m tests.benchmarks.journal_growth

The real controller runs a week of the study's plant in memory. A year is that week's rows, 52 times.
"""

import logging
import sqlite3
import tempfile
import time
from contextlib import closing
from dataclasses import replace
from multiprocessing import Process
from pathlib import Path

from edge.cli.logs import start_logging
from edge.control.commands.actions import AddSamples, Command
from edge.control.records.book import Changes, Event
from edge.journal import trends
from edge.journal.archiving import archive_before
from edge.journal.database import FILE_NAME
from edge.journal.journal import Journal
from edge.planning.generate import generate
from edge.rehearsal.pace import Pace
from edge.service.trend_recorder import TrendRecorder
from simulators.operator import ScriptedOperator
from tests.campaign.bench import Bench
from tests.campaign.week import A_WEEKS_ORDERS, WEEK_MIN

WEEKS = 52
EARLIER_WEEK = (
    "INSERT INTO events SELECT NULL, kind, text, at_min - :min, at_s, user, order_id, offer, wording"
    " FROM events WHERE at_min >= :start",
    "INSERT INTO steps SELECT id + 100000 * :n, order_id || '/' || :n, ended_min - :min, ran, record, crc"
    " FROM steps WHERE ended_min >= :start",
    "INSERT INTO orders SELECT id || '/' || :n, closed_min - :min, record, crc FROM orders"
    " WHERE closed_min >= :start",
    "INSERT INTO samples SELECT NULL, id || '/' || :n, order_id || '/' || :n, at_min - :min, 0, record, crc"
    " FROM samples WHERE at_min >= :start",
)


def run_week(scenario, folder):
    """The stopped bench, and its last view."""
    bench, recorder = Bench(scenario, folder).start(), TrendRecorder(folder)
    plc, operator, pace = bench.plc, ScriptedOperator(bench.plc), Pace(bench, [])
    while plc.minutes < WEEK_MIN:
        operator.act()
        samples = tuple(plc.laboratory.results(plc.minutes))
        bench.control([Command("laboratory", AddSamples(samples, "the laboratory"))] if samples else [])
        recorder.look(lambda: bench.view)
        pace.pass_time()
    view = bench.view
    recorder.close()
    bench.stop()
    return bench, view


def megabytes(*paths):
    return sum(path.stat().st_size for path in paths) / 1e6


def make_a_year(folder, start_min):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db, db:
        for n in range(1, WEEKS):
            for statement in EARLIER_WEEK:
                db.execute(statement, {"n": n, "min": n * (WEEK_MIN + 60), "start": start_min})


def archive_under_a_writer(folder, view):
    """The seconds that it took, and the longest commit of a controller that commits 20 times a second."""
    arguments = (folder, view.settings.calendar, view.now_min, view.now_min + 31 * 1440, "benchmark")
    (run := Process(target=archive_before, args=arguments)).start()
    began, longest_s = time.monotonic(), 0.0
    with closing(Journal(folder)) as journal:
        journal.open()
        while run.is_alive():
            asked = time.monotonic()
            journal.append(Changes(events=(Event("scan", "", view.now_min + 1, 0),)))
            longest_s = max(longest_s, time.monotonic() - asked)
            run.join(0.05)
    assert run.exitcode == 0
    return time.monotonic() - began, longest_s


def fill_the_trends(folder, view):
    """The CPU seconds of storing one moment."""
    finest, names, count = trends.RESOLUTIONS[0], [silo.name for silo in view.silos], 0
    last = {n: trends.read_trend(folder, n, finest, view.now_min - 1440, view.now_min)[-1] for n in names}
    began, at_min = time.process_time(), view.now_min
    with closing(trends.TrendWriter(folder)) as writer:
        for resolution in reversed(trends.RESOLUTIONS):
            for _ in range(resolution.slots):
                at_min, count = at_min + resolution.step_min, count + 1
                writer.add({name: replace(point, at_min=at_min) for name, point in last.items()})
    return (time.process_time() - began) / count


def measure(erring, folder):
    scenario = generate(A_WEEKS_ORDERS, 1, instruments=erring)
    bench, view = run_week(scenario, folder)
    made = len(scenario.orders) - len(view.book.entries)
    make_a_year(folder, bench.plc.start.timestamp() / 60)
    year_mb = megabytes(folder / FILE_NAME)
    seconds, longest_s = archive_under_a_writer(folder, view)
    point_s = fill_the_trends(folder, view)
    return {
        "Batches a week": f"{made}",
        "The journal, a batch": f"{1000 * year_mb / WEEKS / made:.1f} kB",
        "The journal, a year": f"{year_mb:.0f} MB",
        "Of that, stays after archiving": f"{megabytes(folder / FILE_NAME):.0f} MB",
        "The year's archive": f"{megabytes(*(folder / 'archive').iterdir()):.0f} MB",
        "Archiving it takes": f"{seconds:.0f} s",
        "The controller's longest commit meanwhile": f"{1000 * longest_s:.0f} ms",
        "The trend file, when full": f"{megabytes(folder / trends.FILE_NAME):.0f} MB",
        "CPU time to record one minute's trends": f"{1000 * point_s:.1f} ms",
    }


def main():
    start_logging(logging.CRITICAL)
    columns = []
    for erring in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            columns.append(measure(erring, Path(folder)))
    print("| | No laboratory | With instruments, and a sample of each batch |\n|---|--:|--:|")
    for name in columns[0]:
        print(f"| {name} | {columns[0][name]} | {columns[1][name]} |")


if __name__ == "__main__":
    main()
