"""What all faults share.

A fault is a generator that is given the shift. It runs on to its next `yield` before each scan, and yields
something true once it has had an effect. Its docstring is its row in the campaign's table.
"""

from collections.abc import Callable
from dataclasses import dataclass

from edge.control.records.steps import Phase


@dataclass(frozen=True, slots=True)
class Kind:
    run: Callable
    weight: float
    when: Callable
    """It waits until this is true of the shift."""
    group: str
    """It also waits while another fault of this group is active, unless the group is empty."""

    @property
    def row(self):
        return self.run.__doc__


KINDS = {}


def fault(weight, when=lambda shift: True, group=None):
    def register(run):
        KINDS[run.__name__] = Kind(run, weight, when, run.__name__ if group is None else group)
        return run

    return register


def in_flight(shift):
    """A step has been acknowledged, and its outcome is not journalled yet."""
    return any(step.phase is not Phase.OFFERED for step in shift.steps)


def is_running(shift):
    return shift.scanner is not None and shift.screen is not None


def spring(shift, *traps):
    """Arm one of these traps, each a name and within how many chances it springs, and wait until it has."""
    name, within = shift.chance.choice([trap for trap in traps if trap[0] not in shift.traps.armed] or traps)
    shift.traps.arm(name, within)
    while name in shift.traps.armed and not shift.calm:
        yield
    yield shift.traps.armed.pop(name, None) is None


def pick_silo(shift):
    """Its number. Mostly it is one that a step is about to use."""
    evidence = shift.audit.evidence
    busy = [name for name in evidence.silos for s in shift.steps if any(n.startswith(name) for n in s.stock)]
    return evidence.silos.index(shift.chance.choice(busy * 3 + evidence.silos)) + 1
