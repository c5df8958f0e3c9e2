"""Adaptive Shortest Processing Time: the dispatch rule of the study's Algorithm 1."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from math import inf
from typing import TypeVar

Work = TypeVar("Work")
Machine = TypeVar("Machine")


def earliest_finish(
    jobs: Sequence[Work],
    machines: Iterable[Machine],
    finish: Callable[[Work, Machine], float],
    at_best: Callable[[Work], float] = lambda _: -inf,
) -> tuple[Work, Machine]:
    """The job and machine that would finish first. Of equals, the first job and then the first machine.

    `at_best` is a lower bound on a job's finish. It spares calls of `finish`, which may solve a programme.
    """
    options = list(machines)
    best = (inf, 0, 0)
    for bound, j in sorted((at_best(job), j) for j, job in enumerate(jobs)):
        if bound > best[0]:
            break
        best = min(best, *[(finish(jobs[j], machine), j, m) for m, machine in enumerate(options)])
    return jobs[best[1]], options[best[2]]
