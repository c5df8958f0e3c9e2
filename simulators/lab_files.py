"""Delivers the laboratory's results as CSV files, one for each sample."""

from __future__ import annotations

import csv
import io
from datetime import UTC, datetime
from pathlib import Path

import structlog

from edge.files.document import replace_file
from edge.files.problems import InputError
from edge.plant.samples import Sample
from simulators.plc import VirtualPlc


def sample_csv(sample: Sample) -> str:
    text = io.StringIO()
    taken = datetime.fromtimestamp(round(60 * (sample.taken_min or 0.0)), UTC).isoformat()
    grades = [f"{grade:.5f}" for grade in sample.grades.values()]
    csv.writer(text).writerows(
        [["Sample", "Order", "Taken", *sample.grades], [sample.id, sample.order, taken, *grades]]
    )
    return text.getvalue()


class LabFolder:
    def __init__(self, folder: Path, plc: VirtualPlc) -> None:
        self._folder, self._plc = folder, plc
        self._undelivered: list[Sample] = []

    def deliver(self) -> None:
        """A full disk does not stop the plant; the next result tries again."""
        if not (come := self._plc.laboratory.results(self._plc.minutes)):
            return
        self._undelivered += come
        try:
            while self._undelivered:
                replace_file(
                    self._folder / f"{self._undelivered[0].id}.csv", sample_csv(self._undelivered[0])
                )
                del self._undelivered[0]
        except InputError as error:
            structlog.get_logger().error("sample not delivered", cause=str(error))
