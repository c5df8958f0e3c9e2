"""Checking `[orders]` and `[lab]` against the plant, so that a mistake shows at the start."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from edge.files.orders.columns import Headings
from edge.files.orders.fields import OrderFields
from edge.files.problems import InputError, Problem
from edge.files.samples.analytes import Analytes
from edge.files.samples.columns import LabHeadings
from edge.files.samples.fields import LabFields
from edge.files.samples.moisture import with_moisture
from edge.files.schema import shown
from edge.plant.model import Plant


def check_table_settings(path: Path, plant: Plant, orders: OrderFields, lab: LabFields) -> None:
    if problems := [Problem(f"{path}: {p.place}", p.cause) for p in _problems(plant, orders, lab)]:
        raise InputError(problems)


def _problems(plant: Plant, orders: OrderFields, lab: LabFields) -> Iterator[Problem]:
    parameters = [parameter.name for parameter in with_moisture(plant).parameters]
    materials = {named.name for named in plant.orderable}
    for code, name in orders.materials.items():
        if name not in materials:
            yield Problem(f"[orders.materials] {shown(code)}", f"there is no material {shown(name)}")
    for name in sorted(lab.detection_limits.keys() - parameters):
        yield Problem("[lab.detection_limits]", f"there is no parameter {shown(name)}")
    try:
        if orders.columns:
            Headings(plant, orders)
        LabHeadings(Analytes(parameters, lab.analytes), lab)
    except InputError as error:
        yield from error.problems
