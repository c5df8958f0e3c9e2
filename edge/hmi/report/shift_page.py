"""A shift as one self-contained HTML page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from markupsafe import Markup

from edge.control.records.steps import BlendWork, FillWork, Phase, Step
from edge.hmi.report.charts import WIDTH
from edge.hmi.report.control_chart import control_charts
from edge.hmi.report.drawing import TimeWindow
from edge.hmi.report.gantt import DueBlend, draw_gantt
from edge.hmi.report.levels import Level, draw_levels
from edge.hmi.report.pages import arpd_text, grade_cells, render
from edge.hmi.report.shift import ShiftRecord, actual_t, setpoints_kg
from edge.hmi.samples import STATE_LABELS, compare, parameters_of
from edge.hmi.screens.labels import EVENT_KINDS
from edge.plant.figures import Made, batch_figures
from edge.plant.model import Limits
from edge.plant.plan import Blend, Fill
from edge.plant.text import Text

_MAX_EVENTS = 500


def shift_page(record: ShiftRecord) -> str:
    plant, local = record.settings.plant, record.settings.calendar.local
    shift = record.shift

    def label(minutes: float) -> str:
        moment = local(minutes)
        near = shift.start_min - 60 <= minutes <= shift.end_min and shift.end_min - shift.start_min < 1380
        if near:
            return f"{moment:%H:%M}"
        if abs(minutes - shift.start_min) > 180 * 1440:
            return Text("{day} {date:%b %Y %H:%M}", day=moment.day, date=moment)
        return Text("{day} {date:%b %H:%M}", day=moment.day, date=moment)

    start = local(shift.start_min)
    midnight_min = shift.start_min - start.hour * 60 - start.minute
    window = TimeWindow(label, shift.start_min, shift.end_min, midnight_min=midnight_min)
    ran = [step for step in record.steps if step.phase is not Phase.REJECTED]
    blends = [
        (step, grade_cells(plant, step.outcome.grades if step.outcome else None, step.work.order.spec))
        for step in ran
        if isinstance(step.work, BlendWork)
    ]
    batches = list(_batches(record))
    found = batch_figures(plant, batches)
    events = [event for event in record.events if event.kind in EVENT_KINDS]
    samples = [sample for own in record.step_samples.values() for sample in own] + record.other_samples
    samples.sort(key=lambda sample: sample.at_min)
    measured = parameters_of(plant, samples)
    return render(
        "shift.html",
        record=record,
        plant=plant,
        start=start,
        end=local(shift.end_min),
        figures=found,
        arpd=arpd_text(found.arpd),
        late=sum(batch.tardiness_min > 1e-6 for batch in batches),
        made_t=sum(entry.dosed.tonnes for entry in record.made if entry.dosed),
        blends=blends,
        fills=[step for step in ran if isinstance(step.work, FillWork)],
        rejected=[step for step in record.steps if step.phase is Phase.REJECTED],
        rejected_by={event.offer: event.user for event in record.events if event.kind == Phase.REJECTED},
        faulty=sum(bool(step.note) for step in ran),
        alarms=sum(event.kind == "alarm" for event in record.events),
        events=events[:_MAX_EVENTS],
        more_events=max(0, len(events) - _MAX_EVENTS),
        samples=[(sample, compare(sample, measured)) for sample in samples],
        measured=measured,
        flagged={sample.sample.order for sample in samples if sample.flags_batch},
        states=STATE_LABELS,
        control_charts=control_charts(plant, samples),
        label=label,
        orders={event.order for event in record.events if event.order} | {e.order.id for e in record.missed},
        setpoints_kg=setpoints_kg,
        actual_t=actual_t,
        gantt=_gantt(record, window),
        levels=draw_levels(plant, _levels(record), window, WIDTH),
    )


def _batches(record: ShiftRecord) -> Iterator[Made]:
    """An order that an operator accepted with its grades unknown has no targets to be measured against."""
    ends = {
        step.order_id: end
        for step, _, end in _steps_that_moved_material(record)
        if end < record.shift.end_min
    }
    for entry in record.made:
        order, grades = entry.order, entry.dosed.grades if entry.dosed else {}
        spec = {name: order.spec.get(name, Limits()) for name in grades}
        yield Made(replace(order, spec=spec), ends.get(order.id, entry.closed_min or 0.0), grades)


def _steps_that_moved_material(record: ShiftRecord) -> Iterator[tuple[Step, float, float]]:
    """Steps that moved material, with their start and end. The controller may not have seen one start."""
    for step in (*record.steps, *record.handed_over):
        if actual_t(step) and (end := step.ended_min) is not None:
            yield step, end - step.minutes if step.started_min is None else step.started_min, end


def _gantt(record: ShiftRecord, window: TimeWindow) -> Markup:
    blends, fills = [], []
    for step, start, end in _steps_that_moved_material(record):
        tonnes = {silo: kg / 1000 for silo, kg in (step.outcome.kg if step.outcome else {}).items()}
        if isinstance(work := step.work, BlendWork):
            blends.append(
                DueBlend(Blend(work.order.id, start, end, tonnes, step.channel), work.order.due_min)
            )
        else:
            fills.append(Fill(work.silo, work.material, sum(tonnes.values()), start, end))
    return draw_gantt(record.settings.plant, blends, fills, window, WIDTH)


def _levels(record: ShiftRecord) -> dict[str, list[Level]]:
    """Levels as measured at each step's release, then changed by the masses that the PLC reported."""
    levels: dict[str, list[Level]] = defaultdict(list)
    for step, start, end in _steps_that_moved_material(record):
        filled = step.work.material if isinstance(step.work, FillWork) else None
        for silo, kg in (step.outcome.kg if step.outcome else {}).items():
            if before := step.stock.get(silo):
                points, material = levels[silo], filled or before.material
                at_min = max(start, points[-1].at_min) if points else start
                points.append(Level(at_min, before.tonnes, material if points else before.material))
                points.append(Level(at_min, before.tonnes, material))
                points.append(Level(end, before.tonnes + (kg if filled else -kg) / 1000, material))
    return levels
