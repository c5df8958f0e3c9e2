import shutil
from contextlib import closing

import pytest

from edge.control.records.book import Changes, Event
from edge.journal.database import FILE_NAME
from edge.journal.event_rows import cursor_of
from edge.journal.follow import EventsAway, OtherJournal, events_after
from edge.journal.history import History
from edge.journal.journal import Journal
from tests.journal.conftest import archive


def write(folder, *minutes, at_s=0.0):
    with closing(Journal(folder)) as journal:
        journal.open()
        journal.append(Changes(events=tuple(Event("kind", "same", at, at_s) for at in minutes)))


class Follower:
    def __init__(self, folder):
        self.history, self.cursor, self.seen = History(folder), "0", []

    def read(self, limit):
        page = events_after(self.history, self.cursor, limit, None)
        self.seen += [seq for seq, _ in page]
        self.cursor = cursor_of(*page[-1]) if page else self.cursor
        return page


def test_nothing_is_missed_or_repeated_across_restarts_archives_and_a_clock_that_jumps(tmp_path):
    follower = Follower(tmp_path)
    for start in (100, 200, 300):
        write(tmp_path, start, start + 1, 9000, start + 2, 5, start + 3)
        follower.read(2)
        archive(tmp_path, start + 50, start + 50)
        follower.read(2)
    while follower.read(4):
        pass
    assert follower.seen == list(range(1, 22))


def test_a_number_is_not_used_again_when_every_event_has_been_archived(tmp_path):
    write(tmp_path, 10, 11)
    archive(tmp_path, 100, 50)
    archive(tmp_path, 100, 50)
    write(tmp_path, 12)
    assert [seq for seq, _ in Follower(tmp_path).read(10)] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("written_since", [0, 5])
def test_a_restored_journal_refuses_a_later_cursor_and_accepts_an_earlier_one(tmp_path, written_since):
    state, early, late = tmp_path / "state", Follower(tmp_path / "state"), Follower(tmp_path / "state")
    write(state, 1, 2)
    early.read(10)
    early.history.back_up(tmp_path / "backup")
    write(state, 3, 3, at_s=1.0)
    late.read(10)
    shutil.move(tmp_path / "backup", state / FILE_NAME)
    write(state, *[3] * written_since, at_s=2.0)
    with pytest.raises(OtherJournal, match="restored from a backup, or replaced"):
        late.read(10)
    assert len(early.read(10)) == written_since


def test_a_bare_number_past_the_end_is_refused(tmp_path):
    write(tmp_path, 1)
    assert events_after(History(tmp_path), "1", 5, None) == []
    with pytest.raises(OtherJournal):
        events_after(History(tmp_path), "2", 5, None)


def test_an_archive_that_is_away_stops_only_those_who_still_need_it(tmp_path):
    write(tmp_path, 1, 2, 3)
    behind, level = Follower(tmp_path), Follower(tmp_path)
    behind.read(1), level.read(3)
    path = behind.history.path_of(archive(tmp_path))
    path.rename(tmp_path / "away")
    assert [event.kind for _, event in level.read(10)] == ["archived"]
    for follower in (behind, Follower(tmp_path)):
        with pytest.raises(EventsAway, match="after=3"):
            follower.read(10)
    assert len(events_after(behind.history, "3", 10, None)) == 1
    (tmp_path / "away").rename(path)
    behind.read(10)
    assert behind.seen == [1, 2, 3, 4]
