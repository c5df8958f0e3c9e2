"""What all routes share: the controller, the site, the journal's history and the worker threads."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from starlette.exceptions import HTTPException
from starlette.requests import Request

from edge.control.commands.actions import Action, Command, Reply
from edge.control.records.orders import OrderEntry
from edge.files.orders.fields import OrderFields
from edge.files.orders.reader import OrderReading, inspect_orders
from edge.files.samples.reader import SampleReading, read_samples
from edge.files.schema import shown
from edge.files.site.site_file import Site
from edge.hmi.access.audit import AuditQueue
from edge.hmi.access.authenticator import Authenticator
from edge.hmi.controller_port import ControllerPort
from edge.hmi.forecast import Forecasts
from edge.hmi.language.choice import LanguageChoices
from edge.journal.history import History
from edge.plant.calendar import EPOCH
from edge.plant.text import Text

_REPLY_TIMEOUT_S = 20.0

T = TypeVar("T")


class AppContext:
    def __init__(self, controller: ControllerPort, site: Site) -> None:
        self.controller, self.site = controller, site
        self.history = History(site.state_dir)
        self.forecasts = Forecasts(site.settings.calendar)
        self.languages = LanguageChoices(site.state_dir)
        self.audit = AuditQueue(controller)
        self.commands_answered = 0
        """When this changes, the cached screens are out of date."""
        self.hand_over_lock = asyncio.Lock()
        # Each kind of work has one thread. This limits its memory and its share of the GIL, and a
        # long upload or a burst of logins cannot delay the screens.
        self._hashing, self._short_tasks, self._long_tasks = (ThreadPoolExecutor(1, "hmi") for _ in range(3))
        self.authenticator = Authenticator(site, self.audit, self._hashing)

    async def run_short_task(self, work: Callable[[], T]) -> T:
        """Run work on the thread that renders screens and reads pages of the journal."""
        return await asyncio.get_running_loop().run_in_executor(self._short_tasks, copy_context().run, work)

    async def run_long_task(self, work: Callable[[], T]) -> T:
        """Run work on the thread that reads order tables and writes reports."""
        return await asyncio.get_running_loop().run_in_executor(self._long_tasks, copy_context().run, work)

    def stalled(self) -> bool:
        """Whether scanning has stopped. If so, the view is out of date even if it shows no fault."""
        settings = self.site.settings
        return self.controller.timings().scan_age_s > max(5.0, settings.stale_s + 2 * settings.scan_s)

    def entry(self, order_id: str) -> OrderEntry:
        """An order, live or closed."""
        entry = self.controller.view().book.entries.get(order_id) or self.history.entry(order_id)
        if entry is None:
            raise HTTPException(404, Text("There is no order {order_id}.", order_id=shown(order_id)))
        return entry

    def read_table(self, data: bytes, name: str, form: OrderFields) -> OrderReading:
        plant, zone = self.site.settings.plant, self.site.settings.calendar.zone
        largest_t = self.site.settings.largest_batch_t
        return inspect_orders(data, name, plant, origin=EPOCH, zone=zone, form=form, largest_t=largest_t)

    def read_lab_file(self, data: bytes, name: str) -> SampleReading:
        settings = self.site.settings
        with self.history.order_lookup() as is_order:
            return read_samples(data, name, settings.plant, settings.calendar, self.site.lab, is_order)

    async def submit(self, user: str, action: Action) -> Reply:
        """Send an action to the controller. Raises HTTPException if it is refused or not answered."""
        if self.stalled():
            raise HTTPException(503, Text("The controller has stopped scanning. Nothing was changed."))
        try:
            reply = await asyncio.wait_for(self.controller.submit(Command(user, action)), _REPLY_TIMEOUT_S)
        except TimeoutError:
            raise HTTPException(
                504, Text("The controller has not answered. Check whether this was done.")
            ) from None
        self.commands_answered += 1
        if not reply.done:
            raise HTTPException(503 if self.controller.view().journal_fault else 409, reply.text)
        return reply

    def close(self) -> None:
        for executor in (self._hashing, self._short_tasks, self._long_tasks):
            executor.shutdown(wait=False, cancel_futures=True)


def context_of(request: Request) -> AppContext:
    context: AppContext = request.app.state.context
    return context
