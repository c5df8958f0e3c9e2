"""The ports of one PLC, and the servers behind them."""

from __future__ import annotations

from typing import TYPE_CHECKING

from simulators.gateway import Gateway
from simulators.identity import ServerIdentity
from simulators.plc import VirtualPlc
from simulators.ports import Port, PortError, ServerConditions
from simulators.s7.server import S7Protocol
from simulators.s7.services import Cpu

if TYPE_CHECKING:
    from simulators.opcua.server import OpcUaServer


class Servers:
    def __init__(self, plc: VirtualPlc, identity: ServerIdentity | None, seed: int) -> None:
        self.conditions = ServerConditions()
        self.ports: dict[str, Port] = {}
        self.opcua: OpcUaServer | None = None
        self._gateway, self._identity = Gateway(plc, seed=seed), identity

    def bind(self, host: str, numbers: dict[str, int]) -> None:
        for protocol, number in numbers.items():
            if number and number in [port.number for port in self.ports.values()]:
                raise PortError(f"cannot serve both protocols on port {number}; choose two ports")
            self.ports[protocol] = Port(host, number, self.conditions)

    async def load(self) -> None:
        if port := self.ports.get("s7"):
            cpu = Cpu(self._gateway, self.conditions)
            port.protocol = lambda: S7Protocol(cpu)
        if port := self.ports.get("opcua"):
            from simulators.opcua.server import OpcUaServer  # Slow to import, and S7 does not need it.

            self.opcua = OpcUaServer(self._gateway, self.conditions, self._identity)
            await self.opcua.start(f"opc.tcp://{port.host}:{port.number}")
            port.protocol = self.opcua.protocol

    def before_scan(self, now_s: float) -> None:
        self._gateway.advance(now_s)

    async def apply_conditions(self) -> None:
        self._gateway.poll_s, self._gateway.write_delay_s = (
            self.conditions.poll_s,
            self.conditions.write_delay_s,
        )
        for port in self.ports.values():
            await port.apply_conditions()

    def cut(self, *protocols: str) -> None:
        for protocol in self.ports.keys() & protocols:
            self.ports[protocol].cut()

    async def restart(self) -> None:
        self.cut(*self.ports)
        self._gateway.drop_writes()
        if self.opcua is not None:
            await self.opcua.forget_sessions()

    async def downloaded(self, keep_sessions: bool) -> None:
        if self.opcua is not None and not keep_sessions:
            self.cut("opcua")
            await self.opcua.forget_sessions()

    async def move_namespace(self) -> None:
        if self.opcua is not None:
            self.cut("opcua")
            await self.opcua.forget_sessions()
            await self.opcua.move_namespace()

    async def stop(self) -> None:
        for port in self.ports.values():
            await port.close()
        if self.opcua is not None:
            await self.opcua.stop()
            self.opcua = None
