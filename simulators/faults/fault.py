"""What every named fault shares. Its fields are its options."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import PlainValidator, ValidationInfo

from edge.files.problems import nearest
from edge.files.schema import Fields, shown
from simulators.blocks import Value
from simulators.plc import Quality, VirtualPlc
from simulators.ports import ServerConditions

if TYPE_CHECKING:
    from simulators.servers import Servers

FAULTS: dict[str, type[Fault]] = {}
YEAR_S = 366 * 86400


def plc_of(info: ValidationInfo) -> VirtualPlc:
    plc: VirtualPlc = (info.context or {})["plc"]
    return plc


def _silo(given: object, info: ValidationInfo) -> int:
    names = [silo.name for silo in plc_of(info).scenario.plant.silos]
    if type(given) is int and 1 <= given <= len(names) and str(given) not in names:
        return given
    if str(given) not in names:
        raise ValueError(f"there is no silo {shown(given)}; {nearest(str(given), names)}")
    return names.index(str(given)) + 1


def _signal(given: object, info: ValidationInfo) -> str:
    return plc_of(info).layout.member(str(given)).name


def _channel(given: object, info: ValidationInfo) -> str:
    if given not in (channels := plc_of(info).channels):
        raise ValueError(f"must be one of {', '.join(channels)}; found {shown(given)}")
    return str(given)


def _one_of(kind: str) -> PlainValidator:
    def check(given: object, info: ValidationInfo) -> str:
        names = [item.name for item in getattr(plc_of(info).scenario.plant, f"{kind}s")]
        if str(given) not in names:
            raise ValueError(f"there is no {kind} {shown(given)}; {nearest(str(given), names)}")
        return str(given)

    return PlainValidator(check)


def silo_name(plc: VirtualPlc, number: int) -> str:
    return plc.scenario.plant.silos[number - 1].name


SiloNumber = Annotated[int, PlainValidator(_silo)]
SignalName = Annotated[str, PlainValidator(_signal)]
ChannelName = Annotated[str, PlainValidator(_channel)]
MaterialName = Annotated[str, _one_of("material")]
ParameterName = Annotated[str, _one_of("parameter")]


class Fault(Fields):
    """A fault acts once (`trigger`), stays active until it is cleared (`set_active`), or does both."""

    name: ClassVar[str]
    protocol: ClassVar[str | None] = None
    """The one protocol that it applies to, if not both."""

    def __init_subclass__(cls, name: str | None = None, protocol: str | None = None) -> None:
        super().__init_subclass__()
        if name is not None:
            cls.name, cls.protocol, FAULTS[name] = name, protocol, cls

    @classmethod
    def has_duration(cls) -> bool:
        return cls.set_active is not Fault.set_active

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        """Runs once, when the fault is injected."""

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        """Switch the fault on or off. Doing either twice does no harm."""


class PlantFault(Fault):
    """A fault of the plant or its PLC, which needs no server."""

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        self.happen(plc)

    def happen(self, plc: VirtualPlc) -> None:
        """What `trigger` does to the plant."""


def set_membership(members: set[int] | set[str], member: int | str, on: bool) -> None:
    (members.add if on else members.discard)(member)  # type: ignore[arg-type]


def set_forced(plc: VirtualPlc, signal: str, value: Value, quality: Quality, on: bool) -> None:
    if on:
        plc.force(signal, value, quality)
    else:
        plc.unforce(signal)
