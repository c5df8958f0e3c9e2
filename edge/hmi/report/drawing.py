"""SVG with a time axis. Styles are set by attributes, so a chart needs no style sheet and no script."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from html import escape

from markupsafe import Markup

from edge.files.problems import printable
from edge.hmi.language.reader import translate
from edge.hmi.short_names import columns
from edge.plant.text import Text

TEXT = "#1f2326"
MUTED = "#50565b"
GRID = "#cfd2d4"
BACKGROUND = "#f4f5f5"
BAR = "#59636b"
OTHER_BAR = "#77828b"
LIGHT_BAR = "#b9c0c5"
ABNORMAL = "#b34700"
NOW = "#14508c"

_CHARACTER_WIDTH = 7.2
_TICK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440, 2880, 4320, 7200, 10080)


@dataclass(frozen=True, slots=True)
class TimeWindow:
    label: Callable[[float], str]
    start_min: float
    end_min: float
    now_min: float | None = None
    midnight_min: float = 0.0
    """Any local midnight, so that ticks fall on round hours."""

    def shows(self, start_min: float, end_min: float) -> bool:
        return end_min >= self.start_min and start_min <= self.end_min


@dataclass(frozen=True, slots=True)
class TimeAxis:
    window: TimeWindow
    left: float
    right: float

    def x(self, minutes: float) -> float:
        """The x position of a time, clamped to the window."""
        start, end = self.window.start_min, self.window.end_min
        return self.left + (self.right - self.left) * min(1.0, max(0.0, (minutes - start) / (end - start)))

    def ticks(self) -> list[float]:
        window = self.window
        room = max(text_width(window.label(m)) for m in (window.start_min, window.end_min)) + 22
        step = round_step((window.end_min - window.start_min) * room / (self.right - self.left))
        first = math.ceil((window.start_min - window.midnight_min) / step)
        last = math.floor((window.end_min - window.midnight_min) / step)
        return [window.midnight_min + n * step for n in range(first, last + 1)]


def round_step(least_min: float) -> float:
    weeks = math.ceil(least_min / _TICK_STEPS_MIN[-1])
    return next((step for step in _TICK_STEPS_MIN if step >= least_min), weeks * _TICK_STEPS_MIN[-1])


def text_width(text: str) -> float:
    """An estimate, since the browser chooses the font."""
    text = translate(text)
    return max(len(text), columns(text)) * _CHARACTER_WIDTH


def wrapped(text: str, room: float) -> list[str]:
    """The lines of a name that must be shown in full."""
    lines = [""]
    for word in re.findall(r"[^\W_]{1,12}[\W_]?|.", text):
        if text_width(lines[-1] + word) > room:
            lines.append("")
        lines[-1] += word
    return lines


def duration(minutes: float) -> str:
    if minutes < 59.5:
        return Text("under 1 min") if 0 < minutes < 0.5 else Text("{minutes:.0f} min", minutes=minutes)
    hours, rest = divmod(round(minutes), 60)
    return (
        Text("{hours} h {rest:02} min", hours=hours, rest=rest)
        if rest and hours < 100
        else Text("{hours:,} h", hours=hours)
    )


class Drawing:
    def __init__(self, width: int, description: str) -> None:
        self.width = width
        self._description = description
        self._parts: list[str] = []

    def shape(self, tag: str, tip: str = "", content: str = "", **attributes: str | float) -> None:
        """`tip` shows under the pointer. An underscore in an attribute's name stands for a hyphen."""
        values = {n: escape(v) if isinstance(v, str) else f"{round(v, 1):g}" for n, v in attributes.items()}
        listed = " ".join(f'{name.replace("_", "-")}="{value}"' for name, value in values.items())
        inner = escape(printable(translate(content))) + (
            f"<title>{escape(printable(translate(tip)))}</title>" if tip else ""
        )
        self._parts.append(f"<{tag} {listed}>{inner}</{tag}>" if inner else f"<{tag} {listed}/>")

    def text(
        self, x: float, middle: float, text: str, anchor: str = "start", fill: str = TEXT, tip: str = ""
    ) -> None:
        self.shape("text", tip, text, x=x, y=middle + 4.5, fill=fill, text_anchor=anchor)

    def name(self, x: float, middle: float, name: str, label: str, anchor: str = "end") -> None:
        """The label of one of the plant's names, which may be shortened."""
        self.shape("text", name, label, x=x, y=middle + 4.5, fill=TEXT, text_anchor=anchor, data_name=name)

    def line(self, x1: float, y1: float, x2: float, y2: float, stroke: str, **more: str | float) -> None:
        self.shape("line", "", "", x1=x1, y1=y1, x2=x2, y2=y2, stroke=stroke, **more)

    def time_grid(self, axis: TimeAxis, top: float, bottom: float) -> None:
        for tick in axis.ticks():
            self.line(axis.x(tick), top, axis.x(tick), bottom, GRID)

    def time_labels(self, axis: TimeAxis, middle: float, overhang: float) -> None:
        """A label may extend past the end of the axis by `overhang`."""
        for tick in axis.ticks():
            x, label = axis.x(tick), axis.window.label(tick)
            half = text_width(label) / 2
            if axis.left - overhang <= x - half and x + half <= axis.right + overhang:
                self.text(x, middle, label, "middle", MUTED)

    def now_line(self, axis: TimeAxis, top: float, bottom: float) -> float | None:
        now = axis.window.now_min
        if now is None or not axis.window.shows(now, now):
            return None
        self.line(axis.x(now), top, axis.x(now), bottom, NOW, stroke_width=2)
        return axis.x(now)

    def svg(self, height: float) -> Markup:
        description = escape(translate(self._description))
        return Markup(
            f'<svg xmlns="http://www.w3.org/2000/svg" class="chart" viewBox="0 0 {self.width} {height:.0f}" '
            f'role="img" aria-label="{description}" font-size="13">{"".join(self._parts)}</svg>'
        )
