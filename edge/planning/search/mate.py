"""The process that `Crew` starts: one more search of the same request, on another seed."""

from __future__ import annotations

import sys

from edge.planning.aspt import dss_aspt
from edge.planning.problem import Problem
from edge.planning.search.crew import Channel
from edge.planning.search.draft import Portable, portable
from edge.planning.search.run import Search


def main() -> None:
    channel = Channel(sys.stdin.buffer, sys.stdout.buffer)

    def trade(own: Portable) -> list[Portable]:
        channel.send(("trade", own))
        message = channel.receive(channel.ended.is_set)
        return list(message[1]) if message and message[0] == "trade" else []

    if (message := channel.receive(channel.ended.is_set)) and message[0] == "start":
        request, number, deadline = message[1]
        aspt = dss_aspt(Problem(request.scenario))
        search = Search(aspt, request.method, deadline, stop=channel.ended.is_set, number=number)
        search.run(trade=trade)
        channel.send(("final", portable(search.shop.best)))
    channel.reader.join()


if __name__ == "__main__":
    main()
