import os
import resource
import shutil
import signal
import sqlite3
import threading
from contextlib import closing
from dataclasses import replace
from itertools import count
from math import inf
from types import SimpleNamespace

import pytest

from edge.control.commands.actions import AcknowledgeAlarm, AddOrders, AddSamples, Resolve, WithdrawSample
from edge.control.records.book import Changes, Event
from edge.journal import archiving
from edge.journal.archives import ArchiveMissing
from edge.journal.database import FILE_NAME, JournalError
from edge.journal.history import History
from edge.journal.journal import Journal
from edge.plant.samples import Sample
from tests.control.alarms.test_alarms import spoil
from tests.journal.conftest import SAMPLE, archive, contents, live_a_shift, new_rig
from tests.journal.test_journal import format_1

CONNECT = sqlite3.connect


def rows(folder):
    with closing(CONNECT(folder / FILE_NAME)) as db:
        return [db.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in ("events", "steps", "alarms")]


def test_history_reads_the_same_once_it_has_left_the_journal(stopped):
    history = History(stopped)
    before = contents(history)
    assert all(before.values())
    middle_min = before["steps"][1].ended_min
    first = archive(stopped, middle_min, now_min=middle_min + 60)
    assert contents(history) == before
    second = archive(stopped)
    assert contents(history) == before
    assert (rows(stopped), history.archives()) == ([1, 0, 0], [first, second])
    ((_, event),) = history.latest_events(1)
    assert (event.kind, event.user, second.name in event.text) == ("archived", "enid", True)


def test_a_second_run_makes_no_second_archive(stopped):
    made = archive(stopped)
    assert archive(stopped, made.before_min) is None
    assert [path.name for path in (stopped / "archive").iterdir()] == [made.name]


def test_an_archive_can_be_read_alone_but_no_controller_runs_on_it(stopped, tmp_path):
    before = contents(History(stopped))
    path = History(stopped).path_of(archive(stopped))
    assert contents(History(tmp_path, only_archive=path)) == before
    shutil.copyfile(path, tmp_path / FILE_NAME)
    with closing(Journal(tmp_path)) as journal, pytest.raises(JournalError, match="other program's"):
        journal.open()


def test_a_period_whose_archive_is_away_is_refused_and_not_shown_as_empty(stopped):
    history, made = History(stopped), archive(stopped)
    history.path_of(made).unlink()
    for read in (history.steps_between, history.events_between, history.alarms_between):
        with pytest.raises(ArchiveMissing, match=made.name):
            read(made.first_min, made.before_min)
    assert (history.steps_between(made.before_min, inf), history.latest_steps(5)) == ([], [])


@pytest.mark.parametrize(
    ("spoiling", "cause"),
    [("PRAGMA user_version = 2", "has format 2"), ("UPDATE steps SET crc = 0", "damaged")],
)
def test_an_archive_that_cannot_be_trusted_is_named(stopped, spoiling, cause):
    history = History(stopped)
    (path := history.path_of(archive(stopped))).chmod(0o600)
    with closing(CONNECT(path)) as db, db:
        db.execute(spoiling)
    with pytest.raises(JournalError, match=f"{path.name}.*{cause}"):
        history.steps_between(-inf, inf)


def test_the_controller_loses_nothing_that_it_relies_on_even_with_the_archive_gone(tmp_path):
    rig = live_a_shift(new_rig(tmp_path).start())
    last_id, made = max(step.id for step in rig.history.latest_steps(100)), rig.dosed_orders()
    archive(tmp_path)
    shutil.rmtree(tmp_path / "archive")
    assert rows(tmp_path)[1] == 0
    rig.restart()
    assert rig.ask(AddOrders(rig.orders[:3], "the API")).text == "0 orders added; 3 already in the book"
    assert not rig.ask(AddOrders((replace(rig.orders[0], tonnes=9),), "the API")).done
    assert rig.ask(AddSamples((SAMPLE,), "lab")).text == "0 samples added; 1 already known"
    assert not rig.ask(AddSamples((replace(SAMPLE, grades={"Fe": 61.0}),), "lab")).done
    assert rig.ask(WithdrawSample("L1")).done
    assert rig.ask(AddSamples((Sample("L2", order="P2", grades={"Fe": 50.0}),), "lab")).done
    assert (rig.history.sample("L2").flags_batch, "flagged:P2" in rig.active_alarms()) == (True, True)
    rig.ask(AddOrders((replace(rig.orders[0], id="N1", tonnes=5),), "the API"))
    rig.until(lambda: not rig.book.entries)
    assert (rig.dosed_orders(), rig.book.retained.book_doubt) == ([*made, "N1"], "")
    assert min(step.id for step in rig.history.latest_steps(100)) > last_id
    rig.stop()


def test_recent_blends_stay_for_late_samples_and_go_with_a_later_run(stopped):
    history = History(stopped)
    now_min = history.latest_events(1)[0][1].at_min + 60
    made = archive(stopped, now_min=now_min)
    with closing(Journal(stopped)) as journal:
        journal.open()
        assert journal.look_up([], ["P1"]).blends["P1"][0].outcome
    assert archive(stopped, made.before_min) is None
    assert rows(stopped)[1] == 0
    assert history.steps_of("P1")[-1].outcome


def test_the_blend_of_a_cancelled_order_stays_for_the_day_that_it_is_restored(tmp_path):
    rig = new_rig(tmp_path).start()
    entry = rig.short_batch()
    assert rig.ask(Resolve(entry.order.id, entry.revision, "cancel")).done
    archive(tmp_path)
    (blend,) = rig.journal.look_up([], [entry.order.id]).blends[entry.order.id]
    assert blend.outcome.kg
    rig.stop()


def test_an_alarm_that_is_answered_after_it_was_archived_is_listed_once(tmp_path):
    rig = new_rig(tmp_path).start()
    spoil(rig)
    archive(tmp_path)
    rig.ask(AcknowledgeAlarm("silo:S5"))
    for _ in range(2):
        (record,) = rig.history.alarm_records(rig.history.alarms_between(-inf, inf))
        assert record.acknowledged.user == "ana"
        archive(tmp_path)
    rig.stop()


def at_statement(number, act):
    """A `connect` whose connections call `act` before their `number`th statement that changes something."""
    seen = count(1)

    def trace(statement):
        if not statement.lstrip().startswith(("SELECT", "--")) and next(seen) == number:
            act()

    def connect(*arguments, **options):
        db = CONNECT(*arguments, **options)
        db.set_trace_callback(trace)
        return db

    return connect


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def fail_every_write():
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))


def cut_short(fault, number, folder):
    if (child := os.fork()) == 0:
        code = 1
        try:
            sqlite3.connect = at_statement(number, fault)
            archive(folder)
            code = 0
        except JournalError as error:
            code = 3 if "the disk is full" in str(error) else 1
        finally:
            os._exit(code)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL if fault is kill else 3)
    return bool(code)


@pytest.mark.slow
@pytest.mark.parametrize("fault", [kill, fail_every_write])
def test_a_run_that_is_cut_short_anywhere_loses_nothing_and_the_next_finishes(
    stopped, tmp_path, fault, monkeypatch
):
    """FURNACE_EDGE_STRIDE=1 tries every statement."""
    stride = int(os.environ.get("FURNACE_EDGE_STRIDE", 11))
    monkeypatch.setattr(archiving, "_CHUNK_ROWS", 20)
    monkeypatch.setattr(archiving, "_CHUNK_PAGES", 4)
    before, left = contents(History(stopped)), set()
    for number in count(1, stride):
        folder = shutil.copytree(stopped, tmp_path / str(number))
        if not cut_short(fault, number, folder):
            break
        assert contents(History(folder)) == before, number
        left.add(rows(folder)[0])
        archive(folder, before["events"][-1][1].at_min + 1)
        assert (contents(History(folder)), rows(folder)) == (before, [1, 0, 0]), number
        assert not (folder / "archive" / ".partial").exists()
        shutil.rmtree(folder)
    assert len(left) > 1, "no fault came while rows were being deleted"


@pytest.mark.parametrize("pages", [1, 12, 20])
def test_a_disk_that_fills_leaves_the_journal_as_it_was(stopped, monkeypatch, pages):
    def connect(path, **options):
        db = CONNECT(path, **options)
        if str(path).endswith(".partial"):
            db.execute(f"PRAGMA max_page_count = {pages}")
        return db

    before = rows(stopped)
    monkeypatch.setattr(sqlite3, "connect", connect)
    with pytest.raises(JournalError, match=r"The archive .* the disk is full"):
        archive(stopped)
    assert (rows(stopped), list((stopped / "archive").iterdir())) == (before, [])


def test_the_last_of_the_disk_is_left_to_the_controller(stopped, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=49_000_000))
    with pytest.raises(JournalError, match="nearly full"):
        archive(stopped)
    assert (History(stopped).archives(), list((stopped / "archive").iterdir())) == ([], [])


def test_a_row_stays_if_the_archive_does_not_hold_it_as_it_is(stopped, monkeypatch):
    def spoiled(path, *arguments):
        made = write(path, *arguments)
        path.chmod(0o600)
        with closing(CONNECT(path)) as db, db:
            db.execute("UPDATE events SET text = 'other' WHERE seq = 2")
        return made

    before, write = contents(History(stopped)), archiving.write_archive
    monkeypatch.setattr(archiving, "write_archive", spoiled)
    archive(stopped)
    assert (rows(stopped)[0], contents(History(stopped))) == (2, before)


def test_two_runs_at_once_are_refused(stopped, monkeypatch):
    def second_run(*_):
        with pytest.raises(archiving.ArchivingBusy):
            archive(stopped)

    monkeypatch.setattr(archiving, "write_archive", second_run)
    assert archive(stopped) is None


def bulk(folder):
    with closing(Journal(folder)) as journal:
        journal.open()
        journal.append(Changes(events=tuple(Event("old", "x" * 3000, n, n) for n in range(600))))
    return (folder / FILE_NAME).stat().st_size


def test_the_file_shrinks_while_a_controller_goes_on_writing(tmp_path):
    size, written = bulk(tmp_path), 0
    with closing(Journal(tmp_path)) as journal:
        journal.open()
        run = threading.Thread(target=archive, args=(tmp_path, 3000))
        run.start()
        while run.is_alive():
            written += 1
            journal.append(Changes(events=(Event("new", str(written), 5000, 0),)))
            run.join(0.005)
    kinds = [event.kind for _, event in History(tmp_path).events_from(0, 100_000)]
    assert (kinds.count("old"), kinds.count("new"), rows(tmp_path)[0]) == (600, written, written + 1)
    assert journal.path.stat().st_size < size / 3


def test_a_journal_of_release_1_0_is_archived_once_it_has_been_migrated(tmp_path):
    format_1(tmp_path)
    with pytest.raises(JournalError, match="start the controller once"):
        archive(tmp_path)
    with closing(Journal(tmp_path)) as journal:
        book = journal.open()
    size, before = bulk(tmp_path), contents(History(tmp_path))
    archive(tmp_path, 10**8 / 2, 10**8 / 2)
    assert contents(History(tmp_path)) == before
    assert (tmp_path / FILE_NAME).stat().st_size < size / 3
    with closing(Journal(tmp_path)) as journal:
        again = journal.open()
        assert (again, list(again.entries)) == (book, list(book.entries))
        assert journal.look_up([], ["P2"]).blends["P2"], "the blend of an unresolved batch stays"
