"""Moisture in a laboratory's file. It is read like one more parameter, and then set apart."""

from __future__ import annotations

from dataclasses import replace

from edge.plant.model import Parameter, Plant
from edge.plant.samples import Sample

MOISTURE = "Moisture"


def with_moisture(plant: Plant) -> Plant:
    """Only where some material is wet, and no parameter stands for moisture already."""
    taken = {parameter.name.casefold() for parameter in plant.parameters} & {"moisture", "h2o"}
    if taken or not any(material.moisture_pct for material in plant.materials):
        return plant
    materials = (replace(m, feed_grades={**m.feed_grades, MOISTURE: m.moisture_pct}) for m in plant.materials)
    return replace(
        plant, parameters=(*plant.parameters, Parameter(MOISTURE, 0.0)), materials=tuple(materials)
    )


def moisture_apart(sample: Sample) -> Sample:
    """A batch's moisture corrects nothing, so it is left out. "<0.2" counts as half of that."""
    grades, below = dict(sample.grades), dict(sample.below)
    limit = below.pop(MOISTURE, None)
    pct = grades.pop(MOISTURE, None if limit is None else limit / 2)
    return replace(sample, grades=grades, below=below, moisture_pct=pct if sample.silo else None)
