"""Breadth-first search over the pairs of a controller state and a world, by the number of faults."""

from array import array
from collections import defaultdict
from functools import cache
from sys import intern
from typing import NamedTuple

from tests.exploration import faults
from tests.exploration.audit import Truth, Violation
from tests.exploration.controller import Controller, handshake_alone
from tests.exploration.plc import Plc, Signals
from tests.exploration.values import Numbered
from tests.exploration.world import World, after_scan, ordinary_events

_AFTER_A_STEP = Signals(started_id=1, done_id=1, dosed_kg=990, check=991, order="Z", kg=990, release_id=1)


class Bound(NamedTuple):
    faults: int
    orders: int = 1
    used: bool = False
    """The line has run a step before, so that its ids are not 0."""
    hmis: tuple[str, ...] = ("web",)
    """Where the operator acknowledges: `web`, `plant` or both."""
    steady: bool = True
    """A PLC with nothing to start or end completes a cycle between any two scans."""
    other_restarts: bool = False
    one_offer: bool = False
    """Faults strike only until a second offer is made."""


class Search:
    """`run` stops at a violation with the fewest faults, and `trace` is then a shortest way to it."""

    def __init__(self, bound):
        self.bound, self.violation, self.trace = bound, None, []
        self.counts = []
        """How many states there are with no fault, with up to one, and so on."""
        self._controller, self._worlds = Controller(), Numbered()
        self._numbers, self._controller_of, self._world_of = {}, array("i"), array("i")
        self._parents, self._texts = array("i"), []
        self._sources = defaultdict(lambda: array("i"))
        self._events, self._after_scan = cache(self._list_events), cache(self._scanned)

    def run(self):
        bound, orders = self.bound, "AB"[: self.bound.orders]
        plc = Plc(_AFTER_A_STEP if bound.used else Signals())
        controller, journal = self._controller.first(orders, plc.signals.started_id)
        world = World(bound.steady, bound.hmis, plc, Truth(tuple((order, 0) for order in orders)), journal)
        fewer, layer = {}, defaultdict(list)
        self._reach(controller, self._worlds.number(world), -1, "", layer[0])
        with handshake_alone():
            try:
                for _ in range(bound.faults + 1):
                    self._explore(fewer, layer)
                    self._check_ways_out()
                    self.counts.append(len(self._numbers))
                    fewer, layer = layer, defaultdict(list)
            except Violation as violation:
                self.violation = str(violation)
        return self

    def _explore(self, fewer, layer):
        """Fill `layer` with the states that take one fault more than those in `fewer`. Both are by depth."""
        depth = 0
        while layer[depth] or depth < len(fewer):
            found = layer[depth + 1]
            for number in layer[depth]:
                for target in self._follow(
                    number, self._events(self._world_of[number], ordinary_events), found
                ):
                    self._sources[target].append(number)
            for number in fewer.get(depth, ()):
                self._follow(number, self._faults(number), found)
            depth += 1

    def _faults(self, number):
        bound, controller, world = self.bound, self._controller_of[number], self._world_of[number]
        if bound.one_offer and self._controller.last_id(controller) > 1 + bound.used:
            return
        for fault in (*faults.FAULTS, faults.other_restarts) if bound.other_restarts else faults.FAULTS:
            yield from self._events(world, fault)
        yield from self._events(world, faults.stale_reads, self._controller.last_read(controller))

    def _follow(self, number, events, found):
        controller, targets = self._controller_of[number], []
        for text, world, method, arguments in events:
            try:
                if isinstance(world, Violation):
                    raise world
                moved, effects = method(controller, *arguments) if method else (controller, None)
                if effects is not None:
                    world = self._after_scan(world, effects)
            except Violation:
                self.trace = [*self._trace_to(number), text]
                raise
            targets.append(self._reach(moved, world, number, text, found))
        return targets

    def _reach(self, controller, world, parent, text, found):
        number = self._numbers.setdefault(controller << 32 | world, len(self._parents))
        if number == len(self._parents):
            self._controller_of.append(controller)
            self._world_of.append(world)
            self._parents.append(parent)
            self._texts.append(text)
            found.append(number)
        return number

    def _list_events(self, number, source, *more):
        listed = {}
        for text, after, part in source(self._worlds[number], *more):
            after = after if isinstance(after, Violation) else self._worlds.number(after)
            method = getattr(self._controller, part[0]) if part else None
            text = intern(text if source is ordinary_events else f"FAULT: {text}")
            listed.setdefault((after, part), (text, after, method, part[1:]))
        return tuple(listed.values())

    def _scanned(self, number, effects):
        return self._worlds.number(after_scan(self._worlds[number], self._controller.effects[effects]))

    def _check_ways_out(self):
        """I5 and I7: from each new state, events without a fault lead to one with every order made."""
        first, settled = self.counts[-1] if self.counts else 0, [world.settled for world in self._worlds]
        stuck = {n for n in range(first, len(self._numbers)) if not settled[self._world_of[n]]}
        reached = [number for number in self._sources if number not in stuck]
        while reached:
            for source in self._sources.pop(reached.pop(), ()):
                if source in stuck:
                    stuck.remove(source)
                    reached.append(source)
        if stuck:
            self.trace = self._trace_to(min(stuck))
            raise Violation("I5, I7: from here, nothing gets the orders made")

    def _trace_to(self, number):
        texts = []
        while number > 0:
            texts.append(self._texts[number])
            number = self._parents[number]
        return texts[::-1]
