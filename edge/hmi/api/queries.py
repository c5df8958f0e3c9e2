"""GET routes, for any role. Names of orders, silos and alarms may hold any character, so no path has one."""

from __future__ import annotations

from typing import Annotated

from fastapi import APIRouter, Query, Request
from starlette.exceptions import HTTPException

from edge.control.inputs.process_image import SiloImage
from edge.control.records.orders import OrderEntry, OrderStatus
from edge.control.records.steps import Phase, channel_name
from edge.control.view.model import View
from edge.files.problems import InputError
from edge.hmi.api import overrule_bodies, responses
from edge.hmi.api.requests import MAX_ID
from edge.hmi.context import context_of
from edge.journal import follow
from edge.journal.event_rows import cursor_of
from edge.plant.text import Text

router = APIRouter(tags=["read"])

MAX_PAGE = 500

Limit = Annotated[int, Query(ge=1, le=MAX_PAGE)]
OrderId = Annotated[str, Query(max_length=200)]


@router.get("/status")
async def get_status(request: Request) -> responses.PlantStatus:
    """The plant and the controller after the latest scan."""
    context = context_of(request)
    view = context.controller.view()
    calendar, proposal, approval = view.settings.calendar, view.proposal, view.book.retained.approval
    return responses.PlantStatus(
        name=view.settings.plant.name,
        mode=view.settings.mode,
        now=calendar.local(view.now_min),
        shift_start=calendar.local(view.shift.start_min),
        shift_end=calendar.local(view.shift.end_min),
        scanning=not context.stalled(),
        links=[responses.Link.model_validate(link, from_attributes=True) for link in view.links],
        plc_fault=view.plc_fault,
        journal_fault=view.journal_fault,
        book_doubt=view.book.retained.book_doubt,
        site_doubt=view.site_doubt,
        accepted_risk=view.settings.accepted_risk if view.settings.plant.instruments else None,
        remote=view.remote,
        tripper_at=view.tripper_at,
        silos=[_silo(silo, view) for silo in view.silos],
        channels=[
            responses.Channel(
                name=channel_name(c.channel),
                ready=c.ready,
                waiting=c.waiting,
                running=responses.step(c.running, calendar) if c.running else None,
                offer=responses.step(c.offer, calendar) if c.offer else None,
                foreign_step=c.foreign_id,
            )
            for c in view.channels.values()
        ],
        proposal=responses.Proposal(
            plan=proposal.plan,
            until=calendar.local(proposal.until_min),
            work=[responses.work(work) for work in proposal.work],
        )
        if proposal
        else None,
        approval=responses.Approval(
            id=approval.id,
            user=approval.user,
            until=calendar.local(approval.until_min),
            work=[responses.work(work) for work in approval.work],
        )
        if approval
        else None,
        next_order=overrule_bodies.next_order(view),
    )


def _silo(silo: SiloImage, view: View) -> responses.Silo:
    estimate = view.estimates.silos.get(silo.name) if view.estimates and silo.stock else None
    return responses.Silo(
        name=silo.name,
        material=silo.stock.material if silo.stock else None,
        tonnes=silo.stock.tonnes if silo.stock else None,
        grades=dict(silo.stock.grades) if silo.stock and silo.assayed else None,
        moisture_pct=silo.stock.moisture_pct if silo.stock else None,
        available=silo.available,
        out_of_use=view.book.retained.unused_silos.get(silo.name),
        fault=silo.fault,
        estimate=responses.SiloEstimate.model_validate(estimate, from_attributes=True) if estimate else None,
        correction=overrule_bodies.correction(view, silo.name),
    )


@router.get("/offers")
async def list_offers(request: Request) -> list[responses.Step]:
    """The offers that wait for an acknowledgement."""
    view = context_of(request).controller.view()
    offers = [c.offer for c in view.channels.values() if c.offer and c.offer.phase is Phase.OFFERED]
    return [responses.step(offer, view.settings.calendar) for offer in offers]


@router.get("/plan")
async def get_plan(request: Request) -> responses.Plan:
    """The steps that have not ended, with their times and lateness as they stand now."""
    context = context_of(request)
    view = context.controller.view()
    if (planned := view.planned) is None:
        raise HTTPException(404, "There is no plan yet.")

    def answer() -> responses.Plan:
        forecast = context.forecasts.of(view)
        local, origin, plan = view.settings.calendar.local, forecast.origin_min, forecast.plan
        return responses.Plan(
            number=planned.number,
            made=local(planned.origin_min),
            blends=[
                responses.PlannedBlend(
                    order=b.order,
                    line=b.line,
                    start=local(origin + b.start_min),
                    end=local(origin + b.end_min),
                    draws=dict(b.draws),
                )
                for b in plan.blends
            ],
            fills=[
                responses.PlannedFill(
                    silo=f.silo,
                    material=f.material,
                    tonnes=f.tonnes,
                    start=local(origin + f.start_min),
                    end=local(origin + f.end_min),
                )
                for f in plan.fills
            ],
            unplanned=forecast.unplanned,
            tardiness_min=forecast.tardiness_min,
            deviation=forecast.deviation,
        )

    return await context.run_long_task(answer)


@router.get("/orders")
async def list_orders(
    request: Request,
    status: OrderStatus | None = None,
    limit: Limit | None = None,
    offset: Annotated[int, Query(ge=0, le=MAX_ID)] = 0,
) -> list[responses.BookedOrder]:
    """The open and held orders, or those with `status`. Closed ones come newest first, 500 at most."""
    context = context_of(request)
    if len(request.query_params.getlist("status")) > 1:
        raise InputError.at("status", Text("may be given only once"))

    def found() -> list[OrderEntry]:
        if status in (OrderStatus.MADE, OrderStatus.CANCELLED):
            return context.history.latest_closed(limit or MAX_PAGE, status, offset)
        live = context.controller.view().book.entries.values()
        return [entry for entry in live if status in (None, entry.status)][offset:][:limit]

    return await context.run_long_task(lambda: [responses.booked(e, context.site.settings) for e in found()])


@router.get("/order")
async def get_order(request: Request, id: OrderId) -> responses.BookedOrder:
    """One order, also if it is made or cancelled."""
    context = context_of(request)
    return responses.booked(await context.run_short_task(lambda: context.entry(id)), context.site.settings)


@router.get("/alarms")
async def list_alarms(request: Request) -> list[responses.Alarm]:
    """Most urgent first."""
    view = context_of(request).controller.view()
    return [
        responses.Alarm(
            key=alarm.condition.key,
            priority=alarm.condition.priority,
            state=alarm.state,
            title=alarm.condition.title,
            cause=alarm.condition.cause,
            remedy=alarm.condition.remedy,
            since=view.settings.calendar.local(alarm.since_min),
        )
        for alarm in view.alarms
    ]


@router.get("/steps")
async def list_steps(request: Request, limit: Limit = 50, before: int | None = None) -> list[responses.Step]:
    """Finished blends and fills, newest first. For the next page, pass the last `id` as `before`."""
    context = context_of(request)
    steps = await context.run_short_task(lambda: context.history.latest_steps(limit, before_id=before))
    return [responses.step(step, context.site.settings.calendar) for step in steps]


@router.get("/events")
async def list_events(
    request: Request,
    limit: Limit = 50,
    before: int | None = None,
    order: OrderId | None = None,
    after: Annotated[str | None, Query(max_length=100)] = None,
) -> list[responses.Event]:
    """The audit trail, newest first. For the next page, pass the last `seq` as `before`.

    With `after` it is oldest first: pass 0, and then the last event's `cursor`. 409 means that the journal
    has been restored or replaced since, and 410 that the next events are in an archive that is away.
    """
    context = context_of(request)
    if after is not None and before is not None:
        raise InputError.at("after", "cannot be given with `before`")
    if after is not None and not follow.is_cursor(after):
        raise InputError.at("after", "must be an event's `cursor` or `seq`, or 0")
    try:
        events = await context.run_short_task(
            lambda: (
                context.history.latest_events(limit, before_seq=before, order_id=order)
                if after is None
                else follow.events_after(context.history, after, limit, order)
            )
        )
    except (follow.OtherJournal, follow.EventsAway) as error:
        raise HTTPException(409 if isinstance(error, follow.OtherJournal) else 410, str(error)) from None
    local = context.site.settings.calendar.local
    return [
        responses.Event(
            seq=seq,
            cursor=cursor_of(seq, e),
            at=local(e.at_min),
            kind=e.kind,
            text=e.text,
            user=e.user or None,
            order=e.order,
            offer=e.offer,
        )
        for seq, e in events
    ]
