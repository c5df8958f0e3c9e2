"""A request for `search`, from DSS_ASPT's plan to the one that is handed out."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import partial

from edge.planning.aspt import dss_aspt
from edge.planning.floor import Floor
from edge.planning.problem import Problem
from edge.planning.search.crew import Crew
from edge.planning.search.draft import unpacked
from edge.planning.search.follow import follow, without_idle_fills
from edge.planning.search.previous import kept, renewals
from edge.planning.search.run import Search
from edge.plant.plan import PlanRequest

_LEAST_SECONDS_FOR_A_CREW = 2.0
_LEAST_ORDERS_FOR_A_CREW = 10


def search(
    problem: Problem,
    request: PlanRequest,
    deadline: float,
    workers: int,
    report: Callable[[Floor, int], None],
    stop: Callable[[], bool],
) -> tuple[Floor, int]:
    """The plan, and the iterations that this process ran."""
    method = request.method
    if method.seconds < _LEAST_SECONDS_FOR_A_CREW or len(problem.jobs) < _LEAST_ORDERS_FOR_A_CREW:
        workers = 1
    with closing(Crew([(request, number, deadline) for number in range(1, workers)])) as crew:
        aspt = dss_aspt(problem)
        if not problem.jobs or not problem.silos:
            return aspt, 0
        report(aspt, 0)
        own = Search(aspt, method, deadline, stop=stop, report=report)
        shop, must_stop = own.shop, own.shop.effort.must_stop
        options = renewals(own.improver, request.previous) if request.previous else []
        own.run(options[-1:], partial(crew.trade, must_stop=must_stop) if workers > 1 else None)
        for plan in [] if own.is_proven() else crew.finish(must_stop):
            shop.offer(follow(problem, unpacked(problem, plan)))
    best = kept(own.improver, options) or shop.best
    tidy = without_idle_fills(best)
    same = tidy.made == best.made and tidy.objective <= best.objective + 1e-9
    return tidy if same and tidy.penalty <= best.penalty * (1 + 1e-12) else best, shop.effort.iterations
