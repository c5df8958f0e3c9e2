"""Records the silos' trends on a thread of its own, which no scan ever waits for."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import structlog

from edge.control.alarms.alarm import Condition, Priority
from edge.control.inputs.process_image import SiloImage
from edge.control.view.model import View
from edge.journal.database import JournalError
from edge.journal.trends import LONGEST_STEP_MIN, TrendPoint, TrendWriter
from edge.plant.text import Text

_PERIOD_S = 1.0
_CLOCK_JITTER_MIN = 0.1
_SHORTEST_GAP_MIN = 1.5
"""A point is stored once a minute, so a shorter break loses none."""
_ALARM_DELAY_S = 90.0
_STOP_WAIT_S = 2.0

log = structlog.get_logger()


class TrendRecorder:
    def __init__(self, state_dir: Path) -> None:
        self._fault = ""
        self._writer = TrendWriter(state_dir)
        self._seen: View | None = None
        self._stored_min: float | None = None
        self._last: dict[str, TrendPoint] = {}
        self._interrupted: set[str] = set()
        """The silos that could not be seen at some time after their last point."""

    @property
    def conditions(self) -> list[Condition]:
        """The journal is on the same disk, so its alarm stands for this one too."""
        fault, seen = self._fault, self._seen
        return [_condition(fault)] if fault and not (seen and seen.journal_fault) else []

    @contextmanager
    def running(self, view: Callable[[], View]) -> Iterator[None]:
        stop = threading.Event()

        def record() -> None:
            with closing(self):
                while not stop.wait(_PERIOD_S):
                    self.look(view)

        # A daemon, so that a disk that hangs cannot keep the controller from stopping.
        thread = threading.Thread(target=record, name="trends", daemon=True)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join(_STOP_WAIT_S)

    def look(self, view: Callable[[], View]) -> None:
        """Store a point of each silo, if a new minute of plant time has begun. It never raises."""
        try:
            self._record(view())
        except Exception as error:
            self._interrupted = set(self._last)
            cause = str(error) if isinstance(error, JournalError) else repr(error)
            if cause != self._fault:
                log.warning("trends_failed", cause=cause)
            self._fault = cause

    def close(self) -> None:
        self._writer.close()

    def _record(self, view: View) -> None:
        before, self._seen = self._seen or view, view
        if not -_CLOCK_JITTER_MIN <= view.now_min - before.now_min <= LONGEST_STEP_MIN:
            self._last, self._stored_min = {}, None
        stalled = view.now_s - before.now_s > 5 * max(_PERIOD_S, view.settings.scan_s)
        # After a renumbering, a silo's signals may be those of another.
        readable = [] if view.plc_fault or view.site_doubt else [s for s in view.silos if s.stock is not None]
        self._interrupted |= self._last.keys() - {silo.name for silo in readable if not stalled}
        if not readable or (self._stored_min is not None and view.now_min // 1 <= self._stored_min // 1):
            return
        points = {silo.name: self._point(view, silo) for silo in readable}
        stored_min = self._stored_min
        recent = stored_min is not None and view.now_min - stored_min <= LONGEST_STEP_MIN
        self._writer.add(points, stored_min if recent else None)
        self._last |= points
        self._interrupted -= points.keys()
        self._stored_min, self._fault = view.now_min, ""

    def _point(self, view: View, silo: SiloImage) -> TrendPoint:
        assert silo.stock is not None
        last, since_min = self._last.get(silo.name), view.now_min
        if last and (silo.name not in self._interrupted or view.now_min - last.at_min < _SHORTEST_GAP_MIN):
            since_min = last.unbroken_since_min
        estimate = view.estimates.silos.get(silo.name) if view.estimates else None
        level_t = round(silo.level_t, 3)
        return TrendPoint(
            view.now_min,
            since_min,
            silo.stock.material,
            level_t,
            low_t=level_t,
            high_t=level_t,
            assay=silo.stock.grades if silo.assayed else {},
            estimate_t=estimate.tonnes if estimate else None,
            estimate_sd_t=estimate.tonnes_sd if estimate else None,
            grades=estimate.grades if estimate else {},
            grades_sd=estimate.grades_sd if estimate else {},
        )


def _condition(cause: str) -> Condition:
    title = Text("Trends are not being recorded")
    remedy = Text("Production is not affected, but the trends will have a gap. Have the box's disk checked.")
    return Condition("trends", Priority.LOW, title, cause, remedy, _ALARM_DELAY_S)
