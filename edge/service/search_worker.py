"""The process that `ProcessPool` starts: one more search of the same request, with another seed."""

from __future__ import annotations

import sys

from edge.planning.search.run import run_worker
from edge.planning.search.structure import PackedPlan
from edge.service.search_pool import WorkerPipe


def main() -> None:
    pipe = WorkerPipe(sys.stdin.buffer, sys.stdout.buffer)

    def exchange(own: PackedPlan) -> list[PackedPlan]:
        pipe.send(("exchange", own))
        message = pipe.receive(pipe.ended.is_set)
        return list(message[1]) if message and message[0] == "exchange" else []

    if (message := pipe.receive(pipe.ended.is_set)) and message[0] == "start":
        request, number, deadline = message[1]
        pipe.send(("final", run_worker(request, number, deadline, exchange, pipe.ended.is_set)))
    pipe.reader.join()


if __name__ == "__main__":
    main()
