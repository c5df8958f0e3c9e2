"""The task that keeps the `Info` block up to date, beside the scan."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence

from edge.control.alarms.alarm import Condition, Priority
from edge.control.view.info import info_values
from edge.control.view.model import View
from edge.plc.info.writer import InfoWriter

_SHORTEST_PERIOD_S = 0.1
_REMEDY = (
    "Production is not affected; use the web HMI meanwhile. `furnace-edge check` lists the Info signals. "
    "If the PLC has no such block, take them out of the tag map."
)


async def publish_info(
    writers: Sequence[InfoWriter], view: Callable[[], View], report: Callable[[str, Condition | None], None]
) -> None:
    settings = view().settings
    delay_s = 2 * settings.silence_s
    try:
        while True:
            fault = await _update(writers, view())
            title = "The plant's HMI may show old information"
            report("info", Condition("info", Priority.LOW, title, fault, _REMEDY, delay_s) if fault else None)
            settling = any(writer.settling for writer in writers)
            await asyncio.sleep(_SHORTEST_PERIOD_S if settling else max(settings.scan_s, _SHORTEST_PERIOD_S))
    finally:
        await asyncio.gather(*(writer.disconnect() for writer in writers))


async def _update(writers: Sequence[InfoWriter], view: View) -> str:
    if not any(link.up and "Edge.Heartbeat" in link.signals for link in view.links):
        # A PLC has few sessions. Info must not hold one that the handshake is waiting for.
        await asyncio.gather(*(writer.disconnect() for writer in writers))
        return ""
    wanted = info_values(view)
    await asyncio.gather(*(writer.update(wanted) for writer in writers))
    return next((writer.fault for writer in writers if writer.fault), "")
