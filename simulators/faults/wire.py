"""Faults of the servers and the network."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from simulators.faults.fault import YEAR_S, Fault, SignalName, set_forced, set_membership
from simulators.plc import VirtualPlc
from simulators.ports import MAX_NODES, PDU_BYTES, ServerConditions

if TYPE_CHECKING:
    from simulators.servers import Servers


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
        set_forced(plc, self.signal, plc.value(self.signal), self.quality, on)


class ClockSkew(Fault, name="clock-skew", protocol="opcua"):
    seconds: float = Field(default=3600.0, ge=-30 * YEAR_S, le=30 * YEAR_S)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.skew_s = self.seconds if on else 0.0


class PutGetOff(Fault, name="put-get-off", protocol="s7"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.put_get_off = on


class OptimisedBlock(Fault, name="optimised-block", protocol="s7"):
    block: Literal["Plant", "Edge", "Hmi", "Info"] = "Plant"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        set_membership(conditions.optimised, self.block, on)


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
        set_forced(plc, "Plant.Version", self.version, "good", on)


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
