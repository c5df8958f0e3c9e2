"""A frozen picture of the controller after one scan, for whoever displays it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from edge.control.alarms.alarm import Alarm, AlarmState
from edge.control.commands.approval import Proposal
from edge.control.inputs.process_image import ProcessImage, SiloImage
from edge.control.inputs.signals import LinkState
from edge.control.records.book import Book
from edge.control.records.steps import Step
from edge.control.scheduling.expected_times import ExpectedTimes
from edge.control.scheduling.progress import ActivePlan
from edge.control.settings import Settings
from edge.plant.calendar import Shift
from edge.plant.estimates import Estimates


@dataclass(frozen=True, slots=True)
class ChannelView:
    channel: int
    ready: bool
    running: Step | None
    """Released, recalled or running."""
    offer: Step | None
    """Offered or acknowledged. Its `why` is that of now."""
    waiting: str
    """What keeps the offer from its release, or why there is no offer."""
    foreign_id: int | None = None
    """A step that the PLC shows as running, and that the controller is not following."""


@dataclass(frozen=True, slots=True)
class View:
    settings: Settings
    now_min: float
    now_s: float
    shift: Shift
    links: tuple[LinkState, ...]
    plc_fault: str
    """Why no value from the PLC is trusted; empty while it is alive."""
    journal_fault: str
    remote: bool
    tripper_at: str | None
    silos: tuple[SiloImage, ...]
    channels: Mapping[int, ChannelView]
    book: Book
    planned: ActivePlan | None
    """As it was made. Its times pass, so screens show those of `times`."""
    times: ExpectedTimes = field(compare=False)
    planning: bool
    proposal: Proposal | None
    alarms: tuple[Alarm, ...]
    """Most urgent first."""
    site_doubt: str = ""
    """How the site file's numbering has changed, until an engineer confirms it."""
    estimates: Estimates | None = None
    """None where the site does not state its instruments. `silos` has the values as they were read."""
    image: ProcessImage | None = None
    """What offers are checked against, for the preview of an operator's own."""

    @property
    def active_alarms(self) -> list[Alarm]:
        """Those whose cause remains, and that nobody has shelved."""
        return [a for a in self.alarms if a.state not in (AlarmState.RETURNED, AlarmState.SHELVED)]
