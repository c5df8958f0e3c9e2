"""Faults of the PLC and the machinery, and what people do by hand."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from edge.files.plant_fields import MAX_TONNES
from simulators import retention
from simulators.blocks import Value
from simulators.faults.fault import (
    YEAR_S,
    ChannelName,
    MaterialName,
    PlantFault,
    SignalName,
    SiloNumber,
    plc_of,
    set_forced,
    set_membership,
    silo_name,
)
from simulators.plc import Quality, VirtualPlc
from simulators.ports import ServerConditions

if TYPE_CHECKING:
    from simulators.servers import Servers


def _parts(given: object) -> list[str]:
    names = given if isinstance(given, list | tuple | set | frozenset) else str(given).split("+")
    return sorted(retention.parts_named(str(name).strip() for name in names))


class Restart(PlantFault, name="restart"):
    retained: bool = True
    reset: Annotated[Sequence[str], PlainValidator(_parts)] = ()

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        self.happen(plc)
        await servers.restart()

    def happen(self, plc: VirtualPlc) -> None:
        plc.restart(retained=self.retained, reset=self.reset)


class CpuStop(PlantFault, name="cpu-stop"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.stopped = on


class ClockJump(PlantFault, name="clock-jump"):
    seconds: float = Field(default=3600.0, ge=-30 * YEAR_S, le=30 * YEAR_S)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.clock_offset_s = self.seconds if on else 0.0


class Force(PlantFault, name="force"):
    signal: SignalName
    value: Annotated[Value, PlainValidator(lambda value: value)]
    quality: Quality = "good"

    @model_validator(mode="after")
    def _fits(self, info: ValidationInfo) -> Self:
        plc_of(info).layout.member(self.signal).stored(self.value)
        return self

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_forced(plc, self.signal, self.value, self.quality, on)


class FeederJam(PlantFault, name="feeder-jam"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(plc.faults.jammed, self.silo, on)


class SiloBridged(PlantFault, name="silo-bridged"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(plc.faults.bridged, self.silo, on)


class Underdose(PlantFault, name="underdose"):
    silo: SiloNumber
    share: float = Field(default=0.9, ge=0, le=1)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.underdosing[self.silo] = self.share if on else 1.0


class SiloUnavailable(PlantFault, name="silo-unavailable"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(plc.faults.unavailable, self.silo, on)


class TripperStuck(PlantFault, name="tripper-stuck"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.tripper_stuck = on


class NotReady(PlantFault, name="not-ready"):
    channel: ChannelName = "Line[1]"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(plc.faults.not_ready, self.channel, on)


class RemoteOff(PlantFault, name="remote-off"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.local = on


class BlendByHand(PlantFault, name="blend-by-hand"):
    silo: SiloNumber
    tonnes: float = Field(default=20.0, gt=0, le=MAX_TONNES)
    instant: bool = False

    def happen(self, plc: VirtualPlc) -> None:
        plc.blend_by_hand({silo_name(plc, self.silo): self.tonnes}, instant=self.instant)


class FillByHand(PlantFault, name="fill-by-hand"):
    silo: SiloNumber
    material: MaterialName | None = None
    tonnes: float = Field(default=20.0, gt=0, le=MAX_TONNES)
    instant: bool = False

    def happen(self, plc: VirtualPlc) -> None:
        silo = silo_name(plc, self.silo)
        plc.fill_by_hand(silo, self.material or plc.stock()[silo].material, self.tonnes, instant=self.instant)


class SiloEmptied(PlantFault, name="silo-emptied"):
    silo: SiloNumber

    def happen(self, plc: VirtualPlc) -> None:
        plc.empty_silo(silo_name(plc, self.silo))
