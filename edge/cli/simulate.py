"""`furnace-edge simulate`."""

from __future__ import annotations

import asyncio
import gc
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from ipaddress import IPv4Address
from pathlib import Path
from typing import Annotated

import typer

from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.cli.site_dir import LAB_FOLDER, write_sites
from edge.files.problems import InputError, Problem, printable
from edge.files.schema import shown
from edge.service import notify
from simulators.ports import PortError
from simulators.simulator import MAX_SPEED, Simulator

OPCUA_PORT, S7_PORT = 4840, 1102

app = typer.Typer()


def _port(protocol: str, default: int) -> object:
    text = f"Serve {protocol} here; 0 picks a free port. With neither port given: {default}."
    return typer.Option(min=0, max=65535, metavar="PORT", help=text)


@app.command()
def simulate(
    scenario: Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file (JSON).")],
    opcua_port: Annotated[int | None, _port("OPC UA", OPCUA_PORT)] = None,
    s7_port: Annotated[int | None, _port("S7", S7_PORT)] = None,
    host: Annotated[str, typer.Option(help="The IPv4 address to listen on.")] = "127.0.0.1",
    speed: Annotated[float, typer.Option(help="Plant seconds per real second.")] = 1.0,
    exact: Annotated[bool, typer.Option("--exact", help="No errors and no samples.")] = False,
    seed: Annotated[int, typer.Option(help="Seeds every error.")] = 0,
    layered: Annotated[bool, typer.Option("--layered", help="Silos discharge in layers.")] = False,
    auto_ack: Annotated[
        bool, typer.Option("--auto-ack", help="A scripted operator acknowledges offers and keeps Remote set.")
    ] = False,
    keep_remote: Annotated[
        bool, typer.Option("--keep-remote", help="A scripted operator keeps Remote set, nothing else.")
    ] = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep what the plant did, in the plan format.")
    ] = None,
    site_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write opcua.toml and s7.toml, sites for `run`.")
    ] = None,
    secure: Annotated[
        bool, typer.Option("--secure", help="Encrypt OPC UA and ask for a password. Needs --site-dir.")
    ] = False,
    fault: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME,OPTION=VALUE", help="Such as black-hole,at_s=20,for_s=5. Repeatable."),
    ] = None,
    script: Annotated[Path | None, typer.Option(metavar="FILE", help="Timed faults (TOML).")] = None,
) -> None:
    """Serve a simulated plant and its PLC, until stopped."""
    if opcua_port is None and s7_port is None:
        opcua_port, s7_port = OPCUA_PORT, S7_PORT
    problems = []
    if not 0 < speed <= MAX_SPEED:
        problems.append(Problem("--speed", f"must be over 0 and at most {MAX_SPEED:.0f}, found {speed:g}"))
    try:
        IPv4Address(host)
    except ValueError:
        problems.append(Problem("--host", f"must be an IPv4 address, found {shown(host)}"))
    if secure and site_dir is None:
        problems.append(Problem("--secure", "needs --site-dir, where the certificate and password are kept"))
    if secure and opcua_port is None:
        problems.append(Problem("--secure", "applies to OPC UA alone; add --opcua-port"))
    for flag, source in (("SCENARIO", scenario), ("--script", script)):
        with suppress(OSError):
            if record and source and record.samefile(source):
                problems.append(Problem("--record", f"would overwrite {flag}; name another file"))
    if problems:
        raise InputError(problems)
    start_logging()
    simulator = Simulator(
        scenario,
        opcua_port=opcua_port,
        s7_port=s7_port,
        host=host,
        speed=speed,
        exact=exact,
        seed=seed,
        operator="auto-ack" if auto_ack else "keep-remote" if keep_remote else None,
        record=record,
        secure=site_dir if secure else None,
        script=script,
        faults=fault or (),
        layered=layered,
        lab=site_dir and site_dir / LAB_FOLDER,
    )
    try:
        asyncio.run(_serve(simulator, site_dir, exact))
    except PortError as error:
        raise Failure(str(error)) from None


async def _serve(simulator: Simulator, site_dir: Path | None, exact: bool) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    simulator.bind()
    if site_dir is not None:
        _write_sites(site_dir, simulator, exact)
    simulator.after_scan = _watchdog()
    # The OPC UA address space is many objects that live until exit. Garbage collection over them
    # would slow the start and the exit, and sometimes delay a scan.
    gc.disable()
    async with simulator:
        gc.freeze()
        gc.enable()
        served = [f"OPC UA at {simulator.opcua_url}"] if simulator.opcua_port else []
        served += [f"S7 at {simulator.host}:{simulator.s7_port}, rack 0, slot 1"] if simulator.s7_port else []
        print(f"Simulating {printable(simulator.scenario.plant.name)} at speed {simulator.speed:g}")
        print(*served, sep="\n", flush=True)
        notify.ready("; ".join(served))
        waits = [asyncio.create_task(stop.wait()), asyncio.create_task(simulator.run())]
        await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
        for wait in waits:
            wait.cancel()
        await asyncio.gather(*waits, return_exceptions=True)  # Leaving the block raises the scan's error.
        notify.stopping()


def _write_sites(folder: Path, simulator: Simulator, exact: bool) -> None:
    identity = simulator.identity
    write_sites(
        folder,
        simulator.scenario,
        start=simulator.start,
        opcua_port=simulator.opcua_port,
        s7_port=simulator.s7_port,
        speed=simulator.speed,
        exact=exact,
        secure=(identity.certificate_file, identity.user, identity.password_file) if identity else None,
    )


def _watchdog() -> Callable[[], None]:
    fed = 0.0

    def feed() -> None:
        nonlocal fed
        if (now := time.monotonic()) - fed >= 0.25:
            fed = now
            notify.watchdog()

    return feed
