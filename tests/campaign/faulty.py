"""A journal and a solver that go wrong on demand.

A trap is armed by name and springs at one of its next chances, so it hits the handshake, not an idle scan.
"""

import structlog

from edge.control.scheduling.jobs import Failed
from edge.journal.database import JournalError
from edge.journal.journal import Journal
from tests.campaign.bench import Solver


class Crash(BaseException):
    """The controller's process dies here."""


class Traps:
    def __init__(self, chance):
        self.chance, self.armed = chance, {}

    def arm(self, name, within):
        self.armed[name] = self.chance.randrange(within)

    def springs(self, name):
        if name not in self.armed:
            return False
        self.armed[name] -= 1
        if self.armed[name] >= 0:
            return False
        del self.armed[name]
        structlog.get_logger().info("campaign_trap", trap=name)
        return True

    def maybe_crash(self):
        if self.springs("crash between journal and write"):
            raise Crash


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
