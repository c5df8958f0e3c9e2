"""The OPC UA services of one session, each split into requests that the server takes."""

from __future__ import annotations

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from typing import Any

from asyncua import ua

_MOST_NODES = {"Read": 500, "Write": 500, "Browse": 100, "TranslateBrowsePathsToNodeIds": 200}
_MOST_NODES |= {"RegisterNodes": 200}
"""Our own limits, so that a slow server answers each request in time."""
_TOO_LARGE = (
    "BadTooManyOperations",
    "BadRequestTooLarge",
    "BadResponseTooLarge",
    "BadEncodingLimitsExceeded",
)
_NOT_OFFERED = ("BadServiceUnsupported", "BadNotSupported", "BadNotImplemented", "BadUserAccessDenied")

HIERARCHICAL = ua.NodeId(ua.ObjectIds.HierarchicalReferences)

Send = Callable[[list[Any]], Awaitable[list[Any]]]


def status_name(error: Any) -> str:
    name: str = ua.StatusCode(error.code).name
    return name


class Services:
    def __init__(self, client: Any) -> None:
        self._client = client.uaclient
        self._most: dict[str, int] = {}

    async def server_value(self, number: int) -> Any:
        (found,) = await self._read([ua.ReadValueId(ua.NodeId(number), ua.AttributeIds.Value)])
        return found.Value and found.Value.Value

    async def read(self, items: Sequence[ua.ReadValueId]) -> list[ua.DataValue]:
        return await self._all("Read", items, self._read)

    async def attribute(self, nodes: Sequence[ua.NodeId], attribute: int) -> list[Any]:
        """None for each node that does not give it."""
        found = await self.read([ua.ReadValueId(node, attribute) for node in nodes])
        return [one.Value.Value if one.Value and is_usable(one) else None for one in found]

    def write(
        self, items: Sequence[ua.WriteValue], before_send: Callable[[], None]
    ) -> AsyncIterator[list[Any]]:
        """The statuses of each request in turn. The next request is sent only when they are asked for."""

        async def send(batch: list[Any]) -> Any:
            before_send()
            return await self._client.write(ua.WriteParameters(batch))

        return self._each("Write", items, send)

    async def register(self, nodes: Sequence[ua.NodeId]) -> list[ua.NodeId]:
        """Ids by which the server finds these nodes sooner. A server may decline, for any reason."""
        try:
            return await self._all("RegisterNodes", nodes, self._client.register_nodes)
        except (ua.UaStatusCodeError, ValueError):
            return list(nodes)

    async def translate(self, paths: Sequence[ua.BrowsePath]) -> list[list[ua.NodeId]]:
        send = self._client.translate_browsepaths_to_nodeids
        results = await self._optional("TranslateBrowsePathsToNodeIds", paths, send)
        return [[target.TargetId for target in (result and result.Targets) or []] for result in results]

    async def browse(
        self, nodes: Sequence[ua.NodeId], *, inverse: bool = False, kind: ua.NodeId = HIERARCHICAL
    ) -> list[list[ua.ReferenceDescription]]:
        """Each node's references to other nodes of this server."""
        direction = ua.BrowseDirection.Inverse if inverse else ua.BrowseDirection.Forward
        asked = [
            ua.BrowseDescription(node, direction, kind, True, 0, ua.BrowseResultMask.All) for node in nodes
        ]
        found = await self._optional("Browse", asked, partial(self._browse, again=True))
        return [[one for one in each or [] if not getattr(one.NodeId, "ServerIndex", 0)] for each in found]

    async def _browse(self, asked: list[Any], again: bool) -> list[Any]:
        results = await self._client.browse(ua.BrowseParameters(NodesToBrowse=asked))
        found = []
        for result in results:
            references, point = list(result.References or []), result.ContinuationPoint
            while point:
                (more,) = await self._client.browse_next(ua.BrowseNextParameters(False, [point]))
                more.StatusCode.check()
                references, point = references + list(more.References or []), more.ContinuationPoint
            found.append(references)
        for at, result in enumerate(results):
            if again and result.StatusCode.name == "BadNoContinuationPoints":
                (found[at],) = await self._browse([asked[at]], again=False)
        return found

    async def _read(self, items: list[Any]) -> Any:
        asked = ua.ReadParameters(TimestampsToReturn=ua.TimestampsToReturn.Neither, NodesToRead=items)
        return await self._client.read(asked)

    async def _optional(self, service: str, items: Sequence[Any], send: Send) -> list[Any]:
        try:
            return await self._all(service, items, send)
        except ua.UaStatusCodeError as error:
            if status_name(error) not in _NOT_OFFERED:
                raise
            return [None] * len(items)

    async def _all(self, service: str, items: Sequence[Any], send: Send) -> list[Any]:
        return [result async for results in self._each(service, items, send) for result in results]

    async def _each(self, service: str, items: Sequence[Any], send: Send) -> AsyncIterator[list[Any]]:
        """The library ignores a server's stated limits, and some servers do not state theirs."""
        at = 0
        while at < len(items):
            if service not in self._most and len(items) > 1:
                self._most[service] = await self._stated_limit(service)
            batch = list(items[at : at + self._most.get(service, 1)])
            try:
                results = await send(batch)
            except ua.UaStatusCodeError as error:
                if status_name(error) not in _TOO_LARGE or len(batch) == 1:
                    raise
                stated = await self._stated_limit(service)
                self._most[service] = stated if stated < len(batch) else len(batch) // 2
                continue
            if len(results or []) != len(batch):
                raise ValueError(f"{service} gave another number of results than was asked for")
            at += len(batch)
            yield results

    async def _stated_limit(self, service: str) -> int:
        limit = getattr(ua.ObjectIds, f"Server_ServerCapabilities_OperationLimits_MaxNodesPer{service}")
        stated, ours = await self.server_value(limit), _MOST_NODES[service]
        return stated if isinstance(stated, int) and 0 < stated < ours else ours


def is_usable(found: ua.DataValue) -> bool:
    """Good or Uncertain."""
    return found.StatusCode is None or not found.StatusCode.value >> 31
