"""furnace-edge demo"""

from __future__ import annotations

import asyncio
import logging
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.demo_screen import show
from edge.cli.logs import start_logging
from edge.cli.run import HmiPort, controller_and_hmi, stop_signal
from edge.cli.site_dir import LAB_FOLDER, write_sites
from edge.files.site.site_file import load_site
from edge.planning.generate import CLASSES, generate
from edge.plant.model import Scenario
from simulators.background import BackgroundSimulator

app = typer.Typer()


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


async def _demo(auto_ack: bool, speed: float, hmi_port: int | None) -> None:
    stop, scenario = stop_signal(), a_day_of_orders()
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
            who = "A scripted operator acknowledges" if auto_ack else "Nothing moves until you acknowledge"
            print(f"A simulated plant is running at {speed:g} times real time. {who} each offer.")
            print(f"HMI:            {hmi.url}")
            print(f"One-time login: {hmi.one_time_login('demo', 'engineer')}")
            print("Ctrl-C stops it. Nothing is kept.\n", flush=True)
            await show(controller, stop)
