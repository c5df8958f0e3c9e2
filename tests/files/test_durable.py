import errno
import os
from pathlib import Path

import pytest

from edge.files.document import replace_file
from edge.files.durable import rename_durably
from edge.journal.history import History
from edge.journal.journal import Journal


@pytest.fixture
def synced(monkeypatch):
    """Each folder that is synced, with the names that it holds at that moment."""
    seen, fsync = {}, os.fsync

    def recording(descriptor):
        if (path := Path(f"/proc/self/fd/{descriptor}").resolve()).is_dir():
            seen[path] = {child.name for child in path.iterdir()}
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", recording)
    return seen


def test_both_folders_are_synced_after_a_move(tmp_path, synced):
    (tmp_path / "accepted").mkdir()
    (tmp_path / "a.csv").touch()
    rename_durably(tmp_path / "a.csv", tmp_path / "accepted" / "b.csv")
    assert synced == {tmp_path: {"accepted"}, tmp_path / "accepted": {"b.csv"}}


def test_a_replaced_file_and_a_backup_are_synced_to_their_folder(tmp_path, synced):
    replace_file(tmp_path / "users.json", "{}")
    assert "users.json" in synced[tmp_path]
    journal = Journal(tmp_path / "state")
    journal.open()
    History(tmp_path / "state").back_up(tmp_path / "copy.sqlite")
    journal.close()
    assert "copy.sqlite" in synced[tmp_path]


def test_a_file_system_that_cannot_sync_folders_is_no_fault_but_a_failing_disk_is(tmp_path, monkeypatch):
    def fail(_):
        raise OSError(codes.pop(), "failed")

    codes = [errno.EIO, errno.EINVAL]
    monkeypatch.setattr(os, "fsync", fail)
    (tmp_path / "a").touch()
    rename_durably(tmp_path / "a", tmp_path / "b")
    assert [path.name for path in tmp_path.iterdir()] == ["b"]
    with pytest.raises(OSError, match="failed"):
        rename_durably(tmp_path / "b", tmp_path / "c")
