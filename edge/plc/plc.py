"""The plant's signals as one PLC, over all the connections of a site."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

from edge.control.inputs.signals import LinkState, Reading, Readings, Value
from edge.files.problems import InputError, Problem
from edge.files.site.site_file import Site
from edge.plant.text import Text
from edge.plc.connection import PlcConnection
from edge.plc.identities import IdentityStore
from edge.plc.info.writer import InfoWriter
from edge.plc.link import Link, WriteFailed
from edge.plc.tagmap.bindings import bind, with_info_connections
from edge.plc.tagmap.tags import Tag, is_step_id, member

GRACE_S = 0.2
"""How long a scan waits for a connection other than the handshake's."""


def open_plc(site: Site) -> Plc:
    """Load the tag maps, certificates and secrets, or raise InputError. Nothing touches the network."""
    bindings = bind(site)
    connections = _connections(site, bindings.tags, bindings.problems)
    return Plc(connections, site.settings.scan_s, may_write=site.settings.mode != "shadow")


def open_info(site: Site) -> list[InfoWriter]:
    """One writer for each connection that binds Info signals, and none in shadow mode."""
    if site.settings.mode == "shadow":
        return []
    connections = _connections(with_info_connections(site), bind(site).info, ())
    return [InfoWriter(connection, site.settings.silence_s) for connection in connections]


def _connections(
    site: Site, bound: Mapping[str, Sequence[Tag]], known: Sequence[Problem]
) -> list[PlcConnection]:
    problems, connections = list(known), []
    for name, tags in bound.items():
        try:
            link, store = open_link(site, name, tags), IdentityStore(site.state_dir)
            connections.append(
                PlcConnection(name, site.connections[name], link, tags, store, site.settings.silence_s)
            )
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(problems)
    return connections


def open_link(site: Site, name: str, tags: Sequence[Tag]) -> Link:
    # Each stack is imported only if it is used: asyncua alone takes tens of megabytes.
    connection = site.connections[name]
    if connection.protocol == "s7":
        from edge.plc.s7.link import S7Link

        return S7Link(name, connection, tags)
    from edge.plc.opcua.link import OpcUaLink
    from edge.plc.opcua.security import load_security

    security = load_security(connection, f"{site.path}: connections.{name}") if connection.secure else None
    return OpcUaLink(connection, tags, security, site.settings.silence_s)


class _CachedRead(NamedTuple):
    readings: Readings
    began: float
    events: list[Reading | None]


class _SecondaryConnection:
    """A connection without handshake signals. If a read is too slow for one scan, a later scan uses it."""

    def __init__(self, connection: PlcConnection, scan_s: float) -> None:
        self.connection = connection
        self.task: asyncio.Task[None] | None = None
        self._max_age_s = 2 * connection.timeout_s + scan_s
        self._image: _CachedRead | None = None
        self._is_fast = True

    def start(self, events: list[Reading | None]) -> list[asyncio.Task[None]]:
        """Start a read unless one is running. Returns its task if the scan should wait for it."""
        if self.task and not self.task.done():
            return []
        if not self.connection.up:
            self._image = None
            return []
        self.task = asyncio.create_task(self._read(events))
        return [self.task] if self._is_fast else []

    async def _read(self, events: list[Reading | None]) -> None:
        began = time.monotonic()
        self._image = _CachedRead(await self.connection.read(), began, events)
        self._is_fast = time.monotonic() - began < GRACE_S

    def readings(self, events: list[Reading | None]) -> Readings:
        """The last readings, unless they are too old or a step or assay has changed since they were read."""
        image = self._image
        if image and image.events == events and time.monotonic() - image.began < self._max_age_s:
            return image.readings
        return {}


class Plc:
    """Use it with `async with`, which keeps the connections up in the background."""

    def __init__(self, connections: Sequence[PlcConnection], scan_s: float, *, may_write: bool) -> None:
        self._connections = tuple(connections)
        self._main = next(connection for connection in connections if "Edge.Heartbeat" in connection.tags)
        self._secondaries = [
            _SecondaryConnection(connection, scan_s)
            for connection in connections
            if connection is not self._main
        ]
        self._events = [
            name
            for name, tag in self._main.tags.items()
            if is_step_id(tag.signal)
            or (name.startswith("Plant.") and member(name) in ("Material", "Assayed"))
        ]
        self._may_write = may_write
        self._loops: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._loops = [asyncio.create_task(connection.run()) for connection in self._connections]
        return self

    async def __aexit__(self, *exception: object) -> None:
        pending = {*self._loops, *(secondary.task for secondary in self._secondaries if secondary.task)}
        while pending:
            # Before Python 3.12, a library's wait_for can swallow a cancellation, so it is repeated.
            for task in pending:
                task.cancel()
            _, pending = await asyncio.wait(pending, timeout=1.0)

    async def read(self) -> Readings:
        """Never raises. Signals of a connection that is down, or of a torn image, are left out."""
        deadline = time.monotonic() + self._main.timeout_s
        readings = await self._main.read()
        if self._secondaries:
            events = [readings.get(name) for name in self._events]
            if awaited := [task for secondary in self._secondaries for task in secondary.start(events)]:
                await asyncio.wait(awaited, timeout=min(GRACE_S, deadline - time.monotonic()))
            for secondary in self._secondaries:
                readings.update(secondary.readings(events))
        return readings

    async def write(self, values: Mapping[str, Value]) -> None:
        """Write Edge signals in order, once, or raise WriteFailed. A slow write goes on in the background."""
        if not self._may_write:
            raise WriteFailed(
                Text('Nothing is written in mode "shadow". Set mode in the site file to go live.')
            )
        for name in values:
            if name not in self._main.tags or not self._main.tags[name].signal.writable:
                raise WriteFailed(
                    Text("Nothing was written: {name} is not a signal of the Edge block.", name=name)
                )
        await self._main.write(values)

    def states(self) -> tuple[LinkState, ...]:
        return tuple(connection.state() for connection in self._connections)
