"""The routes for trends, past alarms, hand-over notes and archives."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import asdict
from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.exceptions import HTTPException

from edge.control.commands.actions import Note
from edge.control.records.alarms import Priority
from edge.control.view.model import View
from edge.files.problems import InputError, Problem
from edge.files.schema import shown
from edge.hmi.access.accounts import has_role
from edge.hmi.access.middleware import caller_of
from edge.hmi.api import past_bodies as bodies
from edge.hmi.api.queries import Limit
from edge.hmi.api.requests import minutes_of
from edge.hmi.api.responses import Done
from edge.hmi.context import context_of
from edge.hmi.past import hand_over
from edge.hmi.past.alarms import AlarmsOfPeriod
from edge.hmi.past.trend import trend_of
from edge.journal.archiving import ArchivingBusy, archive_before
from edge.journal.storage import storage_of
from edge.plant.text import Text

router = APIRouter()

From = Annotated[str | None, Query(alias="from", max_length=40, description="ISO 8601.")]
To = Annotated[str | None, Query(max_length=40, description="ISO 8601. By default, now.")]
Key = Annotated[str | None, Query(max_length=500)]
_DAY_MIN = 1440.0
_SECOND_MIN = 1 / 60


def _period(view: View, start: str | None, end: str | None, usual_min: float) -> tuple[float, float]:
    problems: list[Problem] = []
    end_min = view.now_min + _SECOND_MIN if end is None else _minutes(view, end, "to", problems)
    start_min = end_min - usual_min if start is None else _minutes(view, start, "from", problems)
    if problems or start_min >= end_min:
        raise InputError(problems or [Problem("from", "must be before `to`, which by default is now")])
    return start_min, end_min


def _minutes(view: View, text: str, place: str, problems: list[Problem]) -> float:
    """In an address, the + of an offset that was not escaped arrives as a space."""
    text = f"{text[:-6]}+{text[-5:]}" if ":" in text[:-6] and text[-6:-5] == " " else text
    return minutes_of(text, view.settings, place, problems)


@router.get("/trend", tags=["read"])
async def get_trend(
    request: Request, silo: Annotated[str, Query(max_length=200)], start: From = None, to: To = None
) -> bodies.Trend:
    """A silo's level and grades, oldest first. By default, of the last day."""
    context = context_of(request)
    view = context.controller.view()
    period = _period(view, start, to, _DAY_MIN)
    if all(known.name != silo for known in view.settings.plant.silos):
        raise HTTPException(404, Text("There is no silo {silo}.", silo=shown(silo)))
    return await context.run_long_task(
        lambda: bodies.trend(trend_of(context.history, view, silo, *period), view.settings.calendar)
    )


@router.get("/alarms/history", tags=["read"])
async def list_past_alarms(
    request: Request,
    start: From = None,
    to: To = None,
    priority: Priority | None = None,
    key: Key = None,
    limit: Limit = 50,
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
) -> bodies.PastAlarms:
    """The alarms that came in a period, newest first. By default, in the last day."""
    context = context_of(request)
    view = context.controller.view()
    period, calendar = _period(view, start, to, _DAY_MIN), view.settings.calendar

    def answer() -> bodies.PastAlarms:
        found = AlarmsOfPeriod(context.history, view, period, priority, key)
        alarms = [bodies.past_alarm(record, ending, calendar) for record, ending in found.page(offset, limit)]
        return bodies.PastAlarms(total=found.total, alarms=alarms)

    return await context.run_long_task(answer)


@router.get("/alarms/frequent", tags=["read"])
async def list_frequent_alarms(
    request: Request, start: From = None, to: To = None, priority: Priority | None = None, limit: Limit = 10
) -> list[bodies.FrequentAlarm]:
    """The alarms that came most often in a period. By default, in the last day."""
    context = context_of(request)
    view = context.controller.view()
    period = _period(view, start, to, _DAY_MIN)
    found = await context.run_long_task(
        lambda: AlarmsOfPeriod(context.history, view, period, priority, None).most_frequent(limit)
    )
    return [
        bodies.FrequentAlarm(
            key=one.latest.key,
            priority=one.latest.priority,
            title=one.latest.title,
            count=one.count,
            total_min=one.total_min,
            last_raised=view.settings.calendar.local(one.latest.raised_min),
        )
        for one in found
    ]


@router.get("/hand-over", tags=["read"])
async def list_notes(request: Request, start: From = None, to: To = None) -> list[bodies.Note]:
    """Hand-over notes, newest first. By default, of the last 30 days."""
    context = context_of(request)
    view = context.controller.view()
    period, calendar = _period(view, start, to, hand_over.WAITS_MIN), view.settings.calendar
    notes = await context.run_long_task(lambda: hand_over.notes_between(context.history, calendar, *period))
    return [
        bodies.Note(
            seq=note.seq,
            at=calendar.local(note.at_min),
            user=note.user,
            text=note.text,
            read_by=note.read.user if note.read else None,
            read_at=calendar.local(note.read.at_min) if note.read else None,
        )
        for note in reversed(notes)
    ]


@asynccontextmanager
async def _notes_held(request: Request) -> AsyncIterator[tuple[View, list[hand_over.HandOverNote]]]:
    """The recent notes, to which no other request adds until the block ends."""
    context = context_of(request)
    async with context.hand_over_lock:
        view = context.controller.view()
        calendar = view.settings.calendar
        yield (
            view,
            await context.run_short_task(
                lambda: hand_over.recent_notes(context.history, calendar, view.now_min)
            ),
        )


@router.post("/hand-over", tags=["change"])
async def write_note(request: Request, body: bodies.NewNote) -> Done:
    """A note for the next shift. Sending your last note again in its shift adds nothing."""
    user = caller_of(request).name
    async with _notes_held(request) as (view, notes):
        own = [note.text for note in notes if note.user == user and note.at_min >= view.shift.start_min]
        if own[-1:] != [body.text]:
            await context_of(request).submit(user, Note(hand_over.NOTE, body.text))
    return Done(message=Text("The note is saved for the next shift"))


@router.post("/hand-over/read", tags=["change"])
async def confirm_notes(request: Request, body: bodies.ReadNotes) -> Done:
    """State that you have read the notes up to `seq`. Refused if that is not the newest."""
    user = caller_of(request).name
    async with _notes_held(request) as (view, notes):
        if not notes or notes[-1].seq != body.seq:
            raise HTTPException(409, Text("That is not the newest note. Read the notes again."))
        if any(note.is_confirmed_by(user, view.now_min, view.settings.calendar) for note in notes):
            await context_of(request).submit(user, Note(hand_over.READ, Text("Read the hand-over notes")))
        elif any(note.read is None for note in notes):
            raise HTTPException(409, Text("You wrote this note. It is for the next shift to confirm."))
    return Done(message=Text("The notes are marked as read"))


@router.get("/archives", tags=["read"])
async def list_archives(request: Request) -> bodies.Storage:
    """The sizes of the journal and the trends, and the journal's archives, oldest first."""
    context = context_of(request)
    storage = await context.run_short_task(lambda: storage_of(context.history))
    local = context.site.settings.calendar.local
    archives = [
        bodies.Archive(**asdict(one), first=local(one.first_min), before=local(one.before_min))
        for one in storage.archives
    ]
    return bodies.Storage(**asdict(storage) | {"archives": archives})


@router.post("/archives", tags=["change"])
async def archive_history(request: Request, body: bodies.NewArchive) -> Done:
    """Move the history before the shift that holds `before` to an archive. Engineers only."""
    context, caller = context_of(request), caller_of(request)
    if not has_role(caller.role, "engineer"):
        raise HTTPException(403, Text("Only an engineer may archive."))
    view = context.controller.view()
    problems: list[Problem] = []
    calendar, at_min = view.settings.calendar, minutes_of(body.before, view.settings, "before", problems)
    if problems or at_min > view.now_min:
        raise InputError(problems or [Problem("before", Text("must not be in the future"))])
    if view.journal_fault:
        raise HTTPException(503, view.journal_fault)
    arguments = (
        context.site.state_dir,
        calendar,
        calendar.shift_at(at_min).start_min,
        view.now_min,
        caller.name,
    )
    try:
        archive = await asyncio.to_thread(archive_before, *arguments)
    except ArchivingBusy as error:
        raise HTTPException(409, str(error)) from None
    if archive is None:
        return Done(message=Text("There is nothing older to archive"))
    return Done(message=Text("The history was archived in {name}", name=archive.name))
