"""Silo levels over time: one small plot for each silo, from empty to its capacity."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from markupsafe import Markup

from edge.hmi.names import PlantNames, names_of
from edge.hmi.report import drawing as d
from edge.hmi.report.drawing import Drawing, TimeAxis, TimeWindow, text_width
from edge.plant.model import Plant, Silo
from edge.plant.text import Text

_SILO_ROOM = 16
_MATERIAL_ROOMS = (40, 24, 14, 8, 5)


class Level(NamedTuple):
    at_min: float
    tonnes: float
    material: str


def draw_levels(
    plant: Plant, levels: Mapping[str, Sequence[Level]], window: TimeWindow, width: int
) -> Markup:
    """A silo's level runs straight from each of its points to the next, and is flat outside them."""
    silos, names = plant.silos, names_of(plant)
    labels = {silo.name: names.label(silo.name, _SILO_ROOM) for silo in silos}
    drawing = Drawing(width, Text("Levels of {count} silos over time", count=len(silos)))
    columns = 1 if len(silos) <= 7 else 2 if len(silos) <= 40 else max(2, width // 380)
    rows = math.ceil(len(silos) / columns)
    height = 50 if rows <= 10 else 36
    margin = max(map(text_width, labels.values())) + 12
    top, bottom = 26, 26 + rows * (height + 6)
    for column in range(math.ceil(len(silos) / rows)):
        axis = TimeAxis(window, column * width / columns + margin, (column + 1) * width / columns - 62)
        for row, silo in enumerate(silos[column * rows : (column + 1) * rows]):
            y = top + row * (height + 6)
            drawing.name(axis.left - 8, y + height / 2, silo.name, labels[silo.name])
            _plot(drawing, axis, names, silo, _within(levels.get(silo.name, ()), window), y, height)
        drawing.time_labels(axis, top - 13, 38)
        drawing.time_labels(axis, bottom + 8, 38)
    legend = Text(
        "Each plot runs from empty to capacity, with the refill level dashed. At its right: the last level."
    )
    drawing.text(margin, bottom + 34, legend, fill=d.MUTED)
    return drawing.svg(bottom + 48)


def _within(points: Sequence[Level], window: TimeWindow) -> list[Level]:
    def at(minutes: float) -> Level:
        for before, after in pairwise(points):
            if before.at_min <= minutes < after.at_min:
                share = (minutes - before.at_min) / (after.at_min - before.at_min)
                return Level(minutes, before.tonnes + share * (after.tonnes - before.tonnes), before.material)
        return points[0 if minutes < points[0].at_min else -1]._replace(at_min=minutes)

    inside = [point for point in points if window.start_min < point.at_min < window.end_min]
    return [at(window.start_min), *inside, at(window.end_min)] if points else []


def _plot(
    drawing: Drawing,
    axis: TimeAxis,
    names: PlantNames,
    silo: Silo,
    points: list[Level],
    top: float,
    height: float,
) -> None:
    def y(tonnes: float) -> float:
        return top + height * (1 - min(1.0, max(0.0, tonnes / silo.capacity_t)))

    tip = Text(
        "{silo}: capacity {capacity_t:g} t, refilled at or under {refill_below_t:g} t",
        silo=silo.name,
        capacity_t=silo.capacity_t,
        refill_below_t=silo.refill_below_t,
    )
    drawing.shape(
        "rect", tip, x=axis.left, y=top, width=axis.right - axis.left, height=height, fill=d.BACKGROUND
    )
    drawing.time_grid(axis, top, top + height)
    if not points:
        drawing.text(axis.left + 5, top + height / 2, Text("Not used"), fill=d.MUTED)
        return
    trace = " ".join(f"{axis.x(p.at_min):.1f},{y(p.tonnes):.1f}" for p in points)
    floor = f"{axis.right:.1f},{y(0):.1f} {axis.left:.1f},{y(0):.1f}"
    drawing.shape("polygon", tip, points=f"{trace} {floor}", fill=d.LIGHT_BAR, fill_opacity="0.75")
    drawing.shape("polyline", points=trace, fill="none", stroke=d.BAR, stroke_width=1.3)
    refill = y(silo.refill_below_t)
    drawing.line(axis.left, refill, axis.right, refill, d.MUTED, stroke_dasharray="3 4", stroke_width=0.7)
    drawing.now_line(axis, top, top + height)
    changes = [(axis.x(next(run).at_min), name) for name, run in groupby(points, lambda p: p.material)]
    for n, ((left, material), (right, _)) in enumerate(pairwise([*changes, (axis.right, "")])):
        if n:
            drawing.line(left, top, left, top + height, d.MUTED)
        labels = (names.label(material, room) for room in _MATERIAL_ROOMS)
        if label := next((label for label in labels if text_width(label) <= right - left - 6), None):
            halo = {"stroke": d.BACKGROUND, "stroke_width": "3", "paint_order": "stroke"}
            drawing.shape(
                "text", material, label, x=left + 4, y=top + 14, fill=d.TEXT, data_name=material, **halo
            )
    drawing.text(
        axis.right + 5,
        top + height / 2,
        Text("{tonnes:.0f} t", tonnes=max(0.0, points[-1].tonnes)),
        fill=d.MUTED,
    )
