"""Habits of real PLCs, gateways and servers. None is a failure, but each has broken a client."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from pydantic import Field

from simulators.faults.fault import Fault, SignalName
from simulators.plc import VirtualPlc
from simulators.ports import IndexRanges, ServerConditions

if TYPE_CHECKING:
    from simulators.servers import Servers


class ThroughGateway(Fault, name="gateway"):
    poll_s: float = Field(default=0.5, ge=0, le=60)
    write_delay_s: float = Field(default=0.3, ge=0, le=60)
    answers: Literal["at-once", "when-applied"] = "at-once"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.poll_s, conditions.write_delay_s = (self.poll_s, self.write_delay_s) if on else (0.0, 0.0)
        conditions.answers_when_applied = on and self.answers == "when-applied"


class ImmediateWrites(Fault, name="immediate-writes"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.immediate_writes = on


class SlowServer(Fault, name="slow-server", protocol="opcua"):
    node_ms: float = Field(default=4.0, ge=0, le=1000)
    registered_ms: float | None = Field(default=None, ge=0, le=1000)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        registered_ms = self.node_ms if self.registered_ms is None else self.registered_ms
        conditions.node_s, conditions.registered_node_s = on * self.node_ms / 1000, on * registered_ms / 1000


class NoDiscovery(Fault, name="no-discovery", protocol="opcua"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.no_discovery = on


class WholeArrays(Fault, name="whole-arrays", protocol="opcua"):
    index_ranges: IndexRanges = "refused"

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.whole_arrays, conditions.index_ranges = on, self.index_ranges if on else "refused"


class PackedValues(Fault, name="packed-values", protocol="opcua"):
    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        if servers.opcua is not None:
            await servers.opcua.pack_values()


class NumericIds(Fault, name="s7-1200", protocol="opcua"):
    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        if servers.opcua is not None:
            await servers.opcua.interface()


class Renumbered(Fault, name="renumbered", protocol="opcua"):
    nodes: int = Field(default=1, ge=1, le=1000)
    before: SignalName = "Edge.Heartbeat"
    keep_sessions: bool = False

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        if servers.opcua is not None:
            (await servers.opcua.interface()).insert_setpoints(self.nodes, self.before)
            await servers.downloaded(self.keep_sessions)


class NodesSwapped(Fault, name="nodes-swapped", protocol="opcua"):
    signal: SignalName = "Plant.Silo[1].Tonnes"
    other: SignalName
    keep_sessions: bool = False

    async def trigger(self, plc: VirtualPlc, servers: Servers) -> None:
        if servers.opcua is not None:
            (await servers.opcua.interface()).swap(self.signal, self.other)
            await servers.downloaded(self.keep_sessions)


class MemberInserted(Fault, name="member-inserted", protocol="s7"):
    block: Literal["Plant", "Edge", "Hmi"] = "Edge"
    before: int = Field(default=0, ge=0, le=65_534, multiple_of=2)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.inserted = (self.block, self.before) if on else None


class EmptyFrames(Fault, name="empty-frames", protocol="s7"):
    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.empty_frames = on


class FixedTsaps(Fault, name="fixed-tsaps", protocol="s7"):
    local: int = Field(default=0x1000, ge=0, le=0xFFFF)
    remote: int = Field(default=0x0301, ge=0, le=0xFFFF)

    def set_active(self, plc: VirtualPlc, conditions: ServerConditions, on: bool) -> None:
        conditions.tsaps = (self.local, self.remote) if on else None
