"""Repairs taken out, to show that the exploration notices. The product has no such switches."""

from contextlib import nullcontext
from unittest.mock import patch

from edge.control import decide
from edge.control.handshake import table, tracking
from edge.control.handshake.table import Trigger
from edge.control.inputs import stability


def _first_step_proof():
    """An unchanged StartedId proves that a step never started, even if it is the 0 that a reset leaves."""
    return patch.object(table, "_never_started", lambda step, _, plc: plc.started_id == step.after_id)


def _withheld_heartbeat():
    return patch.object(decide, "_may_hold_an_old_release", lambda *_: False)


def _settled_outcome():
    return patch.object(stability, "BEATS_TO_SETTLE", 0)


def _end_of_a_recall():
    """A recalled step that never started stays recalled."""
    apply = tracking._apply

    def apply_others(tx, step, trigger, *more):
        apply(tx, step, None if trigger is Trigger.NEVER_STARTED else trigger, *more)

    return patch.object(tracking, "_apply", apply_others)


REPAIRS = {
    "first-step-proof": _first_step_proof,
    "withheld-heartbeat": _withheld_heartbeat,
    "settled-outcome": _settled_outcome,
    "end-of-a-recall": _end_of_a_recall,
}


def without(repair):
    return REPAIRS[repair]() if repair else nullcontext()
