"""What only a series of images can tell: whether the PLC is alive, and which values are stable.

Times named `_tick` are seconds on a monotonic clock.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

from edge.control.inputs.plant_clock import PlantClock
from edge.control.inputs.process_image import NOT_READ, NoImage, ProcessImage
from edge.control.inputs.silo_filter import SiloFilter
from edge.control.inputs.stability import ChannelStability, Stability
from edge.control.settings import Settings


@dataclass(frozen=True, slots=True)
class PlcMonitor:
    image: ProcessImage | None = None
    """This scan's, if the PLC is alive."""
    shown: ProcessImage | None = None
    """The latest while the PLC is alive: one missed read does not blank the screens."""
    fresh: bool = False
    """The heartbeat has moved since the scan before, so the PLC's program is running now."""
    follows: bool = False
    """The scan before had an image too."""
    incomplete: bool = False
    """Some silos were not read this scan, and still show their last values. Nothing is judged on those."""
    complete_tick: float = -inf
    channels: Mapping[int, ChannelStability] = field(default_factory=dict)
    remote: Stability = field(default_factory=lambda: Stability(-inf))
    """For how long Remote has been set. A PLC that keeps it off still shows each press for a moment."""
    silos: Mapping[str, SiloFilter] = field(default_factory=dict)
    clock: PlantClock = field(default_factory=PlantClock)
    fault: NoImage | None = None
    heartbeat: int | None = None
    sampled_tick: float = -inf
    beat_tick: float = -inf
    listening_tick: float = -inf
    """Since when a live PLC's heartbeat should have been seen to move."""
    after_gap: bool = False

    def silent(self, settings: Settings, tick: float) -> bool:
        """The heartbeat has not moved within `stale_s`."""
        return self.shown is None and tick - self.listening_tick > settings.silence_s


def observe(
    settings: Settings, monitor: PlcMonitor, read: ProcessImage | NoImage, tick: float, now_s: float
) -> PlcMonitor:
    if isinstance(read, NoImage):
        alive = read.kind == "missing" and tick - monitor.beat_tick <= settings.silence_s
        return replace(
            monitor,
            image=None,
            shown=monitor.shown if alive else None,
            fresh=False,
            fault=read,
            after_gap=False,
        )
    # A heartbeat that differs after a gap proves nothing: the CPU may have stopped during the gap.
    gap = tick - monitor.sampled_tick > settings.silence_s
    fresh = not gap and read.heartbeat != monitor.heartbeat
    sampled = replace(
        monitor,
        fresh=fresh,
        follows=monitor.image is not None and not gap,
        fault=None,
        heartbeat=read.heartbeat,
        sampled_tick=tick,
        beat_tick=tick if fresh else monitor.beat_tick,
        listening_tick=tick if fresh or (gap and not monitor.after_gap) else monitor.listening_tick,
        after_gap=gap,
        clock=monitor.clock.next(read.clock_s, now_s, tick),
    )
    if tick - sampled.beat_tick > settings.silence_s:
        return replace(sampled, image=None, shown=None)
    # A second connection may miss a scan, and that should not withdraw an acknowledged offer.
    last = {name: silo.read for name, silo in monitor.silos.items()} if monitor.shown else {}
    missed = {n: last[n] for n, silo in read.silos.items() if silo.fault.endswith(NOT_READ) and n in last}
    missed = {name: silo for name, silo in missed.items() if not silo.fault}
    if missed and tick - monitor.complete_tick <= settings.silence_s:
        read, sampled = replace(read, silos={**read.silos, **missed}), replace(sampled, incomplete=True)
    else:
        sampled = replace(sampled, incomplete=False, complete_tick=tick)
    silos = {
        name: monitor.silos[name].next(settings, silo, fresh, tick)
        if monitor.shown
        else SiloFilter.first(settings, silo, tick)
        for name, silo in read.silos.items()
    }
    before = monitor.shown.channels if monitor.shown else {}
    channels = {
        n: monitor.channels[n].next(settings, before[n], channel, fresh, tick)
        if n in before
        else ChannelStability.first(tick)
        for n, channel in read.channels.items()
    }
    still_set = monitor.shown is not None and monitor.shown.remote and read.remote
    remote = monitor.remote.next(settings, still_set, fresh, tick)
    image = replace(read, silos={name: silo.shown for name, silo in silos.items()})
    return replace(sampled, image=image, shown=image, channels=channels, remote=remote, silos=silos)
