import sqlite3
import zlib
from contextlib import closing
from dataclasses import replace

import pytest

from edge.control.estimation.grade_filter import GradeModel
from edge.control.estimation.grade_history import GradeHistory
from edge.control.records.book import Changes, Event
from edge.control.records.orders import Hold, OrderEntry, OrderStatus
from edge.control.records.retained import RetainedState
from edge.control.records.steps import Phase
from edge.journal.database import FILE_NAME, JournalError
from edge.journal.history import History
from edge.journal.journal import Journal, JournalBusy
from tests.campaign.plants import INSTRUMENTS, small_plant
from tests.support import DATA

ORDER = small_plant().orders[0]


@pytest.fixture
def journal(tmp_path):
    with closing(Journal(tmp_path)) as journal:
        journal.open()
        yield journal


def tamper(journal, statement):
    journal.close()
    with closing(sqlite3.connect(journal.path)) as db, db:
        db.execute(statement)


def test_a_journal_of_format_1_opens_whole(tmp_path):
    """The file is as the first release wrote it, and must never be regenerated."""
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript((DATA / "format-1" / "journal.sql").read_text())
    with closing(Journal(tmp_path)) as journal:
        book = journal.open()
    history = History(tmp_path)
    assert {name: entry.hold for name, entry in book.entries.items()} == {
        "P2": Hold.FAULTY,
        "P3": None,
        "P4": None,
    }
    assert book.entries["P2"].dosed.tonnes == sum(history.steps_of("P2")[-1].outcome.kg.values()) / 1000
    assert book.retained.out_of_use == {"S5": "cleaning"}
    assert book.retained.approval.user == "ana"
    assert Phase.RUNNING in {step.phase for step in book.steps.values()}
    assert history.entry("P1").status is OrderStatus.MADE
    assert history.steps_of("P1")[0].outcome.kg == history.steps_of("P1")[0].work.kg
    assert history.latest_events(1000)[-1][1].kind == "journal_opened"


def test_users_text_comes_back_as_it_went_in(journal, tmp_path):
    entry = OrderEntry(replace(ORDER, id="'); DROP TABLE orders; -- 鉱石"), note="a\0b")
    event = Event("order_added", "<b>\n", 1.5, 90.0, "o'neil", entry.order.id)
    journal.append(Changes(entries=(entry,), events=(event,)))
    assert journal.open().entries == {entry.order.id: entry}
    assert History(tmp_path).latest_events(5, order_id=entry.order.id) == [(1, event)]


def test_a_scans_changes_land_together_or_not_at_all(journal):
    unstorable = Event("kind", None, 0.0, 0.0)
    with pytest.raises(JournalError):
        journal.append(Changes(entries=(OrderEntry(ORDER),), events=(unstorable,)))
    assert journal.open().entries == {}


def test_a_state_folder_has_one_writer(journal, tmp_path):
    with closing(Journal(tmp_path)) as second:
        with pytest.raises(JournalBusy):
            second.open()
        journal.close()
        assert second.open().entries == {}


def test_a_changed_digit_is_noticed_and_the_file_is_kept(journal):
    journal.append(Changes(entries=(OrderEntry(replace(ORDER, tonnes=12.5)),)))
    tamper(journal, "UPDATE orders SET record = replace(record, '12.5', '72.5')")
    before = journal.path.read_bytes()
    with pytest.raises(JournalError, match="is damaged: a record does not match its checksum"):
        journal.open()
    assert journal.path.read_bytes() == before


def test_a_truncated_journal_is_damaged(journal):
    journal.append(Changes(entries=tuple(OrderEntry(replace(ORDER, id=str(n))) for n in range(500))))
    journal.close()
    journal.path.write_bytes(journal.path.read_bytes()[:60_000])
    with pytest.raises(JournalError, match="is damaged"):
        journal.open()


@pytest.mark.parametrize(
    ("statement", "text"),
    [
        ("PRAGMA user_version = 99", "has format 99"),
        ("PRAGMA application_id = 7", "other program's database"),
    ],
)
def test_a_file_that_is_not_ours_to_write_is_left_alone(journal, statement, text):
    tamper(journal, statement)
    before = journal.path.read_bytes()
    with pytest.raises(JournalError, match=text):
        journal.open()
    assert journal.path.read_bytes() == before


def test_a_read_only_journal_says_so(journal):
    """File modes do not stop root, but SQLite also refuses to write a file whose write version is over 2."""
    journal.close()
    content = bytearray(journal.path.read_bytes())
    content[18] = 3
    journal.path.write_bytes(content)
    with pytest.raises(JournalError, match="it is read-only"):
        journal.open()
        journal.append(Changes(entries=(OrderEntry(ORDER),)))


def test_a_journal_deleted_while_in_use_is_not_written_into_the_void(journal):
    journal.path.unlink()
    with pytest.raises(JournalError, match="No such file"):
        journal.append(Changes(entries=(OrderEntry(ORDER),)))


def test_a_backup_holds_what_is_still_in_the_write_ahead_log(journal, tmp_path):
    journal.append(Changes(entries=(OrderEntry(ORDER),)))
    (restored := tmp_path / "restored").mkdir()
    History(tmp_path).back_up(restored / FILE_NAME)
    assert [path.name for path in restored.iterdir()] == [FILE_NAME]
    assert History(restored).live_entries() == [OrderEntry(ORDER)]


def test_a_backup_is_marked_as_one_and_its_journal_is_not(journal, tmp_path):
    retained = RetainedState(last_id=7, doubt="a reason")
    journal.append(Changes(retained=retained))
    (restored := tmp_path / "restored").mkdir()
    History(tmp_path).back_up(restored / FILE_NAME)
    with closing(Journal(restored)) as copy:
        assert copy.open().retained == replace(retained, from_backup=True)
    assert journal.open().retained == retained


def test_a_backup_before_an_upgrade_is_left_as_the_old_release_wrote_it(tmp_path):
    format_1(tmp_path)
    History(tmp_path).back_up(tmp_path / "backup")
    with (
        closing(sqlite3.connect(tmp_path / FILE_NAME)) as old,
        closing(sqlite3.connect(tmp_path / "backup")) as copy,
    ):
        assert list(copy.iterdump()) == list(old.iterdump())


def format_1(folder, *statements):
    with closing(sqlite3.connect(folder / FILE_NAME)) as db, db:
        db.executescript((DATA / "format-1" / "journal.sql").read_text())
        for statement in statements:
            db.execute(*statement)


def test_a_journal_of_format_1_can_be_read_before_it_is_migrated_and_loses_no_row_by_it(tmp_path):
    format_1(tmp_path)
    history = History(tmp_path)

    def contents():
        return history.latest_events(1000), history.latest_steps(100), history.live_entries()

    before = contents()
    with closing(Journal(tmp_path)) as journal:
        assert not journal.open().retained.was_shadow
    with closing(sqlite3.connect(history.path)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (2,)
    assert contents() == before


def test_a_journal_of_format_1_that_last_ran_in_shadow_mode_says_so(tmp_path):
    opened = "INSERT INTO events VALUES (NULL, 'journal_opened', ?, 0, 0, '', NULL, NULL)"
    format_1(tmp_path, (opened, ("Running in mode shadow",)))
    with closing(Journal(tmp_path)) as journal:
        assert journal.open().retained.was_shadow


def test_a_journal_of_format_1_whose_ids_a_wrong_value_has_used_up_gets_them_back(tmp_path):
    record = b'{"last_id":2147484647}'
    format_1(tmp_path, ("REPLACE INTO standing VALUES (1, ?, ?)", (record.decode(), zlib.crc32(record))))
    with closing(Journal(tmp_path)) as journal:
        book = journal.open()
    assert book.retained.last_id == max(book.steps)


def test_a_journal_of_format_2_opens_whole(tmp_path):
    """The file must never be regenerated."""
    with closing(sqlite3.connect(tmp_path / FILE_NAME)) as db:
        db.executescript((DATA / "format-2" / "journal.sql").read_text())
    with closing(Journal(tmp_path)) as journal:
        book = journal.open()
    retained, charge = book.retained, book.entries["C1"].order
    assert (book.entries["P2"].hold, book.entries["P2"].line) == (Hold.FAULTY, 1)
    assert (charge.mix["lime"].max, charge.draws["S5"].max_t, charge.priority) == (40, 0, 2)
    assert (retained.silo_checks["S3"].cause, retained.numbering.materials) == ("feeder", ("ore", "lime"))
    assert (retained.levels["S4"].material, retained.approval.given.tick > 0) == ("lime", True)
    bookings = retained.bookings
    assert [b.id for b in (*bookings.stops, *bookings.deliveries, *bookings.shortages)] == [
        "stop-1",
        "truck-1",
        "none-1",
    ]
    assert book.estimator.grades.contents.keys() == book.estimator.stock.keys() == retained.levels.keys()
    model = GradeModel(replace(small_plant().plant, instruments=INSTRUMENTS))
    grades = GradeHistory.restore(model, book.estimator.checkpoint, book.estimator.grades.events).latest
    assert grades.mean[0] == pytest.approx([58.8, 64.7, 58.9, 65.3, 62.0], abs=0.2)
    sample = History(tmp_path).sample("L1")
    assert (sample.sample.order, sample.sample.grades, sample.state) == ("P3", {"Fe": 62.1}, "used")
