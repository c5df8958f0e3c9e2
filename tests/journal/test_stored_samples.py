"""An archive and a trend file as release 1.1.0 wrote them. They must never be regenerated."""

import sqlite3
from contextlib import closing
from math import inf

from edge.control.records.alarms import AlarmAnswer
from edge.journal import trends
from edge.journal.database import FILE_NAME
from edge.journal.follow import events_after
from edge.journal.history import History
from tests.support import DATA


def restore(sample, path):
    with closing(sqlite3.connect(path)) as db:
        db.executescript((DATA / "format-2" / sample).read_text())


def test_an_archive_of_format_1_is_read_with_its_journal_and_its_cursors_hold(tmp_path):
    restore("journal.sql", tmp_path / FILE_NAME)
    history = History(tmp_path)
    (archive,) = history.archives()
    (tmp_path / "archive").mkdir()
    restore("archive.sql", history.path_of(archive))
    assert [step.id for step in history.steps_between(-inf, inf)] == [1, 2, 4]
    (alarm,) = history.alarm_records(history.alarms_between(-inf, inf))
    assert (alarm.title.fields, alarm.shelvings) == ({"silo": "S5"}, (AlarmAnswer("ana", 30084903, 15),))
    assert [seq for seq, _ in events_after(history, "0", 100, None)] == list(range(1, 34))
    after = events_after(history, "30-d49fd73547a9e7bd", 100, None)
    assert [event.kind for _, event in after] == ["planned", "hand_over", "archived"]


def test_a_trend_file_of_format_1_is_read(tmp_path):
    restore("trends.sql", tmp_path / trends.FILE_NAME)
    for resolution in trends.RESOLUTIONS:
        (point,) = trends.read_trend(tmp_path, "S1", resolution, 30084900, 30084910)
        assert (point.material, point.level_t, point.estimate_t, point.estimate_sd_t) == (
            "ore",
            41.5,
            42.25,
            0.5,
        )
        assert (point.assay, point.grades, point.grades_sd) == ({"Fe": 62.5}, {"Fe": 62.25}, {"Fe": 0.125})
