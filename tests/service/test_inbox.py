"""The watched folder, on real files and a clock that the test moves."""

import asyncio
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from edge.control.commands.actions import Reply
from edge.control.settings import Settings
from edge.files.orders.fields import OrderFields
from edge.files.site.hmi_fields import HmiFields
from edge.files.site.site_file import Site
from edge.service.inbox import Inbox, watch
from edge.service.intake import order_intake
from tests.files.orders.tables import CLEAN, PLANT, saved, workbook
from tests.support import until

LINES = CLEAN.splitlines(keepends=True)
IDS = ["P001", "P002", "P003", "P004"]


class Rig:
    """Takes the controller's place."""

    def __init__(self, root):
        self.folder = root / "inbox"
        self.folder.mkdir()
        self.site = Site(root / "site.toml", root, Settings(PLANT), {}, OrderFields(), HmiFields())
        self.inbox = Inbox(order_intake(self.site, self.folder), self.submit, self.set_alarm)
        self.reply, self.meanwhile = Reply(True, "4 orders added"), lambda: None
        self.submitted, self.alarms, self.now_s = [], {}, 0

    async def submit(self, command):
        self.submitted.append([order.id for order in command.action.orders])
        self.meanwhile()
        return self.reply

    def set_alarm(self, name, text):
        if text is None:
            del self.alarms[name]
        else:
            self.alarms[name] = text

    async def wait(self, seconds, step=5):
        """Poll now, and again until this many seconds have passed."""
        await self.inbox.poll(self.now_s)
        for _ in range(seconds // step):
            self.now_s += step
            await self.inbox.poll(self.now_s)

    def files(self, under=""):
        return sorted(path for path in (self.folder / under).glob("*") if not path.is_dir())


@pytest.fixture
def rig(tmp_path):
    return Rig(tmp_path)


async def test_a_file_is_taken_once_it_has_settled_and_moved_after_the_reply(rig):
    path = rig.folder / "week.xlsx"
    path.write_bytes(saved(workbook()))
    there = []
    rig.meanwhile = lambda: there.append(path.exists())
    await rig.wait(4, step=1)
    assert rig.submitted == []
    await rig.wait(10)
    assert (rig.submitted, there, rig.files(), rig.alarms) == ([IDS], [True], [], {})
    assert [path.name[15:] for path in rig.files("accepted")] == ["-week.xlsx"]


async def test_a_growing_file_is_not_read(rig):
    for count in range(2, 6):
        (rig.folder / "a.csv").write_text("".join(LINES[:count]))
        await rig.wait(4, step=2)
    await rig.wait(5)
    assert rig.submitted == [IDS]


async def test_a_copy_that_stalls_at_a_rows_end_is_not_read_however_long(rig):
    with (rig.folder / "a.csv").open("w") as copy:
        copy.write("".join(LINES[:3]))
        copy.flush()
        await rig.wait(600, step=30)
        assert rig.submitted == []
        assert "still open for writing" in rig.alarms["a.csv"]
        copy.write("".join(LINES[3:]))
    await rig.wait(5)
    assert (rig.submitted, rig.alarms) == ([IDS], {})


async def test_a_last_line_without_its_end_gets_longer_to_be_finished(rig):
    (rig.folder / "a.csv").write_text(CLEAN.rstrip())
    await rig.wait(15)
    assert rig.submitted == []
    await rig.wait(5)
    assert rig.submitted == [IDS]


async def test_lock_and_temporary_files_are_left_alone(rig):
    names = [
        "~$a.xlsx",
        ".~lock.a.csv#",
        "a.csv.part",
        "a.csv~",
        ".a.csv.Xk3j",
        "A1B2C3D4",
        "a.TMP",
        "Thumbs.db",
    ]
    for name in names:
        (rig.folder / name).write_text(CLEAN)
    await rig.wait(30)
    assert (rig.submitted, rig.alarms, len(rig.files())) == ([], {}, len(names))


async def test_a_bad_file_is_refused_whole_until_a_corrected_one_comes(rig):
    bad = CLEAN.replace("M3", "M9").replace("M2,21", "M2,x")
    (rig.folder / "a.csv").write_text(bad)
    await rig.wait(30)
    kept, errors = rig.files("refused")
    assert (kept.read_text(), errors.name, rig.submitted) == (bad, f"{kept.name}.errors.txt", [])
    assert [line.split(":")[0] for line in errors.read_text().splitlines()] == [
        "a.csv, row 3, column B (material)",
        "a.csv, row 5, column C (tonnes)",
    ]
    assert errors.name in rig.alarms["a.csv"]
    (rig.folder / "a.csv").write_text(CLEAN)
    await rig.wait(5)
    assert (rig.submitted, rig.alarms) == ([IDS], {})


async def test_the_controllers_refusal_is_kept_and_its_alarm_ends_with_the_file(rig):
    rig.reply = Reply(False, "P001 is already in the book")
    (rig.folder / "a.csv").write_text(CLEAN)
    await rig.wait(10)
    kept, errors = rig.files("refused")
    assert errors.read_text() == "P001 is already in the book\n"
    assert list(rig.alarms) == ["a.csv"]
    kept.unlink()
    await rig.wait(0)
    assert rig.alarms == {}


@pytest.mark.parametrize("text", ["The journal cannot be written", "The controller is stopping"])
async def test_a_file_waits_while_the_controller_cannot_take_it(rig, text):
    rig.reply = Reply(False, text)
    (rig.folder / "a.csv").write_text(CLEAN)
    await rig.wait(30)
    assert len(rig.files()) == 1
    rig.reply = Reply(True, "")
    await rig.wait(5)
    assert (rig.files(), len(rig.files("accepted")), rig.files("refused")) == ([], 1, [])


async def test_files_of_one_name_are_all_kept(rig):
    for n in range(3):
        (rig.folder / f"{'x' * 250}.csv").write_text(CLEAN.replace("P001", f"Q{n}"))
        await rig.wait(5)
    assert len({path.read_text() for path in rig.files("accepted")}) == 3


async def test_a_file_that_changes_before_the_reply_is_read_again(rig):
    path = rig.folder / "a.csv"
    path.write_text("".join(LINES[:3]))
    rig.meanwhile = lambda: len(rig.submitted) == 1 and path.write_text(CLEAN)
    await rig.wait(20)
    assert rig.submitted == [IDS[:2], IDS]
    assert [path.read_text() for path in rig.files("accepted")] == [CLEAN]


async def test_a_file_that_cannot_be_moved_is_submitted_once(rig):
    (rig.folder / "a.csv").write_text(CLEAN)
    rig.meanwhile = lambda: (rig.folder / "accepted").symlink_to("nowhere")
    await rig.wait(15)
    assert "was accepted, but cannot be moved" in rig.alarms["a.csv"]
    (rig.folder / "accepted").unlink()
    await rig.wait(5)
    assert (rig.submitted, rig.alarms, rig.files()) == ([IDS], {}, [])


async def test_links_pipes_empty_files_and_odd_names_do_not_stop_it(rig, tmp_path):
    (tmp_path / "elsewhere.csv").write_text(CLEAN)
    (rig.folder / "link.csv").symlink_to(tmp_path / "elsewhere.csv")
    os.mkfifo(rig.folder / "pipe.csv")
    (rig.folder / "empty.csv").touch()
    (rig.folder / "header.csv").write_text(LINES[0])
    (rig.folder / os.fsdecode(b"\xff\x1b.csv")).write_text(CLEAN)
    await rig.wait(30)
    assert (rig.submitted, rig.files()) == ([IDS], [])
    assert sorted(rig.alarms) == ["empty.csv", "header.csv", "link.csv", "pipe.csv"]


async def test_a_folder_that_cannot_be_used_raises_one_alarm_until_it_can(rig):
    shutil.rmtree(rig.folder)
    rig.folder.touch()
    await rig.wait(10)
    assert list(rig.alarms) == ["the watched folder"]
    rig.folder.unlink()
    await rig.wait(0)
    assert rig.folder.is_dir() and rig.alarms == {}


async def test_watch_runs_on_the_real_clock_until_cancelled(rig):
    form = OrderFields(settle_s=0.05)
    task = asyncio.create_task(
        watch(order_intake(replace(rig.site, orders=form), rig.folder), rig.submit, rig.set_alarm)
    )
    Path(rig.folder, "a.csv").write_text(CLEAN)
    await until(lambda: rig.files("accepted"))
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert rig.submitted == [IDS]
