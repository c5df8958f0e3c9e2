"""The overview screen: prompts for the operator, the lines and the tripper, and the silos."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice
from math import ceil

from edge.control.inputs.process_image import SiloImage
from edge.control.records.orders import OrderStatus
from edge.control.records.overrules import Correction
from edge.control.records.steps import TRIPPER, BlendWork, Phase, Step
from edge.control.view.model import View
from edge.hmi.screens import hand_over
from edge.hmi.screens.render_context import RenderContext, ScreenPart, Values
from edge.journal.database import JournalError
from edge.journal.history import History
from edge.plant.calendar import Shift
from edge.plant.estimates import SiloEstimate
from edge.plant.model import Silo
from edge.plant.text import Text, in_context

_MAX_IN_ROW = 20
_UPCOMING = 9
_RECENT_STEPS = 8
_WITHDRAWAL_SHOWN_MIN = 30


@dataclass(frozen=True, slots=True)
class SiloTile:
    silo: Silo
    now: SiloImage
    """With the estimated tonnes and grades, if there is an estimate, and with an operator's correction."""
    read: SiloImage
    estimate: SiloEstimate | None
    state: str
    """A key of `STATES`."""
    feeds: int | None
    """The line that its feeder is running for."""
    offered: bool


STATES = {
    "unknown": (Text("No data"), Text("No data from the PLC")),
    "fault": (Text("Fault"), Text("Signal fault")),
    "filling": (Text("Filling"), Text("Filling")),
    "out": (in_context("silo", "Out"), Text("Out of use")),
    "locked": (Text("Locked"), Text("Locked in the PLC")),
    "corrected": (in_context("silo", "Corr."), in_context("silo", "Corrected")),
    "assay": (Text("Assay…"), Text("Waits for assay")),
    "fill-blocked": (Text("No fill"), Text("Not to be filled")),
    "low": (in_context("silo", "Low"), in_context("silo", "Low")),
    "ready": (Text("Ready"), Text("Assayed")),
}
"""For each state, a short label for narrow tiles and a full label."""


def tiles(view: View) -> list[SiloTile]:
    running = [c.running for c in view.channels.values() if c.running and c.running.phase is Phase.RUNNING]
    busy = {name: step.channel for step in running for name in step.stock}
    offered = {
        name
        for c in view.channels.values()
        if c.offer and c.offer.phase is Phase.OFFERED
        for name in c.offer.stock
    }
    silos = {silo.name: silo for silo in view.settings.plant.silos}
    found = []
    for read in view.silos:
        estimate = view.estimates.silos.get(read.name) if view.estimates and not view.plc_fault else None
        channel = None if view.plc_fault else busy.get(read.name)
        estimated = _estimated(read, estimate, moving=channel is not None)
        now = _corrected(estimated, view.book.retained.corrections.get(read.name))
        state = _state(view, silos[now.name], now, filling=channel == TRIPPER)
        in_offer = now.name in offered and not view.plc_fault
        found.append(SiloTile(silos[now.name], now, read, estimate, state, channel or None, in_offer))
    return found


def _estimated(read: SiloImage, estimate: SiloEstimate | None, moving: bool) -> SiloImage:
    """The estimate counts a step only at its end. Until then the reading shows how the level moves."""
    if estimate is None or read.stock is None:
        return read
    stock = replace(
        read.stock, tonnes=read.stock.tonnes if moving else estimate.tonnes, grades=estimate.grades
    )
    return replace(read, stock=stock, assayed=read.assayed and estimate.assay is not None)


def _corrected(now: SiloImage, correction: Correction | None) -> SiloImage:
    if correction is None or now.stock is None:
        return now
    tonnes = now.stock.tonnes if correction.tonnes is None else correction.tonnes
    return replace(
        now, stock=replace(now.stock, tonnes=tonnes, material=correction.material or now.stock.material)
    )


def _state(view: View, silo: Silo, now: SiloImage, filling: bool) -> str:
    retained = view.book.retained
    if view.plc_fault or now.stock is None:
        return "unknown" if view.plc_fault else "fault"
    holds = {
        "filling": filling,
        "out": silo.name in retained.unused_silos,
        "locked": not now.available,
        "corrected": silo.name in retained.corrections,
        "assay": not now.assayed,
        "fill-blocked": silo.name in retained.no_fill_until_min,
        "low": now.stock.tonnes <= silo.refill_below_t,
    }
    return next((state for state, true in holds.items() if true), "ready")


@lru_cache(maxsize=1)
def _recent(history: History, shift: Shift, _until_changed: object) -> tuple[list[float], list[Step]]:
    """The tonnes of each order made in the shift, and the latest finished steps."""
    closed = history.closed_between(shift.start_min, shift.end_min)
    made = [(entry.dosed or entry.order).tonnes for entry in closed if entry.status is OrderStatus.MADE]
    return made, history.latest_steps(_RECENT_STEPS)


def _withdrawn(view: View, recent: list[Step]) -> dict[int, Step]:
    """By channel, the offer that was just withdrawn, so that the screen can say why."""
    latest = [*recent, *(c.running for c in view.channels.values() if c.running)]
    last = {step.channel: step for step in sorted(latest, key=lambda step: step.id)}
    return {
        channel: step
        for channel, step in last.items()
        if step.phase is Phase.WITHDRAWN and view.now_min - (step.ended_min or 0) < _WITHDRAWAL_SHOWN_MIN
    }


def _values(ctx: RenderContext) -> Values:
    view, forecast = ctx.view, ctx.forecast
    entries = view.book.entries
    try:
        live = (frozenset(entries), frozenset(view.book.steps), view.book.retained.last_id)
        made, recent = _recent(ctx.app.history, view.shift, live)
    except JournalError:
        made, recent = None, []
    taken = {step.work.order.id for step in view.book.steps.values() if isinstance(step.work, BlendWork)}
    ahead = (entries[name] for name in forecast.start_min if name in entries and name not in taken)
    rows = ceil(len(view.silos) / _MAX_IN_ROW) or 1
    return {
        "offers": ctx.offers,
        "unresolved": ctx.unresolved,
        "made": made,
        "withdrawn": _withdrawn(view, recent),
        "due": sum(entry.order.due_min <= view.shift.end_min for entry in entries.values()),
        "overdue": sum(entry.order.due_min < view.now_min for entry in entries.values()),
        "channels": sorted(view.channels.values(), key=lambda c: (c.channel == TRIPPER, c.channel)),
        "upcoming": list(
            islice((entry.order for entry in ahead if entry.status is OrderStatus.OPEN), _UPCOMING)
        ),
        "forecast": forecast,
        "tiles": tiles(view),
        "hand_over": hand_over.on_overview(ctx),
        "states": STATES,
        "rows": rows,
        "columns": ceil(len(view.silos) / rows),
    }


PART = ScreenPart("overview", _values, lambda ctx: ctx.view)
