"""A wire, a journal and a solver that go wrong on demand.

A trap is armed by name and springs at one of its next chances, so it hits the handshake, not an idle scan.
"""

from collections import Counter

from edge.control.scheduling.jobs import Failed
from edge.journal.database import JournalError
from edge.journal.journal import Journal
from edge.plc.link import WriteFailed
from tests.campaign.bench import Solver, Wire


class Crash(BaseException):
    """The controller's process dies here."""


class Traps:
    def __init__(self, chance):
        self.chance, self.armed, self.sprung = chance, {}, Counter()

    def arm(self, name, within):
        self.armed[name] = self.chance.randrange(within)

    def springs(self, name):
        if name not in self.armed:
            return False
        self.armed[name] -= 1
        if self.armed[name] >= 0:
            return False
        del self.armed[name]
        self.sprung[name] += 1
        return True

    def maybe_crash(self):
        if self.springs("crash between journal and write"):
            raise Crash


class FaultyWire(Wire):
    def __init__(self, bench, traps, audit):
        super().__init__(bench.plc)
        self.bench, self.traps, self.audit, self.chance = bench, traps, audit, traps.chance
        self.tearing = False
        self.late = []
        """Writes on their way: scans to go, and values."""
        self._heartbeat = None

    async def read(self):
        if not self.up:
            return {}
        values = self.plc.read()
        self.audit.on_read(
            running_since_last_read=values["Plant.Heartbeat"] != self._heartbeat or self.tearing
        )
        if self.tearing:  # The PLC scans in the middle of the read.
            self.bench.pass_time(0.5)
            changed = {name: value for name, value in self.plc.read().items() if value != values[name]}
            values |= {name: value for name, value in changed.items() if self.chance.random() < 0.5}
        self._heartbeat = values["Plant.Heartbeat"]
        return self.readings(values)

    async def write(self, values):
        if not self.up:
            raise WriteFailed("the link is down")
        if "Edge.Heartbeat" in values:
            return self.land(values)
        traps, chance = self.traps, self.chance
        self.audit.on_write(values)
        traps.maybe_crash()
        if next(iter(values)).endswith("ReleaseId") and chance.random() < 0.5:
            self.deliver(everything=True)  # The worst moment: after the last check, before the start.
        if traps.springs("write lost"):
            raise WriteFailed("timed out")
        if len(values) > 1 and traps.springs("write partial"):
            self.land({name: value for name, value in values.items() if chance.random() < 0.5})
            if chance.random() < 0.3:
                raise Crash
            raise WriteFailed("some values were refused")
        if (len(values) > 1 or chance.random() < 0.4) and traps.springs("write late"):
            landing = dict(list(values.items())[: chance.randint(1, 2 * len(values))])
            self.late.append([chance.choice([1, 2, 3, 5, 10, 40, 80]), landing])
            raise WriteFailed("timed out")
        self.land(values)
        self.bench.pass_time(0.0)
        traps.maybe_crash()
        if traps.springs("write landed, answer lost"):
            raise WriteFailed("timed out")
        return None

    def deliver(self, everything=False):
        for write in list(self.late):
            write[0] -= 1
            if everything or write[0] <= 0:
                self.late.remove(write)
                self.land(write[1])


class FaultyJournal(Journal):
    def __init__(self, folder, traps):
        super().__init__(folder)
        self.traps = traps

    def append(self, changes):
        traps = self.traps
        if changes.steps:
            traps.maybe_crash()
        if traps.springs("journal write fails"):
            if traps.chance.random() < 0.5:
                super().append(changes)  # The commit landed, though the disk said otherwise.
            raise JournalError("The journal cannot be written: the disk is full or failing")
        super().append(changes)
        if changes.steps:
            traps.maybe_crash()


class FaultySolver(Solver):
    def __init__(self, traps):
        super().__init__()
        self.traps, self.hung, self.dead = traps, False, []

    def ask(self, job):
        if self.traps.springs("planner dies"):
            self.dead.append(Failed(job.id, "its process ended"))
        else:
            self.hung = self.hung or self.traps.springs("planner hangs")
            super().ask(job)

    def answers(self):
        dead, self.dead = self.dead, []
        return dead if self.hung else [*dead, *super().answers()]

    def restart(self):
        super().restart()
        self.hung = False
