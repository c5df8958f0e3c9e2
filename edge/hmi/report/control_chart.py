"""A control chart for each parameter: measured less predicted, one point for each sample of a batch.

The difference is charted, and not the grade, because each order has its own target.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from math import ceil
from statistics import fmean, median

from markupsafe import Markup

from edge.hmi.language.reader import number
from edge.hmi.report.drawing import ABNORMAL, BACKGROUND, BAR, LIGHT_BAR, MUTED, Drawing, text_width
from edge.hmi.samples import parameters_of
from edge.plant.model import Plant
from edge.plant.samples import SampleRecord, SampleState
from edge.plant.text import Text, joined, plural

RUN = 9
"""So many points in a row on one side show a bias (Nelson's second rule)."""
MIN_POINTS = 8
"""Fewer are too few to give their own control limits."""

_MEDIAN_RANGE_IN_SD = 0.954  # The median distance between two normal values is 0.6745 * sqrt(2) sd.
_SCALE_IN_LIMITS = 2.0  # A wild point is drawn at the edge, so that it does not flatten the others.
_TOP, _BOTTOM, _HEIGHT = 8.0, 128.0, 152.0


@dataclass(frozen=True, slots=True)
class ChartPoint:
    record: SampleRecord
    difference: float
    limit: float | None
    """Three standard deviations. None where nothing gives them."""

    @property
    def outside(self) -> bool:
        return self.limit is not None and abs(self.difference) > self.limit

    @property
    def set_aside(self) -> bool:
        return self.record.state is SampleState.SET_ASIDE


@dataclass(frozen=True, slots=True)
class ControlChart:
    parameter: str
    points: tuple[ChartPoint, ...]
    """Oldest first."""

    @property
    def summary(self) -> str:
        count, kept = len(self.points), [point.difference for point in self.points if not point.set_aside]
        parts = [plural("{n} sample", "{n} samples", n=count)]
        parts += [Text("mean difference {mean:+z.3f}", mean=fmean(kept))] if kept else []
        parts += [Text("too few for control limits")] if count < MIN_POINTS and not self._limits else []
        return joined(", ", parts)

    @property
    def signals(self) -> str:
        """What is out of control, in words, or nothing."""
        outside = sum(point.outside for point in self.points)
        found = [Text("{outside} outside the control limits", outside=outside)] if outside else []
        sides = (_side(point.difference) for point in reversed(self.points) if not point.set_aside)
        side, run = next(((side, len(list(same))) for side, same in groupby(sides)), ("", 0))
        if side == "over" and run >= RUN:
            found.append(Text("the last {run} are all over the prediction", run=run))
        elif side == "under" and run >= RUN:
            found.append(Text("the last {run} are all under the prediction", run=run))
        return joined("; ", found)

    @property
    def _limits(self) -> list[float]:
        return [point.limit for point in self.points if point.limit is not None]

    def svg(self, label: Callable[[float], str], width: int = 590) -> Markup:
        drawing = Drawing(
            width,
            Text(
                "{parameter}, measured less predicted: {summary}",
                parameter=self.parameter,
                summary=self.summary,
            ),
        )
        farthest, widest = max(abs(p.difference) for p in self.points), max(self._limits, default=None)
        reach = farthest if widest is None else min(max(widest, farthest), _SCALE_IN_LIMITS * widest)
        reach = 1.1 * max(reach, 0.001)
        mark = float(f"{reach * 0.8:.2g}")
        left, right, middle = (
            max(58.0, text_width(number(mark, "+g")) + 12),
            width - 4.0,
            (_TOP + _BOTTOM) / 2,
        )
        pitch = (right - left) / len(self.points)

        def y(difference: float) -> float:
            return middle - (middle - _TOP) * max(-1.0, min(1.0, difference / reach))

        drawing.shape("rect", x=left, y=_TOP, width=right - left, height=_BOTTOM - _TOP, fill=BACKGROUND)
        drawing.line(left, middle, right, middle, MUTED)
        for value in (mark, 0.0, -mark):
            drawing.text(left - 7, y(value), number(value, "+g") if value else "0", "end", MUTED)
            drawing.line(left - 4, y(value), left, y(value), MUTED)
        moves = ["M", *("L" if point.limit else "M" for point in self.points)]
        for sign in (1, -1):
            steps = [
                f"{moves[n]}{left + n * pitch:.1f} {y(sign * point.limit):.1f}h{pitch:.2f}"
                for n, point in enumerate(self.points)
                if point.limit
            ]
            drawing.shape("path", d="".join(steps), fill="none", stroke=MUTED, stroke_dasharray="5 3")
        places = [(left + (n + 0.5) * pitch, y(p.difference)) for n, p in enumerate(self.points)]
        through = " ".join(f"{x:.1f},{at:.1f}" for x, at in places)
        drawing.shape("polyline", points=through, fill="none", stroke=LIGHT_BAR)
        for point, (x, at) in zip(self.points, places, strict=True):
            self._draw_point(drawing, point, x, at, label)
        room = max(text_width(label(point.record.at_min)) for point in self.points)
        for n in range(len(places) - 1, -1, -ceil((1.5 * room + 14) / pitch)):
            x = min(max(places[n][0], room / 2), right - room / 2)
            drawing.line(places[n][0], _BOTTOM, places[n][0], _BOTTOM + 4, MUTED)
            drawing.text(x, _BOTTOM + 13, label(self.points[n].record.at_min), "middle", MUTED)
        return drawing.svg(_HEIGHT)

    def _draw_point(
        self, drawing: Drawing, point: ChartPoint, x: float, y: float, label: Callable[[float], str]
    ) -> None:
        record, colour = point.record, ABNORMAL if point.outside else BAR
        measured, predicted = record.sample.grades[self.parameter], record.predicted[self.parameter]
        time = label(record.at_min)
        tip = Text(
            "{subject}, {time}: measured {measured:.3f}, predicted {predicted:.3f}",
            subject=record.sample.subject,
            time=time,
            measured=measured,
            predicted=predicted,
        )
        if point.set_aside:
            tip = Text("{sample}, set aside", sample=tip)
        fill = BACKGROUND if point.set_aside else colour
        if point.outside:
            drawing.shape(
                "rect", tip, x=x - 4, y=y - 4, width=8, height=8, fill=fill, stroke=colour, stroke_width=2
            )
        else:
            drawing.shape("circle", tip, cx=x, cy=y, r=3, fill=fill, stroke=colour, stroke_width=1.5)


def control_charts(plant: Plant, records: Iterable[SampleRecord]) -> list[ControlChart]:
    """A parameter that no sample of a batch has both measured and predicted gets no chart."""
    batches = [r for r in records if r.sample.order is not None and r.state is not SampleState.WITHDRAWN]
    batches.sort(key=lambda record: record.at_min)
    charts = (ControlChart(name, _points(name, batches)) for name in parameters_of(plant, batches))
    return [chart for chart in charts if chart.points]


def _points(name: str, records: Sequence[SampleRecord]) -> tuple[ChartPoint, ...]:
    own = [record for record in records if name in record.sample.grades and name in record.predicted]
    differences = [record.sample.grades[name] - record.predicted[name] for record in own]
    # The moving range, unlike the standard deviation, does not grow with a bias that the chart should show.
    ranges = [abs(a - b) for a, b in pairwise(differences)]
    scatter = median(ranges) / _MEDIAN_RANGE_IN_SD if len(own) >= MIN_POINTS else 0.0
    return tuple(
        ChartPoint(record, difference, 3 * sd if (sd := record.sd.get(name, scatter)) > 1e-9 else None)
        for record, difference in zip(own, differences, strict=True)
    )


def _side(difference: float) -> str:
    return "" if abs(difference) < 1e-9 else "over" if difference > 0 else "under"
