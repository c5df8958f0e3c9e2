"""A shift's steps as CSV, one row for each. docs/reports.md lists the columns."""

from __future__ import annotations

import re

from edge.control.records.steps import BlendWork, Step, channel_name
from edge.files.table.delimited import inert, write_delimited
from edge.hmi.report.shift import ShiftRecord, actual_t, setpoints_kg
from edge.hmi.samples import compare
from edge.plant.model import Plant
from edge.plant.samples import SampleRecord, SampleState

Field = str | float | None

_COLUMNS = (
    "offer", "channel", "order", "material", "phase", "result", "planned_t", "actual_t", "offered",
    "acknowledged", "acknowledged_by", "started", "ended", "due", "late_min", "note",
)  # fmt: skip


def shift_csv(record: ShiftRecord, decimal: str = ".") -> str:
    """It starts with a byte-order mark, or Excel would read it in the local code page."""
    plant, steps = record.settings.plant, record.steps
    # The site file may have changed since the shift, so the journal's own names count too.
    blends = [step.work for step in steps if isinstance(step.work, BlendWork)]
    parameters = [p.name for p in plant.parameters] + [name for work in blends for name in work.grades]
    silos = [silo.name for silo in plant.silos]
    silos += [name for step in steps for name in (*step.stock, *(step.outcome.kg if step.outcome else ()))]
    parameters, silos = list(dict.fromkeys(parameters)), list(dict.fromkeys(silos))
    header: list[Field] = [*_COLUMNS]
    header += [f"{name}_{what}" for name in parameters for what in ("target", "predicted", "actual")]
    header += [f"{name}_{what}_kg" for name in silos for what in ("setpoint", "actual")]
    header += ["risk_pct", "samples", "flagged", *(f"{name}_measured" for name in parameters)]
    header += ["asked_by", "waiver"]
    rows = [header]
    for step in steps:
        samples = _sample_fields(plant, step, record.step_samples.get(step.id, []), parameters, decimal)
        overruled = step.asked_by, step.waiver.text if step.waiver else ""
        rows.append([*_row(record, step, parameters, silos), *samples, *overruled])
    return "\ufeff" + write_delimited(([_as_text(field) for field in row] for row in rows), decimal)


def _row(record: ShiftRecord, step: Step, parameters: list[str], silos: list[str]) -> list[Field]:
    def when(minutes: float | None) -> Field:
        return None if minutes is None else record.settings.calendar.local(minutes).isoformat(" ")

    work, ack, outcome, setpoints = step.work, step.ack, step.outcome, setpoints_kg(step)
    order = work.order if isinstance(work, BlendWork) else None
    row: list[Field] = [step.id, channel_name(step.channel), step.order_id]
    row += [work.order.material if isinstance(work, BlendWork) else work.material, step.phase.value]
    row += [outcome.result if outcome else None, sum(setpoints.values()) / 1000, actual_t(step)]
    row += [when(step.offered_min), when(ack.at_min if ack else None), ack.user if ack else None]
    row += [when(step.started_min), when(step.ended_min), when(order.due_min if order else None)]
    late_min = max(0.0, step.ended_min - order.due_min) if order and outcome and step.ended_min else None
    row += [_rounded(late_min, 1), step.note]
    for name in parameters:
        target = order.spec[name].target if order and name in order.spec else None
        predicted = work.grades.get(name) if isinstance(work, BlendWork) else None
        actual = outcome.grades.get(name) if outcome and outcome.grades else None
        row += [_rounded(grade, 4) for grade in (target, predicted, actual)]
    for name in silos:
        row += [
            setpoints.get(name),
            outcome.kg.get(name, 0 if name in setpoints else None) if outcome else None,
        ]
    return row


def _sample_fields(
    plant: Plant, step: Step, records: list[SampleRecord], parameters: list[str], decimal: str
) -> list[Field]:
    """A parameter's value is that of the last sample to come. One that was set aside counts only if alone."""
    risk = step.work.risk if isinstance(step.work, BlendWork) else None
    records = [record for record in records if record.state is not SampleState.WITHDRAWN]
    measured: dict[str, Field] = {}
    for record in sorted(records, key=lambda record: record.state is not SampleState.SET_ASIDE):
        for cell in compare(record, parameters, plant):
            if cell.measured is not None:
                limit = f"<{cell.measured:.7f}".rstrip("0").rstrip(".").replace(".", decimal)
                measured[cell.name] = limit if cell.below else cell.measured
    return [
        None if risk is None else round(100 * risk, 2),
        " | ".join(r.sample.id + " (set aside)" * (r.state is SampleState.SET_ASIDE) for r in records),
        " | ".join(breach for record in records for breach in record.breaches),
        *map(measured.get, parameters),
    ]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)


def _as_text(field: Field) -> Field:
    """Escape formulas, also those that would appear if a spreadsheet split at another separator."""
    if not isinstance(field, str):
        return field
    return inert(re.sub(r"""([,;\t\r\n][ "]*)(?=[=+\-@])""", r"\1'", field))
