"""A silo's trend in a period: its recorded points, the gaps between them, and its fills and draws."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from math import ceil, inf

from edge.control.records.steps import FillWork, Phase, Step
from edge.control.view.model import View
from edge.journal.history import History
from edge.journal.trends import LONGEST_STEP_MIN, TrendPoint, read_trend, resolution_for

MOVES_UP_TO_DAYS = 8
"""In a longer period, fills and draws are too many to tell apart."""
_MAX_STEP_MIN = 1440.0


@dataclass(frozen=True, slots=True)
class Move:
    """One step's fill of the silo, or its draw from it."""

    offer: int
    order: str | None
    """None for a fill."""
    material: str
    start_min: float
    end_min: float | None
    """None while it runs."""
    tonnes: float | None
    """As the PLC reported it. None while it runs, or if its outcome is unknown."""


@dataclass(frozen=True, slots=True)
class Trend:
    start_min: float
    end_min: float
    step_min: int
    points: list[TrendPoint]
    """With the nearest one outside each end of the period, so that a line can reach that end."""
    gaps: list[tuple[float, float]]
    moves: list[Move] | None
    """None for a long period."""

    @property
    def inside(self) -> list[TrendPoint]:
        return [point for point in self.points if self.start_min <= point.at_min <= self.end_min]

    def thinned(self, count: int) -> Trend:
        """In about `count` steps, or fewer. Each stretch between gaps keeps its ends and its range."""
        step_min = self.step_min * ceil((self.end_min - self.start_min) / self.step_min / count)
        if step_min <= self.step_min or len(self.points) <= count:
            return self
        points: list[TrendPoint] = []
        for _, run in groupby(self.points, lambda point: point.unbroken_since_min):
            points.append(next(run))
            for _, group in groupby(run, lambda point: point.at_min // step_min):
                step = list(group)
                low_t, high_t = min(p.low_t for p in step), max(p.high_t for p in step)
                points.append(replace(step[-1], low_t=low_t, high_t=high_t))
        return replace(self, step_min=step_min, points=points)


def trend_of(history: History, view: View, silo: str, start_min: float, end_min: float) -> Trend:
    """Raises JournalError."""
    resolution = resolution_for(start_min, end_min, view.now_min)
    step_min, margin = resolution.step_min, 2 * resolution.step_min + LONGEST_STEP_MIN
    # Points after now are from before the plant's clock was set back.
    last_min = min(end_min + margin, view.now_min)
    found = read_trend(history.path.parent, silo, resolution, start_min - margin, last_min)
    first = max(0, sum(point.at_min < start_min for point in found) - 1)
    points = found[first : sum(point.at_min <= end_min for point in found) + 1]
    gaps = [
        (max(start_min, since), min(end_min, until))
        for since, until in _gaps(points, step_min, view.now_min)
        if since < end_min and until > start_min
    ]
    short = end_min - start_min <= MOVES_UP_TO_DAYS * 1440
    moves = _moves(history, view, silo, start_min, end_min) if short else None
    return Trend(start_min, end_min, step_min, points, gaps, moves)


def _gaps(points: list[TrendPoint], step_min: int, now_min: float) -> Iterator[tuple[float, float]]:
    if not points:
        yield -inf, now_min
        return
    yield -inf, max(points[0].unbroken_since_min, points[0].at_min - step_min)
    usual_min = 1.0
    for earlier, later in pairwise(points):
        if later.follows(earlier):
            usual_min = min(later.at_min - earlier.at_min, LONGEST_STEP_MIN)
        elif earlier.at_min < later.unbroken_since_min:
            yield earlier.at_min, later.unbroken_since_min
        else:
            yield earlier.at_min, later.at_min
    if now_min - points[-1].at_min > 3 * usual_min:
        yield points[-1].at_min, now_min


def _moves(history: History, view: View, silo: str, start_min: float, end_min: float) -> list[Move]:
    ended = history.steps_between(start_min, end_min + _MAX_STEP_MIN, whole=False)
    steps = {step.id: step for step in (*view.book.steps.values(), *ended)}
    moves = (_move(step, silo) for step in steps.values())
    return sorted((m for m in moves if m and m.start_min < end_min), key=lambda move: move.start_min)


def _move(step: Step, silo: str) -> Move | None:
    work, outcome = step.work, step.outcome
    if outcome is not None:
        moved = bool(outcome.kg.get(silo))
    else:
        used = work.silo == silo if isinstance(work, FillWork) else silo in work.kg
        moved = used and step.phase in (Phase.RUNNING, Phase.LOST)
    if not moved:
        return None
    stock = step.stock.get(silo)
    material = work.material if isinstance(work, FillWork) else stock.material if stock else ""
    unseen_start_min = (step.ended_min or step.offered_min) - step.minutes
    start_min = unseen_start_min if step.started_min is None else step.started_min
    tonnes = outcome.kg[silo] / 1000 if outcome else None
    return Move(step.id, step.order_id, material, start_min, step.ended_min, tonnes)
