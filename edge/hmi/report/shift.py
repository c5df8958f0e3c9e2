"""What the journal holds of one shift."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from edge.control.records.book import Event
from edge.control.records.orders import OrderEntry, OrderStatus
from edge.control.records.steps import BlendWork, Phase, Step
from edge.control.settings import Settings
from edge.hmi.past.hand_over import HandOverNote, notes_of_shift
from edge.hmi.samples import sampled_blend, samples_by_step
from edge.journal.history import History
from edge.plant.calendar import Calendar, Shift
from edge.plant.samples import SampleRecord

_SAME_CLOCK_MIN = 10.0
_MAX_STEP_MIN = 1440.0
_CLOSED_WITHIN_MIN = 14 * 1440.0
"""How far past a shift we look for its overdue orders, so that an old shift reads as fast as a new one."""


@dataclass(frozen=True, slots=True)
class ShiftRecord:
    settings: Settings
    shift: Shift
    finished: bool
    steps: list[Step]
    """Steps that ended in the shift, without withdrawn offers."""
    handed_over: list[Step]
    """Steps that began in the shift and ended later."""
    made: list[OrderEntry]
    missed: list[OrderEntry]
    """Due in the shift, and neither made nor cancelled by its end."""
    events: list[Event]
    step_samples: Mapping[int, list[SampleRecord]]
    """The samples of `steps`, by the step's id, however late they came."""
    other_samples: list[SampleRecord]
    """Taken in the shift, of silos and of batches that the controller did not blend."""
    notes: list[HandOverNote]


def plant_now_min(history: History, host_s: float) -> float | None:
    """The plant time now, or None for an empty journal.

    If the plant's clock differs from this computer's, the time of the last entry is used.
    """
    for _, event in history.latest_events(1):
        same_clock = abs(event.at_min - event.at_s / 60) < _SAME_CLOCK_MIN
        return max(event.at_min, host_s / 60) if same_clock else event.at_min
    return None


def last_shift(history: History, calendar: Calendar, now_min: float) -> Shift:
    """The last finished shift in which a step ended, or else the shift of the journal's last entry."""
    current = calendar.shift_at(now_min)
    before_id = None
    while steps := history.latest_steps(100, before_id=before_id, ran_only=True):
        if ends := [end for step in steps if (end := step.ended_min) is not None and end < current.start_min]:
            return calendar.shift_at(max(ends))
        before_id = steps[-1].id
    return next((calendar.shift_at(event.at_min) for _, event in history.latest_events(1)), current)


def read_shift(history: History, settings: Settings, shift: Shift, now_min: float) -> ShiftRecord:
    start, end = shift.start_min, shift.end_min
    later = history.closed_between(end, end + _CLOSED_WITHIN_MIN) + history.live_entries()
    missed = [entry for entry in later if start < entry.order.due_min <= min(end, now_min)]
    following = history.steps_between(end, end + _MAX_STEP_MIN, whole=False)
    steps = [step for step in history.steps_between(start, end) if step.phase is not Phase.WITHDRAWN]
    steps_of = cache(history.steps_of)
    return ShiftRecord(
        settings,
        shift,
        finished=now_min >= end,
        steps=steps,
        handed_over=[step for step in following if step.started_min is not None and step.started_min < end],
        made=[entry for entry in history.closed_between(start, end) if entry.status is OrderStatus.MADE],
        missed=sorted(missed, key=lambda entry: entry.order.due_min),
        events=history.events_between(start, end),
        step_samples=samples_by_step(history, steps),
        other_samples=[
            record
            for record in history.samples_between(start, end)
            if record.sample.order is None or not sampled_blend(record, steps_of(record.sample.order))
        ],
        notes=notes_of_shift(history, settings.calendar, shift),
    )


def setpoints_kg(step: Step) -> dict[str, int]:
    work = step.work
    return dict(work.kg) if isinstance(work, BlendWork) else {work.silo: work.kg}


def actual_t(step: Step) -> float | None:
    return sum(step.outcome.kg.values()) / 1000 if step.outcome else None
