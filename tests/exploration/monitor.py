"""The real PLC monitor as a finite automaton.

The monitor only compares each signal with the one before, and asks whether Remote is set. So a transition is
computed once for each such pattern, and its states are kept without the values.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

from edge.control.inputs.plc_monitor import PlcMonitor, observe
from edge.control.inputs.stability import BEATS_FOR_AN_ABSENCE, BEATS_TO_SETTLE, ChannelStability, Stability
from tests.exploration.tiny_plant import LINE, SETTINGS, SILO, image_of
from tests.exploration.values import NOW, Numbered, aged

_VERDICTS = {
    "ids": ("repeated", "settled", "certain"),
    "offer": ("repeated", "settled", "certain"),
    "outcome": ("settled",),
    "answers": ("repeated",),
}
"""What a decision may ask about each group of signals. Beats are counted only as far as that needs."""
_BEATS = {"repeated": 0, "settled": BEATS_TO_SETTLE, "certain": BEATS_FOR_AN_ABSENCE}
_BITS = {pair: 1 << n for n, pair in enumerate((g, v) for g, verdicts in _VERDICTS.items() for v in verdicts)}


class Observation(NamedTuple):
    """What a decision takes from the monitor, apart from the signals and the verdicts."""

    has_image: bool
    shown: bool
    fresh: bool
    follows: bool
    silo_settling: bool
    remote_settled: bool


class Monitor:
    def __init__(self):
        self._states, self._next = Numbered(repr), {}
        self.first = self._states.number(PlcMonitor())
        self.after_outage = cache(self._after_outage)

    def observe(self, number, last, signals, beat):
        """The next state, the observation, and the verdicts as bits. `last` are the signals read before."""
        key = number, _changes(last, signals), beat
        if key not in self._next:
            before = self._states[number]
            shown = before.shown and image_of(last)
            before = replace(before, image=before.image and shown, shown=shown)
            after = observe(SETTINGS, before, image_of(signals, int(beat)), NOW, NOW)
            settling = bool(after.shown) and after.shown.silos[SILO].settling
            images, remote = (
                (bool(after.image), bool(after.shown)),
                bool(after.image) and after.remote.settled,
            )
            seen = Observation(*images, after.fresh, after.follows, settling, remote)
            stable = after.channels.get(LINE) if after.image else None
            bits = sum(bit for (g, v), bit in _BITS.items() if stable and getattr(getattr(stable, g), v))
            self._next[key] = self._states.number(_without_values(after)), seen, bits
        return self._next[key]

    def _after_outage(self, number):
        monitor = observe(SETTINGS, aged(self._states[number]), image_of(None), NOW, NOW)
        return self._states.number(_without_values(monitor))


@cache
def _changes(last, signals):
    if signals is None:
        return None
    changed = last and tuple(old != new for old, new in zip(last, signals, strict=True))
    return changed, None in (last or ()), None in signals, signals.remote


def _without_values(monitor):
    silos = {
        name: replace(silo, stability=_counted(silo.stability, "settled"), changing_beats=0, quiet_beats=0)
        for name, silo in monitor.silos.items()
    }
    channels = {
        channel: ChannelStability(
            **{
                group: _counted(getattr(stable, group), verdicts[-1] if channel == LINE else "repeated")
                for group, verdicts in _VERDICTS.items()
            }
        )
        for channel, stable in monitor.channels.items()
    }
    return replace(
        monitor,
        image=monitor.image and True,
        shown=monitor.shown and True,
        channels=channels if monitor.shown else {},
        remote=_counted(monitor.remote, "settled") if monitor.shown else Stability(NOW),
        silos=silos if monitor.shown else {},
        heartbeat=0,
        fresh=False,
        follows=False,
    )


def _counted(stability, verdict):
    """`repeated` and `waited` are worked out anew in each scan, until the signals are certain."""
    beats = min(stability.beats, _BEATS[verdict])
    return (
        stability
        if beats == BEATS_FOR_AN_ABSENCE
        else replace(stability, repeated=False, waited=False, beats=beats)
    )


class Verdicts:
    """Stands in for a `ChannelStability`, and notes which of the bits a decision has `asked` for."""

    def __init__(self, bits):
        self.bits, self.asked = bits, 0

    def __getattr__(self, group):
        return _Group(self, group)


class _Group(NamedTuple):
    verdicts: Verdicts
    name: str

    def __getattr__(self, verdict):
        bit = _BITS[self.name, verdict]
        self.verdicts.asked |= bit
        return bool(self.verdicts.bits & bit)


def monitor_for(seen, signals, verdicts):
    """What the later stages of a decision are given. They have no verdict on the tripper, which is idle."""
    if not seen.shown:
        return PlcMonitor()
    image = image_of(signals)
    image = replace(image, silos={SILO: replace(image.silos[SILO], settling=seen.silo_settling)})
    channels = {channel: verdicts if channel == LINE else None for channel in image.channels}
    remote = Stability(NOW, beats=BEATS_TO_SETTLE, waited=seen.remote_settled)
    now = image if seen.has_image else None
    return PlcMonitor(now, image, seen.fresh, seen.follows, channels=channels, remote=remote)
