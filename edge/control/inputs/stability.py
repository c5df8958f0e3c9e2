"""How long a channel's signals have stayed the same. Nothing lasting is concluded from one image.

A read is not one instant. A gateway refreshes each tag at its own moment, and any signal may be wrong for one
scan. Between two moves of the PLC's heartbeat, as the controller sees them, every tag that is polled as often
as the heartbeat has been refreshed. `io_delay_s` covers the tags that are polled less often.
"""

from __future__ import annotations

from dataclasses import dataclass

from edge.control.inputs.process_image import ChannelImage
from edge.control.settings import Settings

BEATS_TO_SETTLE = 2
BEATS_FOR_AN_ABSENCE = 3
"""One more, for the PLC cycle that may have been under way when a write landed."""


@dataclass(frozen=True, slots=True)
class Stability:
    """Of one group of signals."""

    since_tick: float
    repeated: bool = False
    """The image before showed the same, so it is not a wrong value of one scan."""
    beats: int = 0
    waited: bool = False

    @property
    def settled(self) -> bool:
        """Every signal that changed together with these shows its new value too."""
        return self.waited and self.beats >= BEATS_TO_SETTLE

    @property
    def certain(self) -> bool:
        """Also, whatever these values would have made the PLC do shows by now."""
        return self.waited and self.beats >= BEATS_FOR_AN_ABSENCE

    def next(self, settings: Settings, same: bool, beat: bool, tick: float) -> Stability:
        if not same:
            return Stability(tick)
        if self.certain:
            return self
        beats = min(self.beats + beat, BEATS_FOR_AN_ABSENCE)
        return Stability(self.since_tick, True, beats, tick - self.since_tick >= settings.settle_s)


@dataclass(frozen=True, slots=True)
class ChannelStability:
    ids: Stability
    """StartedId and DoneId."""
    outcome: Stability
    """Result and the masses."""
    offer: Stability
    """OfferId, the payload and ReleaseId."""
    answers: Stability
    """AckId and RejectId."""

    @classmethod
    def first(cls, tick: float) -> ChannelStability:
        return cls(Stability(tick), Stability(tick), Stability(tick), Stability(tick))

    def next(
        self, settings: Settings, was: ChannelImage, now: ChannelImage, beat: bool, tick: float
    ) -> ChannelStability:
        groups = (self.ids, self.outcome, self.offer, self.answers)
        if was == now and all(group.certain for group in groups):
            return self
        compared = zip(groups, _groups(settings, was), _groups(settings, now), strict=True)
        return ChannelStability(
            *(group.next(settings, old == new, beat, tick) for group, old, new in compared)
        )


def _groups(settings: Settings, plc: ChannelImage) -> tuple[object, ...]:
    # The totaliser of an idle feeder may flicker around zero for ever.
    masses = [kg if abs(kg) > settings.totaliser_deadband_kg else 0 for kg in plc.kg]
    return (
        (plc.started_id, plc.done_id),
        (plc.result, masses),
        (plc.offer_id, plc.payload, plc.release_id),
        (plc.ack_id, plc.reject_id),
    )
