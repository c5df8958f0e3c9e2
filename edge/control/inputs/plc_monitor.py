"""What only a series of images can tell: whether the PLC is alive, and which values are stable.

Times named `_tick` are seconds on a monotonic clock.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import inf

from edge.control.inputs.process_image import NOT_READ, ChannelImage, NoImage, ProcessImage, SiloImage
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
    steady_beats: Mapping[int, int] = field(default_factory=dict)
    """By channel, for how many moves of the heartbeat its ids, result and masses have stayed the same."""
    fault: NoImage | None = None
    heartbeat: int | None = None
    sampled_tick: float = -inf
    beat_tick: float = -inf
    listening_tick: float = -inf
    """Since when a live PLC's heartbeat should have been seen to move."""
    after_gap: bool = False
    clock_offset_min: float = 0.0
    """Plant time less the box's time."""
    distrusted: Mapping[str, tuple[float, SiloImage]] = field(default_factory=dict)
    """Silos whose signals were bad a moment ago: until when they stay out, and their fault."""

    def silent(self, settings: Settings, tick: float) -> bool:
        """The heartbeat has not moved within `stale_s`."""
        return self.shown is None and tick - self.listening_tick > settings.stale_s


def observe(
    settings: Settings, monitor: PlcMonitor, read: ProcessImage | NoImage, tick: float, now_s: float
) -> PlcMonitor:
    if isinstance(read, NoImage):
        alive = read.kind == "missing" and tick - monitor.beat_tick <= settings.stale_s
        return replace(
            monitor,
            image=None,
            shown=monitor.shown if alive else None,
            fresh=False,
            fault=read,
            after_gap=False,
        )
    # A heartbeat that differs after a gap proves nothing: the CPU may have stopped during the gap.
    gap = tick - monitor.sampled_tick > settings.stale_s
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
    )
    if tick - sampled.beat_tick > settings.stale_s:
        return replace(sampled, image=None, shown=None)
    # A second connection may miss a scan, and that should not withdraw an acknowledged offer.
    last = monitor.shown.silos if monitor.shown else {}
    missed = {n: last[n] for n, silo in read.silos.items() if silo.fault.endswith(NOT_READ) and n in last}
    missed = {name: silo for name, silo in missed.items() if not silo.fault}
    if missed and tick - monitor.complete_tick <= settings.stale_s:
        read, sampled = replace(read, silos={**read.silos, **missed}), replace(sampled, incomplete=True)
    else:
        sampled = replace(sampled, incomplete=False, complete_tick=tick)
    distrusted = {name: held for name, held in monitor.distrusted.items() if held[0] > tick}
    distrusted |= {name: (tick + settings.stale_s, silo) for name, silo in read.silos.items() if silo.fault}
    if distrusted:  # A signal that flickers stays out until it has been good for a while.
        read = replace(read, silos={**read.silos, **{name: silo for name, (_, silo) in distrusted.items()}})
    before = monitor.shown.channels if monitor.shown else {}
    steady_beats = {
        n: monitor.steady_beats[n] + fresh
        if n in before and _handshake_values(before[n]) == _handshake_values(channel)
        else 0
        for n, channel in read.channels.items()
    }
    offset = monitor.clock_offset_min if read.clock_min is None else read.clock_min - now_s / 60
    return replace(
        sampled,
        image=read,
        shown=read,
        steady_beats=steady_beats,
        distrusted=distrusted,
        clock_offset_min=offset,
    )


def _handshake_values(channel: ChannelImage) -> tuple[object, ...]:
    return channel.offer_id, channel.started_id, channel.done_id, channel.result, channel.kg
