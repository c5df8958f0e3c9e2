"""The real solver process, with a what-if beside the controller's jobs."""

import asyncio
from contextlib import suppress
from dataclasses import replace

import pytest

from edge.control.scheduling.jobs import Failed, PlanAnswer, PlanJob, WhatIfAnswer, WhatIfJob, WhatIfTimeout
from edge.plant.plan import Method, PlanRequest
from edge.service.solver import WorkerSolver
from tests.campaign.plants import small_plant

SMALL = PlanRequest(small_plant(orders=2), Method("aspt"))
_BOOK = small_plant(orders=900)
LARGE = PlanRequest(replace(_BOOK, orders=tuple(replace(o, due_min=0.0) for o in _BOOK.orders)), Method())
"""Many seconds of work, since its orders cannot be on time."""


@pytest.fixture
async def solver():
    solver = WorkerSolver()
    running = asyncio.create_task(solver.run())
    yield solver
    running.cancel()
    with suppress(asyncio.CancelledError):
        await running


async def answer_to(solver, job):
    solver.ask(job)
    async with asyncio.timeout(120):
        while not (answers := solver.answers()):
            await asyncio.sleep(0.01)
    return answers[0]


async def test_the_controllers_jobs_pass_a_what_if_and_a_restart_fails_only_what_was_running(solver):
    what_if = asyncio.create_task(solver.what_if(WhatIfJob(SMALL, LARGE, seconds=600)))
    await asyncio.sleep(0)
    for number in (1, 2):
        assert isinstance(await answer_to(solver, PlanJob(number, SMALL)), PlanAnswer)
    assert solver.has_what_if
    solver.restart()
    assert isinstance(await answer_to(solver, PlanJob(3, SMALL)), PlanAnswer)
    assert isinstance(await what_if, Failed)

    assert isinstance(await solver.what_if(WhatIfJob(SMALL, LARGE, seconds=0.05)), WhatIfTimeout)
    assert isinstance(await solver.what_if(WhatIfJob(SMALL, SMALL, seconds=600)), WhatIfAnswer)
    assert solver.answers() == []
