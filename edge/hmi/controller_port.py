"""The interface through which the HMI reads the running controller and sends it commands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

from edge.control.commands.actions import Command, Reply
from edge.control.scheduling.what_if import Change, Effects
from edge.control.view.model import View


@dataclass(frozen=True, slots=True)
class Timings:
    scans: int = 0
    scan_s: float = 0.0
    """How long the last scan took."""
    scan_total_s: float = 0.0
    scan_age_s: float = 0.0
    """How long ago the last scan ended."""
    plans: int = 0
    planning_s: float = 0.0
    """How long the last plan took."""


class ControllerPort(Protocol):
    """Every method may be called from any thread and any event loop."""

    def view(self) -> View:
        """The state after the latest scan. The same object is returned until the next scan ends."""

    def timings(self) -> Timings: ...

    async def submit(self, command: Command) -> Reply:
        """Hand a command to the next scan, and wait until it is journalled or refused."""

    async def what_if(self, change: Change) -> Effects:
        """Raises NoAnswer, or Refused if the change itself would be."""
