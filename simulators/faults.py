"""Every fault that can be asked for by name. Its fields are its options."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from edge.files.problems import nearest
from edge.files.schema import Fields, shown
from simulators.blocks import Value
from simulators.plc import Quality, VirtualPlc
from simulators.ports import MAX_NODES, PDU_BYTES, ServerConditions

if TYPE_CHECKING:
    from simulators.servers import Servers

FAULTS: dict[str, type[Fault]] = {}
_YEAR_S = 366 * 86400


def _plc(info: ValidationInfo) -> VirtualPlc:
    plc: VirtualPlc = (info.context or {})["plc"]
    return plc


def _silo(given: object, info: ValidationInfo) -> int:
    names = [silo.name for silo in _plc(info).scenario.plant.silos]
    if type(given) is int and 1 <= given <= len(names) and str(given) not in names:
        return given
    if str(given) not in names:
        raise ValueError(f"there is no silo {shown(given)}; {nearest(str(given), names)}")
    return names.index(str(given)) + 1


def _signal(given: object, info: ValidationInfo) -> str:
    return _plc(info).layout.member(str(given)).name


def _channel(given: object, info: ValidationInfo) -> str:
    if given not in (channels := _plc(info).channels):
        raise ValueError(f"must be one of {', '.join(channels)}; found {shown(given)}")
    return str(given)


SiloNumber = Annotated[int, PlainValidator(_silo)]
SignalName = Annotated[str, PlainValidator(_signal)]


class Fault(Fields):
    """A fault acts once (`trigger`), stays active until it is cleared (`set_active`), or does both."""

    name: ClassVar[str]
    protocol: ClassVar[str | None] = None
    """The one protocol that it applies to, if not both."""

    def __init_subclass__(cls, name: str, protocol: str | None = None) -> None:
        super().__init_subclass__()
        cls.name, cls.protocol, FAULTS[name] = name, protocol, cls

    @classmethod
    def has_duration(cls) -> bool:
        return cls.set_active is not Fault.set_active

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        """Runs once, when the fault is injected."""

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        """Switch the fault on or off. Doing either twice does no harm."""


def _set_membership(members: set[int] | set[str], member: int | str, on: bool) -> None:
    (members.add if on else members.discard)(member)  # type: ignore[arg-type]


class WriteRefused(Fault, name="write-refused"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.writes_refused = on


class NamespaceMoved(Fault, name="namespace-moved", protocol="opcua"):
    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        await servers.move_namespace()


class SessionLimit(Fault, name="session-limit", protocol="opcua"):
    sessions: int = Field(default=2, ge=0, le=1000)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.most_sessions = self.sessions if on else None


class NodeLimit(Fault, name="node-limit", protocol="opcua"):
    nodes: int = Field(default=20, ge=1, le=MAX_NODES)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.most_nodes = self.nodes if on else MAX_NODES


class BadQuality(Fault, name="bad-quality", protocol="opcua"):
    signal: SignalName = "Plant.Silo[1].Tonnes"
    quality: Literal["bad", "uncertain"] = "bad"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_forced(plc, self.signal, plc.value(self.signal), self.quality, on)


class ClockSkew(Fault, name="clock-skew", protocol="opcua"):
    seconds: float = Field(default=3600.0, ge=-30 * _YEAR_S, le=30 * _YEAR_S)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.skew_s = self.seconds if on else 0.0


class CpuStop(Fault, name="cpu-stop"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.stopped = on


class PutGetOff(Fault, name="put-get-off", protocol="s7"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.put_get_off = on


class OptimisedBlock(Fault, name="optimised-block", protocol="s7"):
    block: Literal["Plant", "Edge", "Hmi"] = "Plant"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_membership(conditions.optimised, self.block, on)


class SmallPdu(Fault, name="small-pdu", protocol="s7"):
    bytes: int = Field(default=112, ge=64, le=PDU_BYTES)

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        servers.cut("s7")

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.pdu_bytes = self.bytes if on else PDU_BYTES


class BlockEdited(Fault, name="block-edited"):
    version: int = Field(default=2, ge=0, le=32767)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.block_edited = on
        _set_forced(plc, "Plant.Version", self.version, "good", on)


class SzlCrash(Fault, name="szl-crash", protocol="s7"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.szl_fatal = on
        plc.stopped &= on


class LateStart(Fault, name="late-start"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.closed = on


class BlackHole(Fault, name="black-hole"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.black_hole = on


class Disconnect(Fault, name="disconnect"):
    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        servers.cut("opcua", "s7")


class Restart(Fault, name="restart"):
    retained: bool = True

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        plc.restart(retained=self.retained)
        await servers.restart()


class ClockJump(Fault, name="clock-jump"):
    seconds: float = Field(default=3600.0, ge=-30 * _YEAR_S, le=30 * _YEAR_S)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.clock_offset_s = self.seconds if on else 0.0


class Force(Fault, name="force"):
    signal: SignalName
    value: Annotated[Value, PlainValidator(lambda value: value)]
    quality: Quality = "good"

    @model_validator(mode="after")
    def _fits(self, info: ValidationInfo) -> Self:
        _plc(info).layout.member(self.signal).stored(self.value)
        return self

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_forced(plc, self.signal, self.value, self.quality, on)


class FeederJam(Fault, name="feeder-jam"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_membership(plc.faults.jammed, self.silo, on)


class SiloBridged(Fault, name="silo-bridged"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_membership(plc.faults.bridged, self.silo, on)


class Underdose(Fault, name="underdose"):
    silo: SiloNumber
    share: float = Field(default=0.9, ge=0, le=1)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.underdosing[self.silo] = self.share if on else 1.0


class SiloUnavailable(Fault, name="silo-unavailable"):
    silo: SiloNumber

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_membership(plc.faults.unavailable, self.silo, on)


class TripperStuck(Fault, name="tripper-stuck"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.tripper_stuck = on


class NotReady(Fault, name="not-ready"):
    channel: Annotated[str, PlainValidator(_channel)] = "Line[1]"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        _set_membership(plc.faults.not_ready, self.channel, on)


class RemoteOff(Fault, name="remote-off"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        plc.faults.local = on


def _set_forced(plc: VirtualPlc, signal: str, value: Value, quality: Quality, on: bool) -> None:
    if on:
        plc.force(signal, value, quality)
    else:
        plc.unforce(signal)
