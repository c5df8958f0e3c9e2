"""Faults of the optional Info block."""

from __future__ import annotations

from simulators.faults.fault import Fault
from simulators.plc import VirtualPlc
from simulators.ports import ServerConditions


class InfoIgnored(Fault, name="info-ignored"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.ignores_info = on
