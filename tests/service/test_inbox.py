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
from tests.files.orders.tables import CLEAN, PLANT, saved, workbook
from tests.support import until

LINES = CLEAN.splitlines(keepends=True)
IDS = ["P001", "P002", "P003", "P004"]


class Desk:
    """Stands where the controller does."""

    def __init__(self, root):
        self.folder = root / "inbox"
        self.folder.mkdir()
        self.site = Site(root / "site.toml", root, Settings(PLANT), {}, OrderFields(), HmiFields())
        self.inbox = Inbox(self.folder, self.site, self.submit, self.complain)
        self.reply, self.meanwhile = Reply(True, "4 orders added"), lambda: None
        self.submitted, self.alarms, self.now_s = [], {}, 0

    async def submit(self, command):
        self.submitted.append([order.id for order in command.action.orders])
        self.meanwhile()
        return self.reply

    def complain(self, name, text):
        if text is None:
            del self.alarms[name]
        else:
            self.alarms[name] = text

    async def wait(self, seconds, step=5):
        """Look now, and then until so many seconds have passed."""
        await self.inbox.look(self.now_s)
        for _ in range(seconds // step):
            self.now_s += step
            await self.inbox.look(self.now_s)

    def files(self, under=""):
        return sorted(path for path in (self.folder / under).glob("*") if not path.is_dir())


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


async def test_a_file_is_taken_once_it_has_settled_and_moved_after_the_reply(desk):
    path = desk.folder / "week.xlsx"
    path.write_bytes(saved(workbook()))
    there = []
    desk.meanwhile = lambda: there.append(path.exists())
    await desk.wait(4, step=1)
    assert desk.submitted == []
    await desk.wait(10)
    assert (desk.submitted, there, desk.files(), desk.alarms) == ([IDS], [True], [], {})
    assert [path.name[15:] for path in desk.files("accepted")] == ["-week.xlsx"]


async def test_a_growing_file_is_not_read(desk):
    for count in range(2, 6):
        (desk.folder / "a.csv").write_text("".join(LINES[:count]))
        await desk.wait(4, step=2)
    await desk.wait(5)
    assert desk.submitted == [IDS]


async def test_a_copy_that_stalls_at_a_rows_end_is_not_read_however_long(desk):
    with (desk.folder / "a.csv").open("w") as copy:
        copy.write("".join(LINES[:3]))
        copy.flush()
        await desk.wait(600, step=30)
        assert desk.submitted == []
        assert "still open for writing" in desk.alarms["a.csv"]
        copy.write("".join(LINES[3:]))
    await desk.wait(5)
    assert (desk.submitted, desk.alarms) == ([IDS], {})


async def test_a_last_line_without_its_end_gets_longer_to_be_finished(desk):
    (desk.folder / "a.csv").write_text(CLEAN.rstrip())
    await desk.wait(15)
    assert desk.submitted == []
    await desk.wait(5)
    assert desk.submitted == [IDS]


async def test_lock_and_temporary_files_are_left_alone(desk):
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
        (desk.folder / name).write_text(CLEAN)
    await desk.wait(30)
    assert (desk.submitted, desk.alarms, len(desk.files())) == ([], {}, len(names))


async def test_a_bad_file_is_refused_whole_until_a_mended_one_comes(desk):
    bad = CLEAN.replace("M3", "M9").replace("M2,21", "M2,x")
    (desk.folder / "a.csv").write_text(bad)
    await desk.wait(30)
    kept, errors = desk.files("refused")
    assert (kept.read_text(), errors.name, desk.submitted) == (bad, f"{kept.name}.errors.txt", [])
    assert [line.split(":")[0] for line in errors.read_text().splitlines()] == [
        "a.csv, row 3, column B (material)",
        "a.csv, row 5, column C (tonnes)",
    ]
    assert errors.name in desk.alarms["a.csv"]
    (desk.folder / "a.csv").write_text(CLEAN)
    await desk.wait(5)
    assert (desk.submitted, desk.alarms) == ([IDS], {})


async def test_the_controllers_refusal_is_kept_and_its_alarm_ends_with_the_file(desk):
    desk.reply = Reply(False, "P001 is already in the book")
    (desk.folder / "a.csv").write_text(CLEAN)
    await desk.wait(10)
    kept, errors = desk.files("refused")
    assert errors.read_text() == "P001 is already in the book\n"
    assert list(desk.alarms) == ["a.csv"]
    kept.unlink()
    await desk.wait(0)
    assert desk.alarms == {}


@pytest.mark.parametrize("text", ["The journal cannot be written", "The controller is stopping"])
async def test_a_file_waits_while_the_controller_cannot_take_it(desk, text):
    desk.reply = Reply(False, text)
    (desk.folder / "a.csv").write_text(CLEAN)
    await desk.wait(30)
    assert len(desk.files()) == 1
    desk.reply = Reply(True, "")
    await desk.wait(5)
    assert (desk.files(), len(desk.files("accepted")), desk.files("refused")) == ([], 1, [])


async def test_files_of_one_name_are_all_kept(desk):
    for n in range(3):
        (desk.folder / f"{'x' * 250}.csv").write_text(CLEAN.replace("P001", f"Q{n}"))
        await desk.wait(5)
    assert len({path.read_text() for path in desk.files("accepted")}) == 3


async def test_a_file_that_changes_before_the_reply_is_read_again(desk):
    path = desk.folder / "a.csv"
    path.write_text("".join(LINES[:3]))
    desk.meanwhile = lambda: len(desk.submitted) == 1 and path.write_text(CLEAN)
    await desk.wait(20)
    assert desk.submitted == [IDS[:2], IDS]
    assert [path.read_text() for path in desk.files("accepted")] == [CLEAN]


async def test_a_file_that_cannot_be_moved_is_submitted_once(desk):
    (desk.folder / "a.csv").write_text(CLEAN)
    desk.meanwhile = lambda: (desk.folder / "accepted").symlink_to("nowhere")
    await desk.wait(15)
    assert "was accepted, but cannot be moved" in desk.alarms["a.csv"]
    (desk.folder / "accepted").unlink()
    await desk.wait(5)
    assert (desk.submitted, desk.alarms, desk.files()) == ([IDS], {}, [])


async def test_links_pipes_empty_files_and_odd_names_do_not_stop_it(desk, tmp_path):
    (tmp_path / "elsewhere.csv").write_text(CLEAN)
    (desk.folder / "link.csv").symlink_to(tmp_path / "elsewhere.csv")
    os.mkfifo(desk.folder / "pipe.csv")
    (desk.folder / "empty.csv").touch()
    (desk.folder / "header.csv").write_text(LINES[0])
    (desk.folder / os.fsdecode(b"\xff\x1b.csv")).write_text(CLEAN)
    await desk.wait(30)
    assert (desk.submitted, desk.files()) == ([IDS], [])
    assert sorted(desk.alarms) == ["empty.csv", "header.csv", "link.csv", "pipe.csv"]


async def test_a_folder_that_cannot_be_used_raises_one_alarm_until_it_can(desk):
    shutil.rmtree(desk.folder)
    desk.folder.touch()
    await desk.wait(10)
    assert list(desk.alarms) == ["the watched folder"]
    desk.folder.unlink()
    await desk.wait(0)
    assert desk.folder.is_dir() and desk.alarms == {}


async def test_watch_runs_on_the_real_clock_until_cancelled(desk):
    form = OrderFields(settle_s=0.05).model_copy(update={"inbox": str(desk.folder)})
    task = asyncio.create_task(watch(replace(desk.site, orders=form), desk.submit, desk.complain))
    Path(desk.folder, "a.csv").write_text(CLEAN)
    await until(lambda: desk.files("accepted"))
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert desk.submitted == [IDS]
