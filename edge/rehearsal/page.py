"""A rehearsal as one self-contained HTML page, drawn from the plant's truth."""

from __future__ import annotations

from edge.hmi.report.charts import WIDTH
from edge.hmi.report.drawing import TimeWindow
from edge.hmi.report.gantt import DueBlend, draw_gantt
from edge.hmi.report.levels import Level, draw_levels
from edge.hmi.report.pages import arpd_text, grade_cells, render
from edge.plant.calendar import to_minutes
from edge.plant.label import plc_label
from edge.plant.plan import Blend, Fill
from edge.rehearsal.result import Rehearsal
from edge.rehearsal.summary import figure_rows
from simulators.ledger import TRIPPER, Step
from simulators.plc import VirtualPlc


def rehearsal_page(found: Rehearsal) -> str:
    plc, plant = found.plc, found.plc.scenario.plant
    moved = sorted((s for s in (*plc.ledger, *plc.hand_ledger) if s.tonnes), key=_period)
    window = TimeWindow(_label, 0.0, 1.02 * max((_period(step)[1] for step in moved), default=60.0) + 1)
    orders = {plc_label(order.id): order for order in plc.scenario.orders}
    blends = [
        DueBlend(Blend(o.id, *_period(step), step.tonnes, plc.channels.index(step.channel) + 1), o.due_min)
        for step in moved
        if (o := orders.get(step.order))
    ]
    fills = [
        Fill(silo, step.material, tonnes, *_period(step))
        for step in moved
        if step.channel == TRIPPER
        for silo, tonnes in step.tonnes.items()
    ]
    return render(
        "rehearsal.html",
        plant=plant,
        found=found,
        orders=[order.id for order in plc.scenario.orders],
        figures=figure_rows(found),
        arpd=arpd_text(found.figures.arpd),
        batches=[(batch, grade_cells(plant, batch.grades, batch.order.spec)) for batch in found.batches],
        origin_min=to_minutes(plc.start),
        label=_label,
        gantt=draw_gantt(plant, blends, fills, window, WIDTH, plc.scenario.stops),
        levels=draw_levels(plant, _levels(plc, moved), window, WIDTH),
    )


def _label(minutes: float) -> str:
    return f"{minutes:,.0f} min"


def _period(step: Step) -> tuple[float, float]:
    return step.start_min or 0.0, step.end_min or 0.0


def _levels(plc: VirtualPlc, moved: list[Step]) -> dict[str, list[Level]]:
    levels = {name: [Level(0.0, stock.tonnes, stock.material)] for name, stock in plc.scenario.stock.items()}
    for step in moved:
        (start_min, end_min), filled = _period(step), step.channel == TRIPPER
        for silo, tonnes in step.tonnes.items():
            before = levels[silo][-1]
            material = step.material if filled else before.material
            levels[silo].append(Level(start_min, before.tonnes, material))
            levels[silo].append(Level(end_min, before.tonnes + (tonnes if filled else -tonnes), material))
    return levels
