"""furnace-edge run"""

from __future__ import annotations

import asyncio
import signal
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated

import structlog
import typer

from edge.cli.failure import Failure
from edge.cli.logs import start_logging
from edge.files.site.site_file import Site, load_site
from edge.hmi.server import RunningServer, serve
from edge.journal.journal import JournalBusy
from edge.service import notify
from edge.service.controller import Controller, running
from edge.service.status_line import status_line

app = typer.Typer()

_STATUS_EVERY_S = 2.0

HmiPort = Annotated[
    int | None, typer.Option(min=0, max=65535, help="The web HMI's port; 0 picks a free one.")
]


@app.command()
def run(site: Annotated[Path, typer.Argument(help="The site file.")], hmi_port: HmiPort = None) -> None:
    """Run the controller and its web HMI, until SIGTERM or Ctrl-C."""
    loaded = load_site(site)
    start_logging()
    asyncio.run(_run(loaded, hmi_port))


async def _run(site: Site, hmi_port: int | None) -> None:
    stop, log = stop_signal(), structlog.get_logger()
    async with controller_and_hmi(site, hmi_port) as (controller, hmi):
        log.info("ready", site=site.settings.plant.name, mode=site.settings.mode, hmi=hmi.url)
        notify.ready(status_line(controller.view(), hmi.url))
        while not stop.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), _STATUS_EVERY_S)
            # Sent even if it is unchanged, because a message to systemd may be dropped.
            notify.status(status_line(controller.view(), hmi.url))
        notify.stopping()
    log.info("stopped")


def stop_signal() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


@asynccontextmanager
async def controller_and_hmi(
    site: Site, hmi_port: int | None
) -> AsyncIterator[tuple[Controller, RunningServer]]:
    async with AsyncExitStack() as stack:
        try:
            controller = await stack.enter_async_context(running(site))
        except JournalBusy as error:
            raise Failure(f"{error}. Stop that one first.") from None
        try:
            hmi = await stack.enter_async_context(serve(controller, site, port=hmi_port))
        except OSError as error:
            where = f"{site.hmi.host} port {site.hmi.port if hmi_port is None else hmi_port}"
            raise Failure(f"The HMI cannot listen on {where}: {error.strerror}. Try --hmi-port.") from None
        yield controller, hmi
