"""Answers "what if": the plan with a change, against the plan without it. It changes nothing."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Callable

from edge.control.scheduling import what_if
from edge.control.scheduling.jobs import Failed, WhatIfJob, WhatIfTimeout
from edge.control.scheduling.what_if import Case, Change, Effects, NoAnswer
from edge.control.settings import Settings
from edge.control.state import Inputs, State
from edge.control.transaction import Transaction
from edge.journal.history import History
from edge.plant.text import Text
from edge.service.solver import WorkerSolver

_PLAN_WAIT_S = 30.0
"""A plan that is being made is the better one to start from."""
_GRACE_S = 5.0


class WhatIfRunner:
    """One question at a time, on the scan's event loop. The work is done on a thread and in the solver."""

    def __init__(
        self,
        settings: Settings,
        latest: Callable[[], tuple[State, Inputs]],
        history: History,
        solver: WorkerSolver,
    ) -> None:
        self._settings, self._latest, self._history, self._solver = settings, latest, history, solver
        self._asked = asyncio.Lock()

    async def answer(self, change: Change) -> Effects:
        """Raises NoAnswer, or Refused if the change itself would be."""
        if self._asked.locked() or self._solver.has_what_if:
            raise NoAnswer(Text("Another what-if is being worked out. Try again in a moment."))
        async with self._asked:
            began = time.monotonic()
            while self._latest()[0].progress.planning and time.monotonic() < began + _PLAN_WAIT_S:
                await asyncio.sleep(self._settings.scan_s)
            without, changed = await asyncio.to_thread(self._cases, *self._latest(), change)
            job = WhatIfJob(without.request, changed.request, began + what_if.MAX_SECONDS - time.monotonic())
            try:
                answer = await asyncio.wait_for(self._solver.what_if(job), job.seconds + _GRACE_S)
            except TimeoutError:
                answer = WhatIfTimeout(job.id)
        if isinstance(answer, WhatIfTimeout):
            raise NoAnswer(Text("The planner found no answer within {n:g} seconds.", n=what_if.MAX_SECONDS))
        if isinstance(answer, Failed):
            raise NoAnswer(Text("The planner has failed: {why}.", why=answer.why))
        return what_if.effects(without, changed, answer)

    def _cases(self, state: State, inputs: Inputs, change: Change) -> tuple[Case, Case]:
        if inputs.journal_fault:
            raise NoAnswer(Text("The journal cannot be used, so the order book is not certain."))
        if state.image is None or state.monitor.shown is None or state.monitor.incomplete:
            raise NoAnswer(Text("The controller has no trustworthy values from the PLC to plan with."))
        without, changed = (
            Transaction(self._settings, state.book, state.now_min, inputs.now_s, inputs.tick)
            for _ in range(2)
        )
        what_if.check_size(without, change.orders)
        known = (
            self._history.entry(order.id) for order in change.orders if order.id not in state.book.entries
        )
        what_if.carry_out(changed, change, {e.order.id: e for e in known if e and not e.live})
        return (
            what_if.case_of(without, state.progress, state.image, state.waits),
            what_if.case_of(changed, state.progress, state.image, state.waits),
        )
