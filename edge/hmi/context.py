"""What every route works with."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from edge.control.commands.actions import Action, Command, Reply
from edge.control.records import OrderEntry
from edge.files.orders.reader import read_orders
from edge.files.schema import shown
from edge.files.site.site_file import Site
from edge.hmi.access.audit import Audit
from edge.hmi.access.authenticator import Doorkeeper
from edge.hmi.console import Console
from edge.hmi.forecast import Forecasts
from edge.journal.history import History
from edge.plant.calendar import EPOCH
from edge.plant.model import Order

_ANSWER_S = 20.0

Result = TypeVar("Result")


class Desk:
    def __init__(self, console: Console, site: Site) -> None:
        self.console, self.site = console, site
        self.history = History(site.state_dir)
        self.forecasts = Forecasts()
        self.audit = Audit(console)
        self.commands = 0
        """How many have been answered. Pages drawn before the latest are out of date."""
        # One thread for each kind of work bounds its memory and its share of the interpreter lock, and a
        # long upload or a burst of logins cannot hold up the screens.
        self._hashing, self._quick, self._slow = (ThreadPoolExecutor(1, "hmi") for _ in range(3))
        self.doorkeeper = Doorkeeper(site, self.audit, self._hashing)

    async def quickly(self, work: Callable[[], Result]) -> Result:
        """Draw a screen or read a page of the journal."""
        return await asyncio.get_running_loop().run_in_executor(self._quick, work)

    async def slowly(self, work: Callable[[], Result]) -> Result:
        """Read an order table or write a report."""
        return await asyncio.get_running_loop().run_in_executor(self._slow, work)

    def stalled(self) -> bool:
        """The scan has stopped, so the view is old whatever it says."""
        settings = self.site.settings
        return self.console.timings().scan_age_s > max(5.0, settings.stale_s + 2 * settings.scan_s)

    def entry(self, order_id: str) -> OrderEntry:
        """An order, live or closed."""
        entry = self.console.view().book.entries.get(order_id) or self.history.entry(order_id)
        if entry is None:
            raise HTTPException(404, f"There is no order {shown(order_id)}.")
        return entry

    def read_table(self, data: bytes, name: str) -> tuple[Order, ...]:
        plant, zone = self.site.settings.plant, self.site.settings.calendar.zone
        return read_orders(data, name, plant, origin=EPOCH, zone=zone, form=self.site.orders)

    async def submit(self, user: str, action: Action) -> Reply:
        """Carry out an action, or raise the refusal."""
        if self.stalled():
            raise HTTPException(503, "The controller has stopped scanning. Nothing was changed.")
        try:
            reply = await asyncio.wait_for(self.console.submit(Command(user, action)), _ANSWER_S)
        except TimeoutError:
            raise HTTPException(
                504, "The controller has not answered. Check whether this was done."
            ) from None
        self.commands += 1
        if not reply.done:
            raise HTTPException(503 if self.console.view().journal_fault else 409, reply.text)
        return reply

    def close(self) -> None:
        for executor in (self._hashing, self._quick, self._slow):
            executor.shutdown(wait=False, cancel_futures=True)


def desk_of(request: Request) -> Desk:
    desk: Desk = request.app.state.desk
    return desk
