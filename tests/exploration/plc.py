"""One line of a PLC, written from docs/plc-interface.md. It shares no code with the product."""

from itertools import combinations
from typing import NamedTuple

DONE, BAD_CHECK, EMPTY, JAMMED, RESTARTED = 0, 1, 2, 20, 23

PARTS = {
    "StartedId": {"started_id": 0},
    "DoneId": {"done_id": 0},
    "Result": {"result": 0},
    "masses": {"dosed_kg": 0},
    "progress": {},
    "Edge": {"offer_id": 0, "check": 0, "order": "", "kg": 0, "release_id": 0},
    "Hmi": {"ack_id": 0, "reject_id": 0},
}
"""What a restart may reset, each by itself. `progress` is what a running step has moved."""
RESETS = [parts for count in range(len(PARTS) + 1) for parts in combinations(PARTS, count)]
PAIRED_RESETS = [
    parts
    for parts in RESETS
    if ("StartedId" in parts) == ("DoneId" in parts) and ("Result" in parts) == ("masses" in parts)
]


class Signals(NamedTuple):
    started_id: int = 0
    done_id: int = 0
    result: int = 0
    dosed_kg: int = 0
    offer_id: int = 0
    check: int = 0
    order: str = ""
    kg: int = 0
    release_id: int = 0
    ack_id: int = 0
    reject_id: int = 0
    remote: bool = True


NAMES = Signals(
    *(f"Plant.Line[1].{name}" for name in ("StartedId", "DoneId", "Result", "DosedKg[1]")),
    *(f"Edge.Line[1].{name}" for name in ("OfferId", "Check", "Order", "Kg[1]", "ReleaseId")),
    *(f"Hmi.Line[1].{name}" for name in ("AckId", "RejectId")),
    "Hmi.Remote",
)


class Blend(NamedTuple):
    id: int
    order: str
    kg: int


class Plc(NamedTuple):
    signals: Signals = Signals()
    copy: tuple[Blend, int] | None = None
    """The payload and its Check, in the middle of the cycle that starts a step."""
    running: Blend | None = None
    reported: bool = False
    """The masses and Result are written, and DoneId is not yet."""
    beat: bool = False
    """A cycle has ended since the last read."""
    remote_locked: bool = False
    """The watchdog keeps Remote off until the controller's heartbeat changes."""
    miscounted: bool = False
    """The heartbeat has read wrong since the copy was taken. Images stay true until one shows the start."""

    def set(self, **values):
        return self._replace(signals=self.signals._replace(**values))

    @property
    def may_start(self):
        s = self.signals
        return s.remote and s.started_id == s.done_id and s.release_id == s.offer_id > s.started_id

    @property
    def may_idle(self):
        """A whole cycle may pass and change nothing but the heartbeat."""
        return not (self.may_start or self.copy or self.reported)

    def take_copy(self):
        s = self.signals
        return self._replace(copy=(Blend(s.offer_id, s.order, s.kg), s.check))

    def start(self):
        blend, check = self.copy
        plc = self._replace(copy=None, beat=True, miscounted=False).set(started_id=blend.id)
        refusal = BAD_CHECK if check != (blend.id + blend.kg) % 1_000_003 else EMPTY if blend.kg <= 0 else 0
        return plc.report(refusal, 0) if refusal else plc._replace(running=blend)

    def report(self, result, kg):
        return self._replace(running=None, reported=True).set(result=result, dosed_kg=kg)

    def end(self):
        return self._replace(reported=False, beat=True).set(done_id=self.signals.started_id)

    def restart(self, parts, moved_kg):
        """Also its first cycle, which ends a step that the ids show as running."""
        plc = Plc(self.signals, beat=True).set(remote=False)
        for part in parts:
            plc = plc.set(**PARTS[part])
        if plc.signals.started_id != plc.signals.done_id:
            plc = plc.report(RESTARTED, 0 if "progress" in parts else moved_kg).end()
        s = plc.signals
        would_run_again = s.release_id == s.offer_id > s.started_id and s.offer_id == self.signals.started_id
        return plc._replace(remote_locked=self.remote_locked or would_run_again)
