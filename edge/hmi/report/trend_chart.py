"""A silo's level and grades over time. No line is drawn across a gap."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from markupsafe import Markup

from edge.hmi.language.reader import number, translate
from edge.hmi.past.trend import Move, Trend
from edge.hmi.report import drawing as d
from edge.hmi.report.drawing import Drawing, TimeAxis, TimeWindow, text_width
from edge.journal.trends import TrendPoint
from edge.plant.model import Silo
from edge.plant.text import Text

Value = Callable[[TrendPoint], float | None]
Place = tuple[float, float]

_LEVEL_WIDTH, _GRADE_WIDTH = 1100, 520
_ROW = 24
_LEAST_GRADE_ROOM = 0.001


@dataclass(frozen=True, slots=True)
class _Plot:
    drawing: Drawing
    axis: TimeAxis
    trend: Trend
    top: float
    bottom: float
    low: float
    high: float

    def y(self, value: float) -> float:
        share = min(1.0, max(0.0, (value - self.low) / (self.high - self.low)))
        return self.bottom - share * (self.bottom - self.top)

    def frame(self) -> None:
        drawing, axis, middle = self.drawing, self.axis, (self.top + self.bottom) / 2
        self.box(axis.left, axis.right, "#fff")
        step = _round_step((self.high - self.low) * 19 / (self.bottom - self.top))
        digits = max(0, -math.floor(math.log10(step) + 1e-9))
        for n in range(math.ceil(self.low / step), math.floor(self.high / step) + 1):
            y = self.y(n * step)
            drawing.line(axis.left, y, axis.right, y, d.GRID)
            drawing.text(axis.left - 6, y, number(n * step, f"z,.{digits}f"), "end", d.MUTED)
        drawing.time_grid(axis, self.top, self.bottom)
        for since, until in self.trend.gaps:
            left, label = axis.x(since), translate(Text("No data"))
            right = max(axis.x(until), left + 1)
            self.box(left, right, "#e4e6e7", data_gap="")
            height = self.bottom - self.top
            drawing.line(
                left, middle, right, middle, d.LIGHT_BAR, stroke_width=height, stroke_dasharray="1 5"
            )
            if text_width(label) + 8 < right - left:
                drawing.text((left + right) / 2, middle, label, "middle")

    def box(self, left: float, right: float, fill: str, **more: str) -> None:
        size = {"width": right - left, "height": self.bottom - self.top}
        self.drawing.shape("rect", "", "", x=left, y=self.top, fill=fill, **size, **more)

    def line(self, value: Value, strong: bool) -> None:
        path = "".join(f"M{_coordinates(run)}h0" for run in self._runs(value))
        style: dict[str, str | float] = {"stroke": d.TEXT, "stroke_width": 2}
        if not strong:
            style = {"stroke": d.BAR, "stroke_width": 1.4, "stroke_dasharray": "2 4"}
        self.drawing.shape(
            "path", "", "", d=path, fill="none", stroke_linecap="round", stroke_linejoin="round", **style
        )

    def band(self, low: Value, high: Value) -> None:
        pairs = zip(self._runs(low), self._runs(high), strict=True)
        path = "".join(f"M{_coordinates(under)} {_coordinates(over[::-1])}z" for under, over in pairs)
        self.drawing.shape("path", d=path, fill=d.LIGHT_BAR, fill_opacity="0.7")

    def _runs(self, value: Value) -> Iterator[list[Place]]:
        for (_, known), run in groupby(
            self.trend.points, lambda p: (p.unbroken_since_min, value(p) is not None)
        ):
            if known:
                yield [(self.axis.x(point.at_min), self.y(value(point) or 0.0)) for point in run]


def level_chart(trend: Trend, silo: Silo, window: TimeWindow) -> Markup:
    drawing = Drawing(_LEVEL_WIDTH, translate(Text("Level of {silo} over time", silo=silo.name)))
    titles = f"▲ {translate(Text('Fills'))}", f"▼ {translate(Text('Draws'))}"
    axis = TimeAxis(window, max(map(text_width, titles)) + 16, _LEVEL_WIDTH - 22)
    most_t = max([silo.capacity_t, *(point.high_t for point in trend.points)])
    plot = _Plot(drawing, axis, trend, top=_ROW, bottom=_ROW + 190, low=0.0, high=most_t)
    plot.frame()
    _materials(drawing, axis, trend.points, plot.bottom)
    refill = plot.y(silo.refill_below_t)
    drawing.line(axis.left, refill, axis.right, refill, d.MUTED, stroke_dasharray="9 6", stroke_width=0.8)
    estimated = any(point.estimate_t is not None for point in trend.points)
    # The estimate changes only when a step has ended, so its line goes straight across each step.
    at_rest = replace(plot, trend=replace(trend, points=list(_at_rest(trend))))
    if trend.step_min > 1:
        plot.band(lambda p: p.low_t, lambda p: p.high_t)
    elif estimated:
        at_rest.band(*(_off(lambda p: p.estimate_t, lambda p: p.estimate_sd_t, sds) for sds in (-2, 2)))
    plot.line(lambda p: p.level_t, strong=not estimated)
    at_rest.line(lambda p: p.estimate_t, strong=True)
    drawing.time_labels(axis, plot.bottom + 12, 22)
    if trend.moves is None:
        return drawing.svg(plot.bottom + _ROW)
    fills, draws = ([m for m in trend.moves if (m.order is None) == is_fill] for is_fill in (True, False))
    _moves(drawing, axis, plot.bottom + _ROW + 2, titles[0], fills, d.BAR)
    _moves(drawing, axis, plot.bottom + 2 * _ROW + 2, titles[1], draws, d.LIGHT_BAR)
    return drawing.svg(plot.bottom + 3 * _ROW + 2)


def grade_chart(trend: Trend, parameter: str, window: TimeWindow) -> Markup | None:
    """None if the parameter has no value in the period."""

    def assay(point: TrendPoint) -> float | None:
        return point.assay.get(parameter)

    def estimate(point: TrendPoint) -> float | None:
        return point.grades.get(parameter)

    under, over = (_off(estimate, lambda p: p.grades_sd.get(parameter), sds) for sds in (-2, 2))
    values = [x for point in trend.points for of in (assay, under, over) if (x := of(point)) is not None]
    if not values:
        return None
    drawing = Drawing(_GRADE_WIDTH, translate(Text("{parameter} over time", parameter=parameter)))
    axis = TimeAxis(window, 52, _GRADE_WIDTH - 22)
    # A steady grade must not have its last digit magnified.
    room = max((max(values) - min(values)) / 5, max(values) / 200, _LEAST_GRADE_ROOM)
    plot = _Plot(drawing, axis, trend, 8, 108, max(0.0, min(values) - room), max(values) + room)
    plot.frame()
    plot.band(under, over)
    plot.line(assay, strong=not any(point.grades for point in trend.points))
    plot.line(estimate, strong=True)
    drawing.time_labels(axis, plot.bottom + 12, 22)
    return drawing.svg(plot.bottom + _ROW)


def _at_rest(trend: Trend) -> Iterator[TrendPoint]:
    steps = [(m.start_min, math.inf if m.end_min is None else m.end_min) for m in trend.moves or ()]
    return (point for point in trend.points if not any(start < point.at_min < end for start, end in steps))


def _off(value: Value, sd: Value, sds: float) -> Value:
    return lambda point: None if (x := value(point)) is None else x + sds * (sd(point) or 0.0)


def _materials(drawing: Drawing, axis: TimeAxis, points: Sequence[TrendPoint], bottom: float) -> None:
    changes = [(axis.x(next(run).at_min), name) for name, run in groupby(points, lambda p: p.material)]
    for n, ((left, material), (right, _)) in enumerate(pairwise([*changes, (axis.right + 22, "")])):
        if n:
            drawing.line(left, 4, left, bottom, d.MUTED, stroke_width=0.6)
        if text_width(material) <= right - left - 6:
            drawing.text(left + 4, _ROW / 2, material)


def _moves(drawing: Drawing, axis: TimeAxis, top: float, title: str, moves: list[Move], fill: str) -> None:
    drawing.text(axis.left - 6, top + 10, title, "end", d.MUTED)
    drawing.line(axis.left, top + 10, axis.right, top + 10, d.GRID)
    for move in moves:
        left = axis.x(move.start_min)
        width = max(1.5, axis.x(axis.window.end_min if move.end_min is None else move.end_min) - left)
        drawing.shape(
            "rect", x=left, y=top, width=width, height=20, fill=fill, stroke=d.TEXT, stroke_width=0.5
        )
        label = "" if move.tonnes is None else f"{number(move.tonnes, ',.1f')} t"
        if label and text_width(label) <= width:
            drawing.text(left + width / 2, top + 10, label, "middle", "#fff" if fill == d.BAR else d.TEXT)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least)


def _coordinates(places: Sequence[Place]) -> str:
    """Of a level stretch, only the ends are needed."""
    kept = []
    for y, level in groupby(places, lambda place: round(place[1], 1)):
        first, *others = level
        kept += [f"{x:.1f},{y:g}" for x, _ in (first, *others[-1:])]
    return " ".join(kept)
