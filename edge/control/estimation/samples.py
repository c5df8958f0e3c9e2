"""Judging each new sample against its order's limits and against what was predicted."""

from __future__ import annotations

from dataclasses import replace

from edge.control.records import UNDER_WAY, ClosedRecords
from edge.control.transaction import Transaction
from edge.plant.grades import breaches
from edge.plant.samples import SampleState


def take_samples(tx: Transaction, stored: ClosedRecords) -> None:
    for record in list(tx.waiting_samples.values()):
        sample = record.sample
        if sample.order is not None:
            if (step := tx.step_of(sample.order)) is not None and step.phase in UNDER_WAY:
                continue
            entry = tx.entries.get(sample.order) or tx.closed_now(sample.order) or stored.orders[sample.order]
            spec = {name: limits for name, limits in entry.order.spec.items() if name in sample.grades}
            record = replace(
                record,
                material=entry.order.material,
                spec=entry.order.spec,
                breaches=tuple(breaches(sample.grades, spec)),
                predicted=entry.dosed.grades if entry.dosed else {},
            )
        note = "The site does not state its instruments"
        tx.put_sample(replace(record, state=SampleState.NOT_USED, note=note))
