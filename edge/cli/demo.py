"""furnace-edge demo"""

from __future__ import annotations

import asyncio
import logging
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.demo_screen import show
from edge.cli.logs import start_logging
from edge.cli.run import HmiPort, controller_and_hmi, stop_signal
from edge.cli.site_dir import LAB_FOLDER, write_sites
from edge.control.records.steps import TRIPPER, Phase
from edge.control.view.model import View
from edge.files.site.site_file import load_site
from edge.hmi.controller_port import ControllerPort
from edge.planning.generate import CLASSES, generate
from edge.plant.model import Scenario
from simulators.background import BackgroundSimulator

app = typer.Typer()

_CONNECT_S = 10.0
_WATCH_S = 0.05


@app.command()
def demo(
    auto_ack: Annotated[
        bool, typer.Option("--auto-ack", help="Let a scripted operator acknowledge.")
    ] = False,
    speed: Annotated[float, typer.Option(min=1, max=3000, help="Times real time.")] = 60,
    hmi_port: HmiPort = 0,
) -> None:
    """Run a simulated plant, the controller and its HMI on loopback, with you as the operator."""
    start_logging(logging.ERROR)
    asyncio.run(_demo(auto_ack, speed, hmi_port))


def a_day_of_orders() -> Scenario:
    """This seed's stock keeps the line busy. One silo starts empty, so that the tripper has work at once."""
    scenario = generate(CLASSES[1], seed=225, plant_limits=True, instruments=True)
    name, stock = min(scenario.stock.items(), key=lambda silo: silo[1].tonnes)
    stocks = {**scenario.stock, name: replace(stock, tonnes=8.0)}
    return replace(scenario, plant=replace(scenario.plant, name="Demo plant"), stock=stocks)


def with_a_precise_laboratory(scenario: Scenario) -> Scenario:
    """A typical laboratory's own error puts one or two of a day's batches just past a limit."""
    stated = scenario.plant.instruments
    assert stated is not None
    instruments = replace(stated, sample_sd={name: sd / 4 for name, sd in stated.sample_sd.items()})
    return replace(scenario, plant=replace(scenario.plant, instruments=instruments))


async def _demo(auto_ack: bool, speed: float, hmi_port: int | None) -> None:
    stop, scenario = stop_signal(), with_a_precise_laboratory(a_day_of_orders())
    operator = "auto-ack" if auto_ack else "keep-remote"
    with (
        tempfile.TemporaryDirectory(prefix="furnace-edge-demo-") as name,
        BackgroundSimulator(
            scenario, s7_port=None, speed=speed, operator=operator, lab=Path(name) / LAB_FOLDER
        ) as plant,
    ):
        folder = Path(name)
        assert plant.opcua_port is not None
        write_sites(
            folder,
            scenario,
            start=plant.start,
            opcua_port=plant.opcua_port,
            s7_port=102,
            speed=speed,
            exact=False,
        )
        async with controller_and_hmi(load_site(folder / "opcua.toml"), hmi_port) as (controller, hmi):
            await _until_connected(controller)
            who = "A scripted operator acknowledges" if auto_ack else "Nothing moves until you acknowledge"
            print(f"A simulated plant is running at {speed:g} times real time. {who} each offer.")
            if not auto_ack:
                print("While the line stands waiting for you, the clock slows to real time.")
            print(f"HMI:            {hmi.url}")
            print(f"One-time login: {hmi.one_time_login('demo', 'engineer')}")
            print("Ctrl-C stops it. Nothing is kept.\n", flush=True)
            async with asyncio.TaskGroup() as tasks:
                if not auto_ack:
                    tasks.create_task(_pace(plant, controller, speed, stop))
                await show(controller, stop)


async def _until_connected(controller: ControllerPort) -> None:
    """No value is trusted until the heartbeat has moved. A newcomer would read that as a fault."""
    with suppress(TimeoutError):
        async with asyncio.timeout(_CONNECT_S):
            while controller.view().plc_fault:
                await asyncio.sleep(_WATCH_S)


async def _pace(
    plant: BackgroundSimulator, controller: ControllerPort, speed: float, stop: asyncio.Event
) -> None:
    """At full speed, half a minute of reading would be half an hour of standstill, and raise its alarm."""
    while not stop.is_set():
        plant.set_speed(1 if _stands_waiting(controller.view()) else speed)
        await asyncio.sleep(_WATCH_S)


def _stands_waiting(view: View) -> bool:
    """For the first plan, or for the answer to an offer. A fill's offer holds up no blend that runs."""
    channels = view.channels.values()
    unanswered = {c.channel for c in channels if c.offer and c.offer.phase is Phase.OFFERED and not c.running}
    if unanswered - {TRIPPER}:
        return True
    return not any(c.running for c in channels) and (bool(unanswered) or view.planned is None)
