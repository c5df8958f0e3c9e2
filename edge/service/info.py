"""The task that keeps the `Info` block up to date, beside the scan."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Sequence

from edge.control.alarms.alarm import Condition, Priority
from edge.control.view.info import info_values
from edge.control.view.model import View
from edge.plant.text import Text
from edge.plc.info.writer import InfoWriter

_SHORTEST_PERIOD_S = 0.1
_TITLE = Text("The plant's HMI may show old information")
_REMEDY = Text(
    "Production is not affected; use the web HMI meanwhile. `furnace-edge check` lists the Info signals."
    " If the PLC has no such block, take them out of the tag map."
)


class InfoPublisher:
    def __init__(self) -> None:
        self.conditions: list[Condition] = []
        """At most one, whatever has failed."""

    async def run(self, writers: Sequence[InfoWriter], view: Callable[[], View]) -> None:
        settings = view().settings
        period_s, delay_s = max(settings.scan_s, _SHORTEST_PERIOD_S), 2 * settings.silence_s
        try:
            while True:
                fault = await _update(writers, view())
                self.conditions = (
                    [Condition("info", Priority.LOW, _TITLE, fault, _REMEDY, delay_s)] if fault else []
                )
                await asyncio.sleep(_SHORTEST_PERIOD_S if any(w.settling for w in writers) else period_s)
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
