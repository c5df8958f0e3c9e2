"""Shows the demo's plant live in a terminal. Without a terminal, prints a line for each change."""

from __future__ import annotations

import asyncio
import sys
from contextlib import suppress

from rich.console import Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from edge.control import wording
from edge.control.alarms.alarm import AlarmState
from edge.control.records.steps import TRIPPER, channel_name
from edge.control.view.model import View
from edge.hmi.controller_port import ControllerPort
from edge.plant.model import Silo

_BAR = 12


async def show(controller: ControllerPort, stop: asyncio.Event) -> None:
    if sys.stdout.isatty():
        with Live(auto_refresh=False) as live:
            while await _wait_for_refresh(stop):
                view = controller.view()
                lines = (Text(line, no_wrap=True, overflow="ellipsis") for line in _status(view))
                live.update(
                    Group(Text(_clock(view), style="bold"), _silos(view), Text(), *lines), refresh=True
                )
        return
    printed: list[str] = []
    while await _wait_for_refresh(stop):
        view = controller.view()
        status = _status(view)
        for line in status:
            if line not in printed:
                print(f"{_clock(view)}  {line}", flush=True)
        printed = status


async def _wait_for_refresh(stop: asyncio.Event) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), 0.25)
    return not stop.is_set()


def _clock(view: View) -> str:
    return f"{view.settings.calendar.local(view.now_min):%a %H:%M}"


def _silos(view: View) -> Table:
    cells = [_silo(view, index, silo) for index, silo in enumerate(view.settings.plant.silos)]
    half = (len(cells) + 1) // 2
    table = Table.grid(padding=(0, 2))
    for row in range(half):
        table.add_row(*cells[row::half])
    return table


def _silo(view: View, index: int, silo: Silo) -> Text:
    shown = view.silos[index]
    if shown.stock is None:
        return Text(f"{silo.name} no value")
    users = [
        n for n, channel in view.channels.items() if channel.running and silo.name in channel.running.stock
    ]
    doing = "filling" if TRIPPER in users else "dosing" if users else "" if shown.assayed else "assay"
    full = round(_BAR * min(shown.stock.tonnes / silo.capacity_t, 1))
    bar = "█" * full + "·" * (_BAR - full)
    text = f"{silo.name} {shown.stock.material} {bar} {shown.stock.tonnes:5.1f} t {doing:7}"
    return Text(text, style="bold" if users else "", no_wrap=True)


def _status(view: View) -> list[str]:
    if view.plc_fault:
        return [view.plc_fault]
    left = len(view.book.entries)
    lines = [f"{left} orders to make" if left else "Every order is made"]
    for number, channel in sorted(view.channels.items(), key=lambda item: item[0] == TRIPPER):
        name = channel_name(number)
        lines.append(
            f"{name} runs {wording.masses(channel.running.work)}" if channel.running else f"{name} is idle"
        )
        if channel.offer is not None:
            state = "is acknowledged" if channel.offer.ack else "WAITS FOR THE OPERATOR"
            lines.append(f"Offer {channel.offer.id} {state}: {wording.masses(channel.offer.work)}")
    active = [alarm for alarm in view.alarms if alarm.state is not AlarmState.RETURNED]
    return [*lines, *(f"Alarm: {alarm.condition.title}" for alarm in active)]
