"""Each safeguard taken out, to show that the campaign notices. The product has no such switches."""

from contextlib import ExitStack, contextmanager
from dataclasses import replace
from unittest.mock import patch

from edge.control import decide
from edge.control.handshake import site_change, tracking
from edge.control.inputs import process_image
from edge.control.inputs.stability import Stability
from edge.control.records import Phase
from edge.control.scheduling import review
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.journal.journal import Journal
from edge.service.scan import Scanner


def _check_word():
    yield patch("edge.control.handshake.payload.check", lambda *_: 0)
    yield patch("simulators.program.check_word", lambda *_: 0)
    yield patch("tests.campaign.operator.check_word", lambda *_: 0)


def _journal_first():
    """The commit comes after the writes. The audit waits for it, so that only what a crash costs counts."""
    decide_and_journal, write = Scanner._decide_and_journal, Scanner._write

    async def decide_only(scanner, inputs):
        with patch.object(scanner._journal, "append"):
            return await decide_and_journal(scanner, inputs)

    async def write_then_journal(scanner, decision, read_tick):
        with patch("tests.campaign.audit.Audit.on_scan"):
            await write(scanner, decision, read_tick)
        if decision.changes and not scanner._journal_fault:
            Journal.append(scanner._journal, decision.changes)

    yield patch.object(Scanner, "_decide_and_journal", decide_only)
    yield patch.object(Scanner, "_write", write_then_journal)
    yield patch("tests.campaign.audit.Audit.on_write")


def _fresh_check():
    """An offer is judged when it is made, and afterwards only on the quality of its silos' signals."""

    violation = ProjectedStock.violation

    def bad_signals(projected, work):
        why = violation(projected, work)
        return why if why and "cannot be trusted" in why else None

    def review_lightly(*arguments):
        with patch.object(ProjectedStock, "violation", bad_signals):
            return review.review(*arguments)

    yield patch.object(decide, "review", review_lightly)


def _ids_after_restart():
    """A restarted controller takes its unfinished steps for not run, and asks the PLC nothing."""
    reconcile_with_site = site_change.reconcile_with_site

    def start_again(tx):
        for step in list(tx.steps.values()):
            tx.put_step(replace(step, phase=Phase.WITHDRAWN), "dropped at the restart")
        reconcile_with_site(tx)

    def trust(tx, channel, plc, stable):
        if plc.done_id not in tx.steps:
            tx.retain(settled={**tx.retained.settled, channel: plc.done_id})

    yield patch.object(site_change, "reconcile_with_site", start_again)
    yield patch.object(tracking, "_notice_unknown_steps", trust)
    yield patch.object(tracking, "_skip_foreign_ids", lambda *_: None)


def _quality():
    yield patch.object(process_image, "_is_good", lambda reading: reading.value is not None)


def _two_images():
    for verdict in ("settled", "certain"):
        yield patch.object(Stability, verdict, property(lambda _: True))


def _heartbeat():
    observe = decide.observe

    def always_fresh(*arguments):
        monitor = observe(*arguments)
        return replace(monitor, fresh=monitor.image is not None)

    yield patch.object(decide, "observe", always_fresh)


SAFEGUARDS = {
    "check-word": _check_word,
    "journal-first": _journal_first,
    "fresh-check": _fresh_check,
    "ids-after-restart": _ids_after_restart,
    "quality": _quality,
    "two-images": _two_images,
    "heartbeat": _heartbeat,
}


@contextmanager
def without(safeguard):
    with ExitStack() as stack:
        for removal in SAFEGUARDS[safeguard]() if safeguard else ():
            stack.enter_context(removal)
        yield
