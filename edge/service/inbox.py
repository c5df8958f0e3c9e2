"""The watched folder: tables that are dropped there are read and sent to the controller.

A file moves to `accepted` or `refused` only after the controller's reply. After a crash in between it is read
again, which adds nothing twice.
"""

from __future__ import annotations

import asyncio
import os
import re
import stat
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path

import structlog

from edge.control.commands.actions import Command, Reply
from edge.files.document import replace_file
from edge.files.durable import rename_durably
from edge.files.problems import InputError, printable
from edge.files.table.table_file import MAX_TABLE_BYTES
from edge.journal.database import JournalError
from edge.plant.text import Text
from edge.service.intake import Intake, Submission
from edge.service.writers import is_being_written

log = structlog.get_logger()

USER = "watched folder"
_FOLDER = Text("the watched folder")
_UNFINISHED = re.compile(
    r"[.~].*|#.*#|.*~|.*\.(tmp|temp|part|partial|filepart|crdownload|download|swp|lock|lck|bak)"
    r"|thumbs\.db|desktop\.ini|[0-9a-f]{8}",  # Excel saves under eight hex digits, then renames.
    re.IGNORECASE | re.DOTALL,
)
_NONE_ADDED = {"order": Text("No order was added"), "sample": Text("No sample was added")}
_TEMPORARY_REFUSALS = ("The journal", "The controller")
"""A refusal that begins like this is not caused by the file, so the file is tried again."""
# Waits, in multiples of `settle_s`.
_INCOMPLETE_WAIT = 4
_STALLED_WAIT = 60
_REFUSAL_ALARM_S = 8 * 3600

Version = tuple[int, int, int, int]


def _version(status: os.stat_result) -> Version:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


@dataclass(slots=True)
class _Arrival:
    """One version of one file. When the file changes, a new one replaces this."""

    version: Version
    since_s: float
    next_try_s: float
    reply: Reply | None = None
    first_problem: str = ""
    added: str = ""
    """What the controller took, if a part of the file was refused."""


async def watch(
    intake: Intake,
    submit: Callable[[Command], Awaitable[Reply]],
    set_alarm: Callable[[str, str | None], None],
) -> None:
    """Run until cancelled. `set_alarm(file name, text)` raises an alarm, and None for the text clears it."""
    inbox = Inbox(intake, submit, set_alarm)
    while True:
        await inbox.poll(time.monotonic())
        await asyncio.sleep(min(1.0, intake.settle_s / 4))


class Inbox:
    def __init__(
        self,
        intake: Intake,
        submit: Callable[[Command], Awaitable[Reply]],
        set_alarm: Callable[[str, str | None], None],
    ) -> None:
        self._folder, self._intake, self._submit, self._set_alarm = intake.folder, intake, submit, set_alarm
        self._settle_s = intake.settle_s
        self._arrivals: dict[str, _Arrival] = {}
        self._alarms: dict[str, str] = {}
        self._refused: dict[str, tuple[Path, float]] = {}

    async def poll(self, now_s: float) -> None:
        """Import each file that has stopped changing. File calls use a thread: a network mount can hang."""
        try:
            present = await asyncio.to_thread(self._list)
        except OSError as error:
            self._alarm(
                _FOLDER,
                Text("{folder} cannot be used: {strerror}", folder=self._folder, strerror=error.strerror),
            )
            return
        self._alarm(_FOLDER, None)
        for name, (kept, since_s) in list(self._refused.items()):
            if now_s - since_s > _REFUSAL_ALARM_S or not await asyncio.to_thread(os.path.exists, kept):
                del self._refused[name]
        for name in self._alarms.keys() - present.keys() - self._refused.keys():
            self._alarm(name, None)
        self._arrivals = {n: a for n, a in self._arrivals.items() if present.get(n) == a.version}
        for name, version in present.items():
            arrival = self._arrivals.setdefault(name, _Arrival(version, now_s, now_s + self._settle_s))
            if now_s < arrival.next_try_s:
                continue
            arrival.next_try_s = now_s + self._settle_s
            try:
                await self._import(name, arrival, now_s)
            except OSError as error:
                self._alarm(
                    name, Text("{name} cannot be read: {strerror}", name=name, strerror=error.strerror)
                )
            except Exception:  # No file may stop the controller.
                log.exception(f"{self._intake.noun} file failed", file=printable(name))
                arrival.next_try_s = now_s + _STALLED_WAIT * self._settle_s
                self._alarm(name, Text("{name} could not be imported; the log says why", name=name))

    def _list(self) -> dict[str, Version]:
        """Oldest first."""
        self._folder.mkdir(exist_ok=True)
        found = {}
        for path in self._folder.iterdir():
            try:
                status = path.lstat()
            except FileNotFoundError:
                continue
            if not stat.S_ISDIR(status.st_mode) and not _UNFINISHED.fullmatch(path.name):
                found[path.name] = _version(status)
        return dict(sorted(found.items(), key=lambda item: (item[1][2], item[0])))

    async def _import(self, name: str, arrival: _Arrival, now_s: float) -> None:
        waited = (now_s - arrival.since_s) / self._settle_s
        if arrival.reply is None:
            try:
                submission = await asyncio.to_thread(
                    self._read, name, arrival.version, waited >= _INCOMPLETE_WAIT
                )
            except JournalError:
                return  # It has its own alarm, and the file is tried again.
            except InputError as error:
                if waited < _INCOMPLETE_WAIT:
                    return  # A copy that has paused looks like a bad file.
                arrival.reply, arrival.first_problem = Reply(False, str(error)), str(error.problems[0])
            else:
                if submission is None:
                    if waited >= _STALLED_WAIT:
                        self._alarm(
                            name,
                            Text("{name} is still open for writing; finish the copy, or close it", name=name),
                        )
                    return
                reply = await self._submit(Command(USER, submission.action))
                if not reply.done and reply.text.startswith(_TEMPORARY_REFUSALS):
                    return
                if reply.done and submission.left_out:
                    arrival.added, reply = reply.text, Reply(False, str(InputError(submission.left_out)))
                    arrival.first_problem = str(submission.left_out[0])
                arrival.reply = reply
        await self._archive(name, arrival, arrival.reply, now_s)

    def _read(self, name: str, version: Version, waited_long: bool) -> Submission | None:
        """None while the file may be incomplete."""
        path, shown = self._folder / name, printable(name)
        if not stat.S_ISREG(path.lstat().st_mode):
            raise InputError.at(shown, Text("is a link or a device; copy the table itself into the folder"))
        with os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
            if is_being_written(file.fileno()):
                return None
            data = file.read(MAX_TABLE_BYTES + 1)
            if _version(os.fstat(file.fileno())) != version:
                return None
        if not waited_long and not data.startswith(b"PK") and not data.endswith((b"\n", b"\r", b"\n\0")):
            return None
        return self._intake.read(data, shown)

    async def _archive(self, name: str, arrival: _Arrival, reply: Reply, now_s: float) -> None:
        verdict = "accepted" if reply.done else "refused"
        first = arrival.first_problem or reply.text
        try:
            kept = await asyncio.to_thread(self._move, name, arrival.version, verdict, reply)
        except (OSError, InputError) as error:
            if reply.done:
                self._alarm(
                    name, Text("{name} was accepted, but cannot be moved: {error}", name=name, error=error)
                )
            else:
                self._alarm(
                    name,
                    Text(
                        "{name} was refused ({first}), but cannot be moved: {error}",
                        name=name,
                        first=first,
                        error=error,
                    ),
                )
            return
        if kept is None:
            return
        log.info(f"{self._intake.noun} file {verdict}", file=printable(name), kept=printable(str(kept)))
        self._refused.pop(name, None)
        if reply.cancelled:
            self._refused[name] = (kept, now_s)
            self._alarm(name, reply.text)
        elif reply.done:
            self._alarm(name, None)
        else:
            self._refused[name] = (kept, now_s)
            added = (
                Text("Of the rest, {added}", added=arrival.added)
                if arrival.added
                else _NONE_ADDED[self._intake.noun]
            )
            self._alarm(
                name,
                Text(
                    "{first}. {added}; see refused/{kept}.errors.txt",
                    first=first,
                    added=added,
                    kept=kept.name,
                ),
            )

    def _move(self, name: str, version: Version, verdict: str, reply: Reply) -> Path | None:
        """None if the file has changed since it was read: it then stays, to be read again."""
        source, folder = self._folder / name, self._folder / verdict
        folder.mkdir(exist_ok=True)
        stamp = datetime.now(self._intake.zone).strftime("%Y%m%d-%H%M%S")
        short = os.fsencode(name)[-200:].decode("utf-8", "ignore")
        targets = (folder / f"{stamp}{f'.{n}' if n > 1 else ''}-{short}" for n in count(1))
        target = next(path for path in targets if not os.path.lexists(path))
        if _version(source.lstat()) != version:
            return None
        errors = Path(f"{target}.errors.txt")
        if not reply.done:
            replace_file(errors, f"{reply.text}\n")
        try:
            rename_durably(source, target)
        except OSError:
            errors.unlink(missing_ok=True)
            raise
        return target

    def _alarm(self, name: str, text: str | None) -> None:
        if self._alarms.get(name) == text:
            return
        if text is None:
            del self._alarms[name]
        else:
            self._alarms[name] = text
        self._set_alarm(printable(name), text and printable(text))
