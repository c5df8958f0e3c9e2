"""The signals of the PLC interface, by name: `Plant.Silo[1].Tonnes`, `Hmi.Tripper.AckId`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Literal, NamedTuple

from edge.control.records.steps import TRIPPER
from edge.plant.model import Plant

INTERFACE_VERSION = 1

Value = bool | int | float | str
Kind = Literal["Bool", "Int", "DInt", "UDInt", "Real", "String"]


class Quality(StrEnum):
    GOOD = "good"
    UNCERTAIN = "uncertain"
    BAD = "bad"


class Reading(NamedTuple):
    """One signal in plant units, after scaling. `detail` says why the quality is not good."""

    value: Value | None
    quality: Quality = Quality.GOOD
    detail: str = ""


Readings = Mapping[str, Reading]
"""By signal name. Signals of a connection that is down, or whose read was torn, are left out."""


@dataclass(frozen=True, slots=True)
class LinkState:
    """One connection. `fault` and `remedy` are empty while it works."""

    name: str
    up: bool
    fault: str = ""
    remedy: str = ""
    signals: frozenset[str] = frozenset()
    """The signals that it carries."""
    warning: str = ""
    """Something to repair before it stops the link, such as a certificate near its end."""
    heartbeat_modulus: int = 2**31
    """How many values `Edge.Heartbeat` can count through on this connection: 2 for a Bool."""


@dataclass(frozen=True, slots=True)
class Signal:
    name: str
    kind: Kind

    @property
    def writable(self) -> bool:
        """The controller writes its own blocks and nothing else."""
        return self.name.startswith("Edge.") or self.is_info

    @property
    def is_info(self) -> bool:
        return self.name.startswith("Info.")

    @property
    def optional(self) -> bool:
        return self.name == "Plant.Clock" or self.name.endswith(".Moisture") or self.is_info


@dataclass(frozen=True, slots=True)
class Shape:
    """The array bounds of the data blocks."""

    silos: int
    parameters: int
    lines: int

    @classmethod
    def of(cls, plant: Plant) -> Shape:
        return cls(len(plant.silos), len(plant.parameters), plant.lines)

    def signals(self) -> tuple[Signal, ...]:
        """The signals of Plant, Edge and Hmi, in the order of the data blocks."""
        return (*self._plant(), *self._edge(), *self._hmi())

    def all_signals(self) -> tuple[Signal, ...]:
        """All that a tag map may bind. Moisture is outside the data blocks, whose offsets are released."""
        moisture = (Signal(f"Plant.Silo[{i}].Moisture", "Real") for i in range(1, self.silos + 1))
        return (*self.signals(), *moisture, *self.info_signals())

    def info_signals(self) -> tuple[Signal, ...]:
        """The optional block for the plant's HMI. Its text comes last, so that its length moves no offset."""
        signals = _members("Info", Mode="Int", AlarmPriority="Int", Alarms="DInt")
        signals += _members("Info", OpenOrders="DInt", LateOrders="DInt", HeldOrders="DInt")
        for line in self._lines("Info"):
            signals += _members(line, OfferId="DInt", Due="UDInt", Risk="Real", DueText="String")
            signals += _array(f"{line}.Grade", self.parameters, "Real")
        return (*signals, Signal("Info.AlarmText", "String"))

    def _plant(self) -> Iterator[Signal]:
        yield from _members("Plant", Version="Int", Heartbeat="DInt", Clock="UDInt")
        for i in range(1, self.silos + 1):
            silo = f"Plant.Silo[{i}]"
            yield from _members(silo, Tonnes="Real", Material="Int")
            yield from _array(f"{silo}.Grade", self.parameters, "Real")
            yield from _members(silo, Assayed="Bool", Available="Bool")
        for line in self._lines("Plant"):
            yield from _members(line, Ready="Bool", StartedId="DInt", DoneId="DInt", Result="Int")
            yield from _array(f"{line}.DosedKg", self.silos, "DInt")
        yield from _members("Plant.Tripper", Ready="Bool", At="Int", StartedId="DInt", DoneId="DInt")
        yield from _members("Plant.Tripper", Result="Int", DeliveredKg="DInt")

    def _edge(self) -> Iterator[Signal]:
        yield Signal("Edge.Heartbeat", "DInt")
        for line in self._lines("Edge"):
            yield from _members(line, OfferId="DInt", Order="String")
            yield from _array(f"{line}.Kg", self.silos, "DInt")
            yield from _members(line, Check="DInt", ReleaseId="DInt")
        yield from _members("Edge.Tripper", OfferId="DInt", Silo="Int", Material="Int", Kg="DInt")
        yield from _members("Edge.Tripper", Check="DInt", ReleaseId="DInt")

    def _hmi(self) -> Iterator[Signal]:
        yield Signal("Hmi.Remote", "Bool")
        for channel in (*self._lines("Hmi"), "Hmi.Tripper"):
            yield from _members(channel, AckId="DInt", RejectId="DInt")

    def _lines(self, block: str) -> list[str]:
        return [f"{block}.Line[{n}]" for n in range(1, self.lines + 1)]


def struct(block: str, channel: int) -> str:
    return f"{block}.Tripper" if channel == TRIPPER else f"{block}.Line[{channel}]"


@cache
def payload_signals(channel: int, silos: int) -> tuple[str, ...]:
    """Check comes first: a write that is cut short and lands late then spoils the Check of what it hits."""
    line = ("Order", *(f"Kg[{i}]" for i in range(1, silos + 1)))
    members = ("Silo", "Material", "Kg") if channel == TRIPPER else line
    return tuple(f"{struct('Edge', channel)}.{member}" for member in ("Check", *members))


def _members(struct: str, **kinds: Kind) -> list[Signal]:
    return [Signal(f"{struct}.{name}", kind) for name, kind in kinds.items()]


def _array(name: str, length: int, kind: Kind) -> list[Signal]:
    return [Signal(f"{name}[{i}]", kind) for i in range(1, length + 1)]
