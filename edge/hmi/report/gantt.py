"""Blends by line and fills over time, and each order against its due time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from markupsafe import Markup

from edge.hmi.names import names_of
from edge.hmi.report import drawing as d
from edge.hmi.report.drawing import Drawing, TimeAxis, TimeWindow, duration, text_width, wrapped
from edge.hmi.spelling import spelled
from edge.plant.model import TRIPPER, Plant, Stop, equipment_text, line_name
from edge.plant.plan import Blend, Fill
from edge.plant.text import Text, joined

MAX_ORDER_ROWS = 40
"""With more blends than this in the window, one plot of their lateness replaces the row for each."""

_LANE = 34
_ROW = 21
_PLOT = 190
_LINE = 15
_ORDER_ROOM = 250
_SILO_ROOMS = (24, 9, 5.8)


@dataclass(frozen=True, slots=True)
class DueBlend:
    blend: Blend
    due_min: float

    @property
    def late_min(self) -> float:
        """Negative when early."""
        return self.blend.end_min - self.due_min

    @property
    def late(self) -> bool:
        return self.late_min > 1e-6

    def tip(self, window: TimeWindow) -> str:
        blend, label = self.blend, window.label
        tip = Text(
            "{order}: {tonnes:.1f} t from {silos}; {start} to {end}; due {due}",
            order=blend.order,
            tonnes=sum(blend.draws.values()),
            silos=joined(", ", blend.draws),
            start=label(blend.start_min),
            end=label(blend.end_min),
            due=label(self.due_min),
        )
        return (
            Text("{blend}, late by {duration}", blend=tip, duration=duration(self.late_min))
            if self.late
            else tip
        )


def draw_gantt(
    plant: Plant,
    blends: Sequence[DueBlend],
    fills: Sequence[Fill],
    window: TimeWindow,
    width: int,
    stops: Sequence[Stop] = (),
) -> Markup:
    names, lines = names_of(plant), max([plant.lines, *(due.blend.line for due in blends)])
    blends = [b for b in blends if window.shows(b.blend.start_min, b.blend.end_min)]
    fills = [fill for fill in fills if window.shows(fill.start_min, fill.end_min)]
    stops = [stop for stop in stops if window.shows(stop.from_min, stop.to_min)]
    lanes = {line_name(line): line - 1 for line in range(1, lines + 1)} | {TRIPPER: lines}
    stopped = {stop.what: names.label(stop.what, _SILO_ROOMS[0]) for stop in stops if stop.what not in lanes}
    lanes |= {silo: lane for lane, silo in enumerate(stopped, lines + 1)}
    late = sum(b.late for b in blends)
    drawing = Drawing(
        width,
        Text(
            "Schedule: {blends} blends, {late} late, and {fills} fills",
            blends=len(blends),
            late=late,
            fills=len(fills),
        ),
    )
    by_row = len(blends) <= MAX_ORDER_ROWS
    rows = [_order_lines(due) for due in blends if by_row]
    labels = [*stopped.values(), *(line for row in rows for line in row)]
    notes = [text_width(_due_note(b, window)) for b in blends if by_row]
    axis = TimeAxis(window, max([100, *map(text_width, labels)]) + 12, width - max([36, *notes]) - 12)

    top = 44
    lanes_end = top + len(lanes) * _LANE
    bottom = lanes_end + (14 + (sum(map(_row_height, rows)) if by_row else _PLOT) if blends else 0)
    drawing.shape(
        "rect", x=axis.left, y=top, width=axis.right - axis.left, height=bottom - top, fill=d.BACKGROUND
    )
    drawing.time_grid(axis, top - 4, bottom + 4)
    drawing.time_labels(axis, top - 13, 46)
    drawing.time_labels(axis, bottom + 15, 46)
    for stop in stops:
        _stop(drawing, axis, stop, top + lanes[stop.what] * _LANE)
    for silo, label in stopped.items():
        drawing.name(axis.left - 8, top + (lanes[silo] + 0.5) * _LANE, silo, label)
    for line in range(1, lines + 1):
        y = top + (line - 1) * _LANE
        drawing.text(axis.left - 8, y + _LANE / 2, Text("Line {line}", line=line), "end")
        for n, due in enumerate(b for b in blends if b.blend.line == line):
            fill = d.ABNORMAL if due.late else (d.BAR, d.OTHER_BAR)[n % 2]
            _bar(
                drawing, axis, due.blend, y + 5, _LANE - 10, fill, due.tip(window), [spelled(due.blend.order)]
            )
    drawing.text(axis.left - 8, top + (lines + 0.5) * _LANE, Text("Tripper"), "end")
    for f in fills:
        what = Text("{silo}: {tonnes:.0f} t of {material}", silo=f.silo, tonnes=f.tonnes, material=f.material)
        tip = Text(
            "{fill}; {start} to {end}",
            fill=what,
            start=window.label(f.start_min),
            end=window.label(f.end_min),
        )
        silo_labels = (names.label(f.silo, room) for room in _SILO_ROOMS)
        _bar(drawing, axis, f, top + lines * _LANE + 5, _LANE - 10, d.LIGHT_BAR, tip, [what, *silo_labels])
    if blends:
        drawing.line(axis.left, lanes_end + 4, axis.right, lanes_end + 4, d.MUTED)
        (_order_rows if by_row else _lateness_plot)(drawing, axis, blends, lanes_end + 12)
    if (x := drawing.now_line(axis, top - 4, bottom)) is not None:
        drawing.text(x, 12, Text("Now"), "middle", d.NOW)
    _legend(drawing, axis.left, bottom + 40, by_row)
    return drawing.svg(bottom + 54)


def _stop(drawing: Drawing, axis: TimeAxis, stop: Stop, lane_y: float) -> None:
    """An empty, dashed bar."""
    left, right, label = axis.x(stop.from_min), axis.x(stop.to_min), axis.window.label
    text = Text("Stop")
    tip = Text(
        "{what} stops from {begins} to {ends}",
        what=equipment_text(stop.what),
        begins=label(stop.from_min),
        ends=label(stop.to_min),
    )
    drawing.shape(
        "rect",
        tip,
        x=left,
        y=lane_y + 5,
        width=right - left,
        height=_LANE - 10,
        fill="#ffffff",
        fill_opacity=0.5,
        stroke=d.MUTED,
        stroke_dasharray="4 3",
    )
    if text_width(text) + 6 < right - left:
        drawing.text(left + 4, lane_y + _LANE / 2, text, fill=d.MUTED, tip=tip)


def _bar(
    drawing: Drawing,
    axis: TimeAxis,
    step: Blend | Fill,
    y: float,
    height: float,
    fill: str,
    tip: str,
    labels: list[str],
) -> None:
    """Draw a bar with the first of `labels` that fits."""
    left, right = axis.x(step.start_min), axis.x(step.end_min)
    width = right - left
    drawing.shape(
        "rect", tip, x=left, y=y, width=width - 1 if width > 4 else max(width, 0.7), height=height, fill=fill
    )
    if label := next((label for label in labels if text_width(label) + 2 < width), None):
        colour = d.TEXT if fill == d.LIGHT_BAR else "#ffffff"
        drawing.text((left + right) / 2, y + height / 2, label, "middle", colour, tip)


def _lateness(minutes: float) -> str:
    if minutes < 0:
        return Text("{duration} early", duration=duration(-minutes))
    return Text("{duration} late", duration=duration(minutes))


def _due_note(due: DueBlend, window: TimeWindow) -> str:
    return _lateness(due.late_min) if due.late else Text("due {due}", due=window.label(due.due_min))


def _order_lines(due: DueBlend) -> list[str]:
    return wrapped(spelled(due.blend.order), _ORDER_ROOM)


def _row_height(lines: Sequence[str]) -> float:
    return _ROW + (len(lines) - 1) * _LINE


def _order_rows(drawing: Drawing, axis: TimeAxis, blends: Sequence[DueBlend], top: float) -> None:
    window = axis.window
    for due in blends:
        lines, tip = _order_lines(due), due.tip(window)
        for n, line in enumerate(lines):
            drawing.text(axis.left - 8, top + _ROW / 2 + n * _LINE, line, "end", tip=tip)
        middle, top = top + _row_height(lines) / 2, top + _row_height(lines)
        colour = d.ABNORMAL if due.late else d.MUTED
        dashes = "none" if due.late else "1 3"
        drawing.line(
            axis.x(due.blend.end_min), middle, axis.x(due.due_min), middle, colour, stroke_dasharray=dashes
        )
        _bar(drawing, axis, due.blend, middle - 7, 14, d.ABNORMAL if due.late else d.BAR, tip, [])
        if window.shows(due.due_min, due.due_min):
            _diamond(drawing, axis.x(due.due_min), middle)
        drawing.text(axis.right + 10, middle, _due_note(due, window), fill=colour)


def _lateness_plot(drawing: Drawing, axis: TimeAxis, blends: Sequence[DueBlend], top: float) -> None:
    latest = max(0.0, *(b.late_min for b in blends))
    earliest = min(0.0, *(b.late_min for b in blends))
    step = d.round_step((latest - earliest) / 5)
    high, low = math.ceil(latest / step), min(math.floor(earliest / step), -1 if not latest else 0)

    def y(late_min: float) -> float:
        return top + 8 + (_PLOT - 16) * (high - late_min / step) / (high - low)

    for n in range(low, high + 1):
        drawing.line(axis.left, y(n * step), axis.right, y(n * step), d.GRID if n else d.TEXT)
        label = _lateness(n * step) if n else Text("Due time")
        drawing.text(axis.left - 8, y(n * step), label, "end", d.MUTED if n else d.TEXT)
    radius = 3 if len(blends) < 400 else 1.6
    for due in blends:
        x, fill = axis.x(due.blend.end_min), d.ABNORMAL if due.late else d.BAR
        drawing.shape("circle", due.tip(axis.window), cx=x, cy=y(due.late_min), r=radius, fill=fill)


def _diamond(drawing: Drawing, x: float, y: float) -> None:
    drawing.shape("path", d=f"M{x:.1f} {y - 6:.1f}l5 6l-5 6l-5 -6z", fill="#ffffff", stroke=d.TEXT)


def _legend(drawing: Drawing, x: float, middle: float, by_row: bool) -> None:
    for fill, label in (
        (d.BAR, Text("Blend")),
        (d.ABNORMAL, Text("Late blend")),
        (d.LIGHT_BAR, Text("Fill")),
    ):
        drawing.shape("rect", x=x, y=middle - 6, width=20, height=12, fill=fill)
        drawing.text(x + 26, middle, label, fill=d.MUTED)
        x += text_width(label) + 46
    if by_row:
        _diamond(drawing, x + 6, middle)
    else:
        drawing.shape("circle", cx=x + 6, cy=middle, r=3, fill=d.BAR)
    label = Text("Due time") if by_row else Text("End of a blend, against its due time")
    drawing.text(x + 18, middle, label, fill=d.MUTED)
