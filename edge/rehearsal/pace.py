"""How much plant time passes before each scan of a rehearsal.

While the controller is in the middle of something, time passes at its real rate, so a handshake delays the
plant as it really would. Otherwise plant time skips to the next event, while the box's clock moves one scan.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Iterator

from edge.control.records.book import Book
from edge.control.records.steps import Phase
from edge.control.state import State
from edge.plant.calendar import to_minutes
from edge.plant.model import Scenario
from edge.rehearsal.bench import Bench

LONGEST_SKIP_MIN = 10.0
"""Well under the lead with which offers are made, and under the delays of alarms."""
_MOST_BUSY_SCANS, _WHILE_RESTLESS = 120, 20
"""A controller that never comes to rest must not hold up the rehearsal. Once it has not, it gets fewer."""
_PAST_AN_EVENT_MIN = 1e-6
_CLOCK_RESOLUTION_MIN = 1 / 60


def waited_for_min(scenario: Scenario) -> Iterator[float]:
    """The times at which the controller may let a step start that had to wait."""
    yield from (order.release_min for order in scenario.orders)
    yield from (order.due_min for order in scenario.orders if scenario.plant.product_silos)
    yield from (stop.to_min for stop in scenario.stops)
    yield from (load.at_min for loads in scenario.deliveries.values() for load in loads)


class Pace:
    def __init__(self, bench: Bench, moments_min: Iterable[float]) -> None:
        """`moments_min` are further plant times that no skip may pass."""
        self._bench = bench
        waits = {minute + _CLOCK_RESOLUTION_MIN for minute in waited_for_min(bench.plc.scenario)}
        self._moments = sorted({*waits, *moments_min})
        self._book: Book | None = None
        self._busy_scans, self._allowance = 0, _MOST_BUSY_SCANS
        self.forced_skips = 0
        """Skips while the controller was still busy. Each may have delayed a step."""

    def pass_time(self) -> None:
        bench = self._bench
        period_s, changed = bench.running_scanner.period_s, bench.book is not self._book
        self._book, tick = bench.book, bench.host.tick()
        # The controller believes a jump of the PLC's clock only at the second reading.
        busy = self._busy_scans == 0 or changed or _is_busy(bench.state, tick)
        self._busy_scans += busy
        if self._busy_scans < self._allowance and (busy or _is_backing_off(bench.state, tick)):
            bench.advance(period_s / 60, period_s)
        else:
            self.forced_skips += busy
            self._busy_scans, self._allowance = 0, _WHILE_RESTLESS if busy else _MOST_BUSY_SCANS
            bench.advance(max(self._next_event_min() - bench.plc.minutes, period_s / 60), period_s)

    def _next_event_min(self) -> float:
        plc = self._bench.plc
        origin, later = to_minutes(plc.start), bisect_right(self._moments, plc.minutes)
        shift_ends_min = self._bench.settings.calendar.shift_at(origin + plc.minutes).end_min - origin
        events = [plc.next_change_min(), shift_ends_min, *self._moments[later : later + 1]]
        return min(min(events) + _PAST_AN_EVENT_MIN, plc.minutes + LONGEST_SKIP_MIN)


def _is_busy(state: State, tick: float) -> bool:
    progress = state.progress
    plan_is_due = progress.stuck and tick >= progress.plan_backoff.until_tick
    scheduling = bool(progress.pending_job or progress.recipe or progress.untried or plan_is_due)
    return scheduling or _is_settling(state) or _is_in_a_handshake(state)


def _is_backing_off(state: State, tick: float) -> bool:
    """Such a pause counts the box's seconds, so a skip would stretch it to many plant minutes."""
    progress = state.progress
    backoffs = (progress.solver_backoff, progress.plan_backoff, *progress.offer_backoffs.values())
    return any(tick <= backoff.until_tick + 1 for backoff in backoffs)


def _is_settling(state: State) -> bool:
    if state.image is None:
        return state.monitor.heartbeat is None or state.monitor.shown is not None
    groups = (
        group for c in state.monitor.channels.values() for group in (c.ids, c.outcome, c.offer, c.answers)
    )
    return not all(group.settled for group in groups) or any(s.settling for s in state.image.silos.values())


def _is_in_a_handshake(state: State) -> bool:
    if state.image is None:
        return False
    ended = {channel.done_id for channel in state.image.channels.values()}
    return any(writer.sent for writer in state.writers.channels.values()) or any(
        step.phase in (Phase.RELEASED, Phase.RECALLED) or step.id in ended
        for step in state.book.steps.values()
    )
