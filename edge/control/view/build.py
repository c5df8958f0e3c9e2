"""Building the view from a state."""

from __future__ import annotations

from dataclasses import replace

from edge.control.alarms.annunciator import by_urgency
from edge.control.estimation.inventory import runs_unknown_step
from edge.control.handshake.site_change import described_part, renumbering
from edge.control.inputs.process_image import SiloImage
from edge.control.records.steps import PENDING, UNDER_WAY, Phase, Step
from edge.control.scheduling.proposal import propose
from edge.control.settings import Settings
from edge.control.state import Inputs, State
from edge.control.transaction import Transaction
from edge.control.view.model import ChannelView, View
from edge.plant.text import Text, either


def view_of(settings: Settings, state: State, inputs: Inputs) -> View:
    """`inputs` are those of the scan that left this state."""
    if not state.reconciled_with_site:
        state = replace(state, book=described_part(settings.plant, state.book))
    image, fault = state.monitor.shown, _plc_fault(state, inputs)
    unread = tuple(SiloImage(silo.name, None, False, False, fault) for silo in settings.plant.silos)
    tx = Transaction(settings, state.book, state.now_min, inputs.now_s, inputs.tick)
    channels, times = {}, state.times(tx)
    for channel in range(settings.plant.lines + 1):
        steps = [step for step in state.book.steps.values() if step.channel == channel]
        offer = next((step for step in steps if step.phase in PENDING), None)
        channels[channel] = ChannelView(
            channel,
            ready=image is not None and channel in image.channels and image.channels[channel].ready,
            running=next((step for step in steps if step.phase in UNDER_WAY), None),
            offer=offer and replace(offer, why=state.why_next(offer, times)),
            foreign_id=_foreign_id(state, channel),
            waiting=fault or _waiting(settings, state, inputs, offer, channel),
        )
    return View(
        settings=settings,
        now_min=state.now_min,
        now_s=inputs.now_s,
        shift=settings.calendar.shift_at(state.now_min),
        links=inputs.links,
        plc_fault=fault,
        journal_fault=inputs.journal_fault,
        site_doubt="" if settings.mode == "shadow" else renumbering(state.book.retained, settings.plant),
        remote=image is not None and image.remote,
        tripper_at=image.tripper_at if image else None,
        silos=tuple(
            _with_assay(settings, state, _with_moisture(state, silo)) for silo in image.silos.values()
        )
        if image
        else unread,
        channels=channels,
        book=state.book,
        planned=state.progress.planned,
        times=times,
        planning=state.progress.planning,
        proposal=propose(tx, state.progress),
        estimates=state.estimator.estimates if settings.plant.instruments else None,
        alarms=by_urgency(state.alarms.values()),
        image=state.image,
    )


def _with_moisture(state: State, silo: SiloImage) -> SiloImage:
    known = state.book.retained.moisture.get(silo.name)
    return replace(silo, stock=replace(silo.stock, moisture_pct=known.pct)) if known and silo.stock else silo


def _with_assay(settings: Settings, state: State, silo: SiloImage) -> SiloImage:
    """Where the PLC has no grades, its image holds the material's nominal ones. Those must not be shown."""
    if settings.assays_from == "plc" or silo.stock is None:
        return silo
    known = state.estimator.estimates.silos.get(silo.name) if state.estimator.estimates else None
    if known is None or known.assay is None:
        return replace(silo, assayed=False)
    return replace(silo, stock=replace(silo.stock, grades=known.assay))


def _foreign_id(state: State, channel: int) -> int | None:
    plc = state.monitor.shown.channels.get(channel) if state.monitor.shown else None
    return plc.started_id if plc and runs_unknown_step(state.book, channel, plc) else None


def _plc_fault(state: State, inputs: Inputs) -> str:
    monitor = state.monitor
    if monitor.shown is not None:
        return ""
    if monitor.fault is None:
        return Text("The PLC's heartbeat is not moving")
    down = [link.name for link in inputs.links if not link.up]
    return (
        Text("No connection to {links}", links=either(down))
        if down and monitor.fault.kind == "missing"
        else monitor.fault.text
    )


def _waiting(settings: Settings, state: State, inputs: Inputs, offer: Step | None, channel: int) -> str:
    if inputs.journal_fault:
        return Text("The journal cannot be written")
    if settings.mode == "shadow":
        return Text("Shadow mode: nothing is written to the PLC")
    if state.book.retained.book_doubt:
        return Text("The order book must be checked")
    if renumbering(state.book.retained, settings.plant):
        return Text("The site file's new numbering must be confirmed")
    if state.own_heartbeat.second_writer(inputs.tick):
        return Text("A second controller writes to the PLC")
    if offer is not None and offer.phase is Phase.OFFERED:
        return Text("Waits for an acknowledgement")
    if offer is None and state.progress.planning:
        return Text("Planning")
    return state.waiting.get(channel, "")
