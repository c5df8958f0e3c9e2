import sys

import psutil

from edge.planning.generate import Size, generate
from edge.planning.planner import make_plan
from edge.plant.plan import Method, PlanRequest
from edge.plant.rules import violations
from edge.service.search_pool import ProcessPool


def test_two_workers_repeat_too_and_leave_no_process():
    request = PlanRequest(generate(Size(16), 2), Method(seconds=200, iterations=60))
    before = set(psutil.Process().children())
    workers = set()

    def note_workers(_):
        workers.update(set(psutil.Process().children()) - before)

    one = make_plan(request, pool=ProcessPool(1), progress=note_workers)
    assert one.plan == make_plan(request, pool=ProcessPool(1)).plan
    assert violations(request.scenario, one.plan) == []
    assert len(workers) == 1
    assert set(psutil.Process().children()) <= before


def test_the_search_continues_without_a_worker_that_cannot_start(monkeypatch, tmp_path):
    request = PlanRequest(generate(Size(16), 2), Method(seconds=200, iterations=20))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "gone"))
    assert make_plan(request, pool=ProcessPool(1)).plan == make_plan(request).plan
