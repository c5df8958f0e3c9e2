"""Health and metrics endpoints. They need no login, so neither names an order or a user."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Literal

from fastapi import APIRouter, Request, Response
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector
from pydantic import BaseModel

from edge.control.alarms.alarm import AlarmState, Priority
from edge.control.records.orders import OrderStatus
from edge.control.records.steps import Phase
from edge.hmi.context import AppContext, context_of

router = APIRouter(tags=["monitor"])


class Health(BaseModel):
    status: Literal["ok", "degraded", "failed"]
    scanning: bool
    journal: bool
    plc: bool


@router.api_route("/healthz", methods=["HEAD"], include_in_schema=False)
@router.get("/healthz", responses={503: {"model": Health, "description": "The scan or the journal failed"}})
async def get_health(request: Request, response: Response) -> Health:
    """While the PLC is down the status is `degraded` with code 200, because a restart would not help."""
    context = context_of(request)
    view = context.controller.view()
    scanning, journal = not context.stalled(), not view.journal_fault
    plc = not view.plc_fault and all(link.up for link in view.links)
    if not (scanning and journal):
        response.status_code = 503
        return Health(status="failed", scanning=scanning, journal=journal, plc=plc)
    return Health(status="ok" if plc else "degraded", scanning=scanning, journal=journal, plc=plc)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(request: Request) -> Response:
    """In the Prometheus text format."""
    context = context_of(request)
    registry = CollectorRegistry()
    registry.register(_MetricsCollector(context))
    return Response(
        await context.run_short_task(lambda: generate_latest(registry)), media_type=CONTENT_TYPE_PLAIN_0_0_4
    )


class _MetricsCollector(Collector):
    def __init__(self, context: AppContext) -> None:
        self._context = context

    def collect(self) -> Iterator[Metric]:
        view, timings = self._context.controller.view(), self._context.controller.timings()
        yield SummaryMetricFamily("furnace_edge_scan_seconds", "Scans", timings.scans, timings.scan_total_s)
        yield _gauge("last_scan_seconds", "How long the last scan took", timings.scan_s)
        yield _gauge("scan_age_seconds", "Time since the last scan ended", timings.scan_age_s)
        yield CounterMetricFamily("furnace_edge_plans", "Plans made", timings.plans)
        yield _gauge("planning_seconds", "How long the last plan took", timings.planning_s)
        yield _gauges("link_up", "The connection works", "link", {link.name: link.up for link in view.links})
        yield _gauge("plc_alive", "The PLC's values are trusted", not view.plc_fault)
        yield _gauge("journal_ok", "The journal can be written", not view.journal_fault)
        yield _gauge("remote", "Remote is set on the plant's HMI", view.remote)
        waiting = sum(c.offer.phase is Phase.OFFERED for c in view.channels.values() if c.offer)
        yield _gauge("offers_waiting", "Offers that wait for an acknowledgement", waiting)
        entries = view.book.entries.values()
        live = {s.value: sum(e.status is s for e in entries) for s in (OrderStatus.OPEN, OrderStatus.HELD)}
        yield _gauges("orders", "Orders in the book", "status", live)
        yield _gauge(
            "orders_overdue", "Orders past due", sum(e.order.due_min < view.now_min for e in entries)
        )
        active = [a for a in view.alarms if a.state in (AlarmState.UNACKNOWLEDGED, AlarmState.ACKNOWLEDGED)]
        counts = {p.value: sum(a.condition.priority is p for a in active) for p in Priority}
        yield _gauges("alarms", "Active alarms that are not shelved", "priority", counts)
        if view.planned:
            forecast = self._context.forecasts.of(view)
            yield _gauge("plan_tardiness_seconds", "The plan's total tardiness", forecast.tardiness_min * 60)
            yield _gauge(
                "plan_deviation", "The plan's weighted distance from the targets", forecast.deviation
            )
            yield _gauge("plan_unplanned_orders", "Orders that the plan cannot make", len(forecast.unplanned))


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"furnace_edge_{name}", meaning, value)


def _gauges(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"furnace_edge_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
