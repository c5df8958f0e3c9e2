"""What the laboratory's watched folder takes."""

from __future__ import annotations

from pathlib import Path

from edge.control.commands.actions import AddSamples
from edge.files.samples.reader import read_samples
from edge.files.site.site_file import Site
from edge.journal.history import History
from edge.service.intake import Intake, Submission


def lab_intake(site: Site, folder: Path) -> Intake:
    """A result for an unknown order or silo does not hold up the others. Its file is still refused."""
    history, settings = History(site.state_dir), site.settings

    def read(data: bytes, name: str) -> Submission:
        with history.order_lookup() as is_order:
            reading = read_samples(data, name, settings.plant, settings.calendar, site.lab, is_order)
        return Submission(AddSamples(reading.samples, name, reading.not_used), reading.unmatched)

    return Intake(folder, site.lab.settle_s, settings.calendar.zone, "sample", read)
