"""Each safeguard taken out, to show that the campaign notices. The product has no such switches."""

from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from math import inf
from typing import NamedTuple
from unittest.mock import patch

from edge.control import decide
from edge.control.commands import approval, bookings, recovery
from edge.control.commands.actions import Refused
from edge.control.estimation import inventory, known_levels
from edge.control.handshake import outcome, site_change, table, tracking
from edge.control.inputs import process_image
from edge.control.inputs.stability import Stability
from edge.control.records.steps import Phase
from edge.control.scheduling import review, timeline
from edge.control.scheduling.projected_stock import ProjectedStock
from edge.journal.journal import Journal
from edge.service.scan import Scanner
from tests.campaign.audit.audit import Audit
from tests.campaign.shift import Focus


class Safeguard(NamedTuple):
    removal: Callable
    focus: Focus


SAFEGUARDS = {}


def safeguard(*faults, **focus):
    """`faults` are the kinds that need it, for a quick trial."""

    def register(removal):
        SAFEGUARDS[removal.__name__.strip("_").replace("_", "-")] = Safeguard(removal, Focus(faults, **focus))
        return removal

    return register


@safeguard("overwritten")
def _check_word():
    """The Check word over an offer's values"""
    yield patch("edge.control.handshake.payload.check", lambda *_: 0)
    yield patch("simulators.program.check_word", lambda *_: 0)
    yield patch("tests.campaign.operator.check_word", lambda *_: 0)


@safeguard("crash_in_a_scan")
def _journal_first():
    """Journalling before writing"""
    # The audit waits for the commit, so that only what a crash costs counts.
    decide_and_journal, write = Scanner._decide_and_journal, Scanner._write

    async def decide_only(scanner, inputs):
        with patch.object(scanner._journal, "append"):
            return await decide_and_journal(scanner, inputs)

    async def write_then_journal(scanner, decision, read_tick):
        written = []
        with patch.object(Audit, "on_scan"), patch.object(Audit, "on_write", written.append):
            await write(scanner, decision, read_tick)
        if decision.changes and not scanner._journal_fault:
            Journal.append(scanner._journal, decision.changes)
        for values in written:
            scanner._plc.audit.on_write(values)

    yield patch.object(Scanner, "_decide_and_journal", decide_only)
    yield patch.object(Scanner, "_write", write_then_journal)


@safeguard("new_assay")
def _fresh_check():
    """Checking an offer again at its release"""
    violation = ProjectedStock.violation

    def bad_signals(projected, work):
        why = violation(projected, work)
        return why if why and "cannot be trusted" in why else None

    def review_lightly(*arguments):
        with patch.object(ProjectedStock, "violation", bad_signals):
            return review.review(*arguments)

    yield patch.object(decide, "review", review_lightly)


@safeguard("crash_between_scans")
def _ids_after_restart():
    """Reading the PLC's ids after a restart"""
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


@safeguard("bad_quality")
def _quality():
    """Checking a value's quality"""
    yield patch.object(process_image, "_is_good", lambda reading: reading.value is not None)


@safeguard("torn_reads")
def _settling():
    """Believing a value only once it has settled"""
    yield patch.object(Stability, "settled", property(lambda _: True))


@safeguard("cpu_stops")
def _heartbeat():
    """Acting only on an image whose heartbeat has moved"""
    observe = decide.observe

    def always_fresh(*arguments):
        monitor = observe(*arguments)
        return replace(monitor, fresh=monitor.image is not None)

    yield patch.object(decide, "observe", always_fresh)


def _nothing(*_):
    return None


@safeguard("wrong_id_that_fits", modes=["each"])
def _two_images():
    """Believing a press only on two images"""
    track = tracking.track

    def at_once(tx, monitor, *rest):
        channels = {
            n: replace(c, answers=replace(c.answers, repeated=True)) for n, c in monitor.channels.items()
        }
        return track(tx, replace(monitor, channels=channels), *rest)

    yield patch.object(tracking, "track", at_once)


@safeguard("plc_restarts", "long_outage", "crash_in_a_scan")
def _proof_of_no_start():
    """Asking for proof that a recalled step never started, and comparing levels"""
    yield patch.object(table, "_never_started", lambda *_: True)
    yield from _inventory()  # It would notice most of these steps too.


@safeguard("not_ready", "long_outage")
def _ack_expiry():
    """The expiry of an acknowledgement"""
    yield patch.object(review, "has_expired", _nothing)


@safeguard("long_outage", modes=["each"])
def _outage_press():
    """Dating a press from the start of an outage"""
    read = tracking.read_plant_hmi
    yield patch.object(tracking, "read_plant_hmi", lambda tx, offer, plc, _: read(tx, offer, plc, tx.now))


@safeguard("link_down", "not_ready", modes=["shift"])
def _approval_end():
    """The end of an approval with its shift"""
    reason = approval._reason_to_end

    def never_over(tx, given):
        return reason(tx, replace(given, until_min=tx.settings.calendar.shift_at(tx.now_min).end_min))

    yield patch.object(approval, "_reason_to_end", never_over)


@safeguard("tripper_sticks", "fill_breaks_off", "write_fails", "remote_drops", modes=["shift"])
def _approval_spent():
    """Spending an approved step at its release"""
    yield patch.object(approval, "spend", _nothing)


@safeguard("new_assay", modes=["shift"])
def _approval_grades():
    """The grades in an approval"""
    yield patch.object(approval, "window", lambda _: inf)


@safeguard("approval_is_revoked", modes=["shift"])
def _revocation():
    """Revoking an approval"""
    yield patch.object(approval, "revoke", lambda *_: "The approval was revoked")


@safeguard("journal_is_lost", modes=["shift"], count=(1, 2), journal_loss=1.0)
def _restored_approval():
    """Ending the approval of a backup that is restored"""
    yield patch.object(approval, "end_if_restored", _nothing)


@safeguard("order_is_made_by_hand")
def _inventory():
    """Comparing each level with what the silo should hold"""
    yield patch.object(inventory, "_reconcile_silo", lambda tx, silo, now, *_: now)


@safeguard("fill_is_undone_by_hand")
def _stuck_proof():
    """Taking a level as stuck only if it was seen to stand still"""
    after = known_levels.after
    yield patch.object(known_levels, "after", lambda known, change_t, *_: after(known, change_t, True))


@safeguard("stop_is_entered")
def _stops():
    """Keeping steps out of the calendar's stops"""
    yield patch.object(bookings, "_store", _nothing)


@safeguard("shadow_mode")
def _shadow_check():
    """Checking the order book after shadow mode"""
    reconcile_with_site = site_change.reconcile_with_site

    def forget_the_mode(tx):
        tx.retain(was_shadow=False)
        reconcile_with_site(tx)

    yield patch.object(site_change, "reconcile_with_site", forget_the_mode)


@safeguard("site_is_renumbered")
def _numbering():
    """The site file's numbering in the journal, and comparing levels"""
    yield patch.object(site_change, "adopt_numbering", _nothing)
    yield from _inventory()  # It would notice most swaps too.


@safeguard("fill_breaks_off")
def _mixed_silo():
    """Checking a silo after a failed fill of another material"""
    yield patch.object(outcome, "_check_for_a_mix", _nothing)


@safeguard("feeder_jams")
def _reserved_line():
    """Keeping other orders off a line with an unfinished batch"""
    reserved = timeline._reserved_lines

    def only_to_complete(tx):
        return {line: name for line, name in reserved(tx).items() if tx.entries[name].status == "open"}

    yield patch.object(timeline, "_reserved_lines", only_to_complete)


@safeguard("operator_is_away")
def _standstill_alarm():
    """The alarm on a standstill that has no other"""
    yield patch.object(decide, "standstill_condition", _nothing)


@safeguard("plc_restarts")
def _abandon():
    """Declaring a step not running"""

    def refuse(*_):
        raise Refused("There is no such command")

    yield patch.object(recovery, "abandon_step", refuse)


@contextmanager
def without(name):
    with ExitStack() as stack:
        for removal in SAFEGUARDS[name].removal() if name else ():
            stack.enter_context(removal)
        yield
